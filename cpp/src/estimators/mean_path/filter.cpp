// Equation numbers are those of Gruszka and Szwabiński.
#include "estimators/mean_path/filter.hpp"

#include <algorithm>
#include <cmath>

#include "base/checks.hpp"
#include "base/distributions.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "base/simd/table.hpp"
#include "estimators/mean_path/table.hpp"
#include "filters/particle/cloud.hpp"
#include "model/scaled_model.hpp"

namespace hestoncore::detail {
namespace {

/// No draw of the vector generator lies further out than this.
constexpr float farthest_normal = 7;

void validate_proposal(const JumpProposal& jumps) {
    if (!(jumps.share >= 0 && jumps.share < 1)) {
        refuse("jumps.share must be at least 0 and below 1, but is ", jumps.share);
    }
    if (!(jumps.sd >= 0 && std::abs(jumps.mean) + (farthest_normal * jumps.sd) < 11)) {
        refuse("jumps.mean and jumps.sd must describe log jumps within ±11, but are ", jumps.mean,
               " and ", jumps.sd);
    }
}

}  // namespace

MeanPath mean_path_filter(std::span<const double> ratios, const FullModel& model,
                          const JumpProposal& jumps, std::size_t particles, std::uint64_t seed,
                          const Execution& execution) {
    require_positive("ratios", ratios);
    validate_proposal(jumps);
    FullModel diffusive = model;
    diffusive.params.jump_rate = 0;
    require_heston_or_bates("the published recipe", diffusive);
    const ScaledModel scaled(diffusive);
    const Random steps(seed);
    const bool has_jumps = jumps.share > 0;

    Cloud cloud(particles, Resampler::connected, execution);
    const Particles arrays = cloud.particles();
    Buffer<float> sizes(particles + max_lanes);
    std::fill_n(arrays.variance, particles,
                static_cast<float>(scaled.first_variance().known().value_or(1)));  // (60)
    const auto mean = [&](const float* values) {
        return cloud.total([&](Range range) { return vector_kernels().total(values, range); }) /
               static_cast<double>(particles);
    };

    // The ratio form has no -v/2 in its drift.
    ParticleStep step{scaled.single_precision()};
    step.law.base.convexity = 0;
    const double growth = 1 + (model.params.mu * model.dt);
    MeanPath path;
    for (std::size_t k = 0; k < ratios.size(); ++k) {
        poll(execution);
        const Random random = steps.split(k + 1);
        const double ratio = ratios[k];
        const auto excess = static_cast<float>(scaled.excess(ratio - 1));
        step.excess = excess;

        // (65) or (75)-(77)
        const auto [extent, sums] = cloud.weigh(has_jumps, [&](Range range) {
            if (!has_jumps) {
                return particle_kernels().log_weights(step, arrays, range);
            }
            return mean_path_kernels().log_weights(
                {static_cast<float>(std::min(ratio / scaled.unit(), huge)),
                 static_cast<float>(std::clamp(growth / scaled.unit(), -huge, huge)), excess,
                 static_cast<float>(jumps.share), static_cast<float>(jumps.mean),
                 static_cast<float>(jumps.sd), random.bits(2), random.bits(3)},
                arrays, sizes.data(), range);
        });

        // (68)-(74)
        cloud.resample(arrays.variance, extent.low, extent.high, random);
        path.variance.push_back(scaled.theta() * mean(arrays.variance));

        // (78), (79), (81), (84)
        double size = 0;
        if (has_jumps) {
            cloud.resample(sizes.data(), size_offset - farthest_normal,
                           size_offset + farthest_normal, random.split(4));
            size = jumps.mean + (jumps.sd * (mean(sizes.data()) - size_offset));
        }
        const double probability = sums.jumps / sums.weight;
        const double neutral = ratio * (1 - (probability * (1 - std::exp(-size))));
        path.jump_probability.push_back(probability);
        path.jump_size.push_back(size);
        path.neutral_ratios.push_back(neutral);

        // (61)-(64). The neutral ratio drives the leverage, or a jump would be read as diffusion.
        const auto diffusion = static_cast<float>(scaled.excess(neutral - 1));
        cloud.blocks().for_each([&](std::size_t /*block*/, Range range) {
            mean_path_kernels().propagate(step.law.base, diffusion, random.bits(1), arrays.variance,
                                          range);
        });
    }
    path.variance.push_back(path.variance.back());
    return path;
}

}  // namespace hestoncore::detail
