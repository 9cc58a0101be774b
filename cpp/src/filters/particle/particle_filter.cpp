// The particle filter. Each step weighs the particles by the observations, resamples them, and
// moves them on given those observations. The product of the mean weights is the likelihood.
#include "filters/particle/particle_filter.hpp"

#include <algorithm>
#include <numeric>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "filters/particle/particle_step.hpp"

namespace hestoncore {
namespace detail {

ParticleFilter::ParticleFilter(const FullModel& model, const FilterSettings& settings,
                               const Execution& execution, bool will_be_restored)
    : model_(model),
      cloud_(settings.particles, settings.resampler, execution),
      random_(settings.seed),
      per_particle_(1 / static_cast<double>(settings.particles)),
      step_{model_.single_precision()} {
    // The first call chooses the instruction set, and allocates.
    static_cast<void>(particle_kernels());
    const auto first = will_be_restored ? FirstVariance(model_.law(), 1) : model_.first_variance();
    cloud_.start({first, settings.particles, random_.uniform(0)});
}

ParticleFilter::Estimate ParticleFilter::update(const Observation& observation) {
    const Random random = random_.split(++steps_);
    root_scale_ = begin_step(step_, model_, observation, random.bits(1));
    const Cloud::Weighed weighed = weigh();
    const Estimate result = record(weighed);
    cloud_.resample(cloud_.particles().variance, weighed.extent.low, weighed.extent.high, random);
    propagate();
    return result;
}

// The filters whose particles carry weights from step to step: sequential importance sampling,
// resampling below a threshold, and the auxiliary filter of Pitt and Shephard.
ParticleFilter::Estimate ParticleFilter::update_weighted(const Observation& observation,
                                                         double resample_below,
                                                         const std::optional<Observation>& next) {
    const Random random = random_.split(++steps_);
    const Particles particles = cloud_.particles();
    const auto log_mean = [&](const Cloud::Weighed& weighed) {
        return weighed.extent.peak + std::log2(weighed.sums.weight * per_particle_);
    };
    root_scale_ = begin_step(step_, model_, observation, random.bits(1));
    const Cloud::Weighed filtered = cloud_.weigh(model_.has_jumps(), [&](Range range) {
        return particle_kernels().carry_log_weights(step_, log2_divisor_, particles, range);
    });
    const Estimate result = record(filtered);

    // The auxiliary filter chooses by how well each particle is likely to explain the next return.
    Cloud::Weighed chosen = filtered;
    const Observation& ahead = next ? *next : observation;
    const auto next_excess =
        static_cast<float>(model_.excess(ahead.log_return) / model_.root_scale(ahead.known));
    if (next) {
        chosen = cloud_.weigh(false, [&](Range range) {
            return particle_kernels().auxiliary_log_weights(step_, next_excess, particles, range);
        });
    }
    log2_divisor_ = static_cast<float>(log_mean(filtered));
    if (resample_below >= 1 || effective_size(chosen.sums) * per_particle_ < resample_below) {
        cloud_.resample(particles.variance, chosen.extent.low, chosen.extent.high, random);
        cloud_.blocks().for_each([&](std::size_t /*block*/, Range range) {
            std::fill(particles.log2_carried + range.begin, particles.log2_carried + range.end,
                      0.0F);
            if (next) {
                particle_kernels().auxiliary_log_weights(step_, next_excess, particles, range);
                std::transform(particles.log2_calm + range.begin, particles.log2_calm + range.end,
                               particles.log2_carried + range.begin, std::negate{});
            }
        });
        log2_divisor_ = static_cast<float>(log_mean(filtered) - log_mean(chosen));
    }
    propagate();
    return result;
}

ParticleFilter::Estimate ParticleFilter::skip(const Known& known, float* unseen) {
    const Estimate prior{mean_variance() * std::pow(model_.root_scale(known), 2),
                         model_.law().base.jump_chance};
    const LawData<float> law = model_.single_precision();
    const Keys keys = keys_from(random_.split(++steps_));
    cloud_.blocks().for_each([&](std::size_t /*block*/, Range range) {
        particle_kernels().simulate_step(law, known, keys, {cloud_.particles().variance, unseen},
                                         range);
    });
    return prior;
}

// A particle's move depends on its own `unseen`, so it moves before it is resampled.
ParticleFilter::Estimate ParticleFilter::catch_up(const Observation& observation,
                                                  std::span<float> unseen) {
    const Random random = random_.split(++steps_);
    root_scale_ = begin_step(step_, model_, observation, random.bits(1));
    for (float& excess : unseen) {
        excess /= static_cast<float>(root_scale_);
    }
    step_.unseen = unseen.data();
    const Estimate result = record(weigh());
    propagate();
    step_.unseen = nullptr;
    std::ranges::fill(unseen, 0.0F);
    const auto [low, high] = std::ranges::minmax(variances());
    cloud_.resample(cloud_.particles().variance, low, high, random);
    return result;
}

Cloud::Weighed ParticleFilter::weigh() {
    return cloud_.weigh(model_.has_jumps(), [&](Range range) {
        return particle_kernels().log_weights(step_, cloud_.particles(), range);
    });
}

void ParticleFilter::propagate() {
    cloud_.blocks().for_each([&](std::size_t /*block*/, Range range) {
        particle_kernels().propagate(step_, cloud_.particles(), range);
    });
}

ParticleFilter::Estimate ParticleFilter::record(const Cloud::Weighed& weighed) {
    const Sums& sums = weighed.sums;
    likelihood_.multiply(sums.weight * per_particle_ / root_scale_, weighed.extent.peak);
    Estimate result{model_.theta() * root_scale_ * root_scale_ * sums.variance / sums.weight,
                    sums.jumps / sums.weight, 0, effective_size(sums)};
    if (model_.has_jumps()) {
        const double total = cloud_.total([&](Range range) {
            return particle_kernels().jump_sizes(step_, cloud_.particles(), weighed.extent.peak,
                                                 range);
        });
        result.jump_size = model_.unit() * root_scale_ * total / sums.jumps;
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

Filtered filter_particles(const Observations& data, const FullModel& model,
                          const FilterSettings& settings, const Execution& execution) {
    if (!(settings.resample_below >= 0 && settings.resample_below <= 1)) {
        refuse("resample_below must be between 0 and 1, but is ", settings.resample_below);
    }
    ParticleFilter filter(model, settings, execution);
    const bool weighted = settings.resample_below < 1 || settings.auxiliary;
    const std::vector<double> blank(data.size());
    Filtered result{0, blank, blank, blank, blank};
    for (std::size_t k = 0; k < data.size(); ++k) {
        poll(execution);
        const bool ahead = settings.auxiliary && k + 1 < data.size();
        const auto next = ahead ? std::optional(data[k + 1]) : std::nullopt;
        const auto estimate = weighted
                                  ? filter.update_weighted(data[k], settings.resample_below, next)
                                  : filter.update(data[k]);
        result.variance[k] = estimate.variance;
        result.jump_probability[k] = estimate.jump_probability;
        result.jump_size[k] = estimate.jump_size;
        result.ess[k] = estimate.ess;
    }
    result.log_likelihood = filter.log_likelihood();
    return result;
}

}  // namespace detail

Filtered particle_filter(std::span<const double> log_returns, const Model& model,
                         const FilterSettings& settings, const Execution& execution) {
    return detail::filter_particles(log_returns, model, settings, execution);
}

}  // namespace hestoncore
