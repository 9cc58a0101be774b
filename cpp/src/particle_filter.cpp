// The particle filter. Each step scores the particles against the return, resamples them, and
// moves them on. With a guide, the scores also look ahead and the moves lean the way later returns
// need; carried weights cancel both, so the product of the mean weights is still the likelihood.
#include "particle_filter.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "checks.hpp"
#include "first_particles.hpp"
#include "lane_filter.hpp"
#include "parallel.hpp"
#include "particle_step.hpp"

namespace hestoncore {
namespace detail {

ParticleFilter::ParticleFilter(const Model& model, const FilterSettings& settings,
                               const Guide* guide, const Execution& execution)
    : model_(model),
      cloud_(settings.particles, settings.resampler, execution),
      random_(settings.seed),
      per_particle_(1 / static_cast<double>(settings.particles)),
      step_(make_step(model_)) {
    // The first call chooses the instruction set, and allocates.
    static_cast<void>(kernels());
    const FirstParticles first(model_, guide, settings.particles, random_.uniform(0));
    const Particles particles = cloud_.particles();
    cloud_.blocks().for_each([&](std::size_t /*block*/, Range range) {
        for (std::size_t j = range.begin; j < range.end; ++j) {
            const auto [variance, carried] = first[j];
            particles.variance[j] = variance;
            particles.carried[j] = carried;
        }
    });
}

ParticleFilter::Estimate ParticleFilter::update(double log_return, const GuideStep* guide) {
    const Random random = random_.split(++steps_);
    aim(step_, model_, log_return, guide, random.bits(1));
    const Cloud::Weighed weighed = weigh();
    const Estimate result = estimate(weighed);
    cloud_.resample(cloud_.particles().variance, weighed.extent.low, weighed.extent.high, random);
    propagate();
    return result;
}

ParticleFilter::Estimate ParticleFilter::skip(float* unseen) {
    const Estimate prior{mean_variance(), model_.dynamics<double>().jump_chance};
    const Keys keys = keys_from(random_.split(++steps_));
    cloud_.blocks().for_each([&](std::size_t /*block*/, Range range) {
        kernels().wander(step_.model, keys, cloud_.particles().variance, unseen, range);
    });
    return prior;
}

// A particle's move depends on its own `unseen`, so it moves before it is resampled.
ParticleFilter::Estimate ParticleFilter::catch_up(double log_return, const float* unseen) {
    const Random random = random_.split(++steps_);
    aim(step_, model_, log_return, nullptr, random.bits(1));
    step_.unseen = unseen;
    const Estimate result = estimate(weigh());
    propagate();
    step_.unseen = nullptr;
    const auto [low, high] = std::ranges::minmax(variances());
    cloud_.resample(cloud_.particles().variance, low, high, random);
    return result;
}

Cloud::Weighed ParticleFilter::weigh() {
    const Cloud::Weighed weighed = cloud_.weigh(model_.has_jumps(), [&](Range range) {
        return kernels().score(step_, cloud_.particles(), range);
    });
    likelihood_.multiply(weighed.sums.weight * per_particle_, weighed.extent.peak);
    return weighed;
}

void ParticleFilter::propagate() {
    cloud_.blocks().for_each([&](std::size_t /*block*/, Range range) {
        kernels().propagate(step_, cloud_.particles(), range);
    });
}

ParticleFilter::Estimate ParticleFilter::estimate(const Cloud::Weighed& weighed) {
    const Sums& sums = weighed.sums;
    Estimate result{model_.theta() * sums.variance / sums.weight, sums.jumps / sums.weight, 0,
                    effective_size(sums)};
    if (model_.has_jumps() && step_.guide == nullptr) {
        const double total = cloud_.total([&](Range range) {
            return kernels().jump_sizes(step_, cloud_.particles(), weighed.extent.peak, range);
        });
        result.jump_size = model_.unit() * total / sums.jumps;
    }
    return result;
}

double ParticleFilter::log_likelihood() const {
    return likelihood_.log() + (static_cast<double>(steps_) * model_.log_normaliser());
}

double ParticleFilter::mean_variance() const {
    const auto values = variances();
    return model_.theta() * per_particle_ * std::accumulate(values.begin(), values.end(), 0.0);
}

void ParticleFilter::restore(std::span<const float> variances, std::uint64_t steps) {
    std::ranges::copy(variances, cloud_.particles().variance);
    steps_ = steps;
}

namespace {

void check_guided(std::span<const double> log_returns, const Guide& guide,
                  const FilterSettings& settings) {
    require_finite("log_returns", log_returns);
    require_count("particles", settings.particles, 2, max_particles);
    if (settings.resample_below != 1 || settings.auxiliary) {
        refuse("the guided filter resamples at every step, and is not auxiliary");
    }
    if (guide.steps.size() != log_returns.size()) {
        refuse("the guide was made for ", guide.steps.size(), " returns, but there are ",
               log_returns.size());
    }
}

double run_guided(std::span<const double> log_returns, const Model& model, const Guide& guide,
                  const FilterSettings& settings, const Execution& execution) {
    ParticleFilter filter(model, settings, &guide, execution);
    for (std::size_t k = 0; k < log_returns.size(); ++k) {
        poll(execution);
        filter.update(log_returns[k], &guide.steps[k]);
    }
    return filter.log_likelihood();
}

}  // namespace
}  // namespace detail

Filtered particle_filter(std::span<const double> log_returns, const Model& model,
                         const FilterSettings& settings, const Execution& execution) {
    detail::require_finite("log_returns", log_returns);
    if (!(settings.resample_below >= 0 && settings.resample_below <= 1)) {
        detail::refuse("resample_below must be between 0 and 1, but is ", settings.resample_below);
    }
    detail::ParticleFilter filter(model, settings, nullptr, execution);
    const bool weighted = settings.resample_below < 1 || settings.auxiliary;
    const std::vector<double> blank(log_returns.size());
    Filtered result{0, blank, blank, blank, blank};
    for (std::size_t k = 0; k < log_returns.size(); ++k) {
        detail::poll(execution);
        const bool ahead = settings.auxiliary && k + 1 < log_returns.size();
        const auto next = ahead ? std::optional(log_returns[k + 1]) : std::nullopt;
        const auto estimate =
            weighted ? filter.update_weighted(log_returns[k], settings.resample_below, next)
                     : filter.update(log_returns[k], nullptr);
        result.variance[k] = estimate.variance;
        result.jump_probability[k] = estimate.jump_probability;
        result.jump_size[k] = estimate.jump_size;
        result.ess[k] = estimate.ess;
    }
    result.log_likelihood = filter.log_likelihood();
    return result;
}

double guided_log_likelihood(std::span<const double> log_returns, const Model& model,
                             const Guide& guide, const FilterSettings& settings,
                             const Execution& execution) {
    detail::check_guided(log_returns, guide, settings);
    return detail::run_guided(log_returns, model, guide, settings, execution);
}

std::vector<double> guided_log_likelihoods(std::span<const double> log_returns,
                                           std::span<const Model> models, const Guide& guide,
                                           const FilterSettings& settings,
                                           const Execution& execution) {
    detail::check_guided(log_returns, guide, settings);
    const detail::Random seeds(settings.seed);
    std::vector<double> result(models.size());
    if (settings.resampler == Resampler::systematic && settings.particles <= detail::lane_limit) {
        const std::size_t lanes = detail::kernels().lanes;
        detail::for_each_task((models.size() + lanes - 1) / lanes, execution, [&](std::size_t i) {
            const std::size_t first = i * lanes;
            const std::size_t count = std::min(lanes, models.size() - first);
            detail::lane_log_likelihoods(log_returns, models.subspan(first, count), guide,
                                         settings.particles, seeds, first, execution,
                                         std::span(result).subspan(first, count));
        });
        return result;
    }
    detail::for_each_task(models.size(), execution, [&](std::size_t i) {
        const FilterSettings own{settings.particles, settings.resampler, seeds.bits(i)};
        try {
            result[i] = detail::run_guided(log_returns, models[i], guide, own,
                                           detail::single_threaded(execution));
        } catch (const InputError&) {
            result[i] = -std::numeric_limits<double>::infinity();
        }
    });
    return result;
}

}  // namespace hestoncore
