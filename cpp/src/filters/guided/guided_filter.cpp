#include "filters/guided/guided_filter.hpp"

#include <algorithm>
#include <limits>

#include "base/checks.hpp"
#include "base/log_product.hpp"
#include "base/parallel.hpp"
#include "base/simd/table.hpp"
#include "filters/guided/batch_filter.hpp"
#include "filters/particle/cloud.hpp"
#include "filters/particle/particle_step.hpp"

namespace hestoncore::detail {
namespace {

void check_guided(const Observations& data, const Guide& guide, const FilterSettings& settings) {
    require_count("particles", settings.particles, 2, max_particles);
    if (settings.resample_below != 1 || settings.auxiliary) {
        refuse("the guided filter resamples at every step, and is not auxiliary");
    }
    if (guide.steps.size() != data.size()) {
        refuse("the guide was made for ", guide.steps.size(), " returns, but there are ",
               data.size());
    }
}

}  // namespace

double guided_log_likelihood(const Observations& data, const FullModel& model, const Guide& guide,
                             const FilterSettings& settings, const Execution& execution) {
    check_guided(data, guide, settings);
    const ScaledModel scaled(model);
    const Random steps(settings.seed);
    Cloud cloud(settings.particles, settings.resampler, execution);
    cloud.start(guide.first_particles(scaled, settings.particles, steps.uniform(0)));
    const Particles particles = cloud.particles();
    ParticleStep step{scaled.single_precision()};
    LogProduct likelihood;
    for (std::size_t k = 0; k < data.size(); ++k) {
        poll(execution);
        const Random random = steps.split(k + 1);
        const double root = begin_step(step, scaled, data[k], random.bits(1));
        const auto [extent, sums] = cloud.weigh(scaled.has_jumps(), [&](Range range) {
            return guided_kernels().log_weights(step, guide.steps[k], particles, range);
        });
        likelihood.multiply(sums.weight / (root * static_cast<double>(settings.particles)),
                            extent.peak);
        cloud.resample(particles.variance, extent.low, extent.high, random);
        cloud.blocks().for_each([&](std::size_t /*block*/, Range range) {
            guided_kernels().propagate(step, guide.steps[k], particles, range);
        });
    }
    return likelihood.log() + (static_cast<double>(data.size()) * scaled.log_normaliser());
}

std::vector<double> guided_log_likelihoods(const Observations& data,
                                           std::span<const FullModel> models, const Guide& guide,
                                           const FilterSettings& settings,
                                           const Execution& execution) {
    check_guided(data, guide, settings);
    require_alike(models);
    const Random seeds(settings.seed);
    std::vector<double> result(models.size(), -std::numeric_limits<double>::infinity());
    if (settings.resampler == Resampler::systematic && settings.particles <= lane_limit) {
        const std::size_t lanes = vector_kernels().lanes;
        for_each_task((models.size() + lanes - 1) / lanes, execution, [&](std::size_t i) {
            const std::size_t first = i * lanes;
            const std::size_t count = std::min(lanes, models.size() - first);
            lane_log_likelihoods(data, models.subspan(first, count), guide, settings.particles,
                                 seeds, first, execution, std::span(result).subspan(first, count));
        });
        return result;
    }
    for_each_task(models.size(), execution, [&](std::size_t i) {
        const FilterSettings own{settings.particles, settings.resampler, seeds.bits(i)};
        try {
            result[i] =
                guided_log_likelihood(data, models[i], guide, own, single_threaded(execution));
        } catch (const InputError&) {
            return;
        }
    });
    return result;
}

}  // namespace hestoncore::detail
