// The filters whose particles carry weights from step to step: sequential importance sampling,
// resampling below a threshold, and the auxiliary filter of Pitt and Shephard.
#include <algorithm>
#include <cmath>

#include "filters/particle/particle_filter.hpp"
#include "filters/particle/particle_step.hpp"

namespace hestoncore::detail {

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

}  // namespace hestoncore::detail
