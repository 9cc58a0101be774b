// The filters whose particles carry weights from step to step: sequential importance sampling,
// resampling below a threshold, and the auxiliary filter of Pitt and Shephard.
#include <algorithm>
#include <cmath>

#include "particle_filter.hpp"
#include "particle_step.hpp"

namespace hestoncore::detail {

ParticleFilter::Estimate ParticleFilter::update_weighted(double log_return, double resample_below,
                                                         std::optional<double> next_return) {
    const Random random = random_.split(++steps_);
    const Particles particles = cloud_.particles();
    const auto log_mean = [&](const Cloud::Weighed& weighed) {
        return weighed.extent.peak + std::log2(weighed.sums.weight * per_particle_);
    };
    aim(step_, model_, log_return, nullptr, random.bits(1));
    step_.weighted = true;
    const Cloud::Weighed filtered = weigh();
    const Estimate result = estimate(filtered);

    // The auxiliary filter chooses by how well each particle is likely to explain the next return.
    Cloud::Weighed chosen = filtered;
    const auto next_excess = static_cast<float>(model_.excess(next_return.value_or(log_return)));
    if (next_return) {
        chosen = cloud_.weigh(false, [&](Range range) {
            return kernels().anticipate(step_, next_excess, particles, range);
        });
    }
    step_.carried_shift = static_cast<float>(log_mean(filtered));
    if (resample_below >= 1 || effective_size(chosen.sums) * per_particle_ < resample_below) {
        cloud_.resample(particles.variance, chosen.extent.low, chosen.extent.high, random);
        cloud_.blocks().for_each([&](std::size_t /*block*/, Range range) {
            std::fill(particles.carried + range.begin, particles.carried + range.end, 0.0F);
            if (next_return) {
                kernels().anticipate(step_, next_excess, particles, range);
                std::transform(particles.calm_score + range.begin, particles.calm_score + range.end,
                               particles.carried + range.begin, std::negate{});
            }
        });
        step_.carried_shift = static_cast<float>(log_mean(filtered) - log_mean(chosen));
    }
    propagate();
    return result;
}

}  // namespace hestoncore::detail
