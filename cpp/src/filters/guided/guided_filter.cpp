#include "filters/guided/guided_filter.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/checks.hpp"
#include "base/log_product.hpp"
#include "base/parallel.hpp"
#include "base/simd/table.hpp"
#include "filters/batch/model_batch.hpp"
#include "filters/particle/cloud.hpp"
#include "filters/particle/particle_step.hpp"

namespace hestoncore::detail {
namespace {

static_assert(column_limit <= longest_shock_window);

class GuidedBatch : public ModelBatch {
   public:
    GuidedBatch(const Observations& data, std::span<const FullModel> models, std::size_t particles,
                std::size_t most)
        : ModelBatch(data, models),
          lanes_(vector_kernels().lanes),
          stride_((std::bit_ceil(std::max(most, max_lanes)) + 1) * lanes_),
          floats_(3 * stride_),
          words_(2 * stride_),
          cloud_{particles,
                 particles,
                 floats_.data(),
                 &floats_[stride_],
                 &floats_[2 * stride_],
                 words_.data(),
                 &words_[stride_],
                 shock_table()} {}

    void start(std::size_t lane, const Guide& guide, const Random& random) {
        seeds_.seed[lane] = static_cast<std::uint32_t>(random.bits(1));
        seeds_.salt[lane] = static_cast<std::uint32_t>(random.bits(2));
        const FirstParticles first =
            guide.first_particles(model(lane), cloud_.particles, random.uniform(0));
        for (std::size_t j = 0; j < cloud_.particles; ++j) {
            const auto [variance, log2_carried] = first[j];
            cloud_.variance[(j * lanes_) + lane] = variance;
            cloud_.log2_carried[(j * lanes_) + lane] = log2_carried;
        }
    }

    void update(const Observation& observation, const GuideStep& guide,
                std::size_t next_particles) {
        cloud_.next_particles = next_particles;
        const double share = 1 / static_cast<double>(cloud_.particles);
        BatchWeights weights;
        guided_kernels().batch_step(table(), seeds_, cloud_, guide, observation, steps_++, weights);
        for (std::size_t lane = 0; lane < lanes_; ++lane) {
            products_[lane].multiply(share * weights.total[lane], weights.peak[lane]);
        }
        cloud_.particles = next_particles;
    }

    [[nodiscard]] double log_likelihood(std::size_t lane) const {
        return products_[lane].log() + (steps_ * log_normaliser(lane));
    }

   private:
    std::size_t lanes_;
    std::size_t stride_;
    Buffer<float> floats_;
    Buffer<std::uint32_t> words_;
    BatchCloud cloud_;
    BatchSeeds seeds_{};
    PerLane<LogProduct> products_{};
    std::uint32_t steps_ = 0;
};

/// Estimates the log-likelihoods of a batch, each with `particles` in the average step. Model i
/// draws from `seeds.split(first + i)`. The result of a model that cannot be represented is left as
/// it is.
void batch_log_likelihoods(const Observations& data, std::span<const FullModel> models,
                           const Guide& guide, std::size_t particles, const Random& seeds,
                           std::size_t first, const Execution& execution,
                           std::span<double> result) {
    const std::size_t most = std::min(4 * particles, column_limit);
    const auto count_at = [&](std::size_t k) {
        const float effort = guide.steps[std::min(k, data.size() - 1)].effort;
        const auto fours =
            static_cast<std::size_t>(std::lrint(effort * static_cast<float>(particles) / 4));
        return std::clamp(4 * fours, std::min<std::size_t>(particles, 8), most);
    };
    GuidedBatch filter(data, models, count_at(0), most);
    if (!filter.any_usable()) {
        return;
    }
    for (std::size_t lane = 0; lane < vector_kernels().lanes; ++lane) {
        filter.start(lane, guide, seeds.split(first + lane));
    }
    for (std::size_t k = 0; k < data.size(); ++k) {
        poll(execution);
        filter.update(data[k], guide.steps[k], count_at(k + 1));
    }
    for (std::size_t lane = 0; lane < models.size(); ++lane) {
        if (!std::isnan(filter.log_normaliser(lane))) {
            result[lane] = filter.log_likelihood(lane);
        }
    }
}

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
    if (settings.resampler == Resampler::systematic && settings.particles <= column_limit) {
        return for_each_batch(models, 1, execution, [&](auto batch, std::size_t first, auto rows) {
            batch_log_likelihoods(data, batch, guide, settings.particles, seeds, first, execution,
                                  rows);
        });
    }
    std::vector<double> result(models.size(), -HUGE_VAL);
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
