// Equation numbers are those of Gruszka and Szwabiński.
#include "mean_path.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "checks.hpp"
#include "cloud.hpp"
#include "dynamics.hpp"
#include "parallel.hpp"
#include "random.hpp"

namespace hestoncore {
namespace {

using detail::Range;

/// No draw of the vector generator lies further out than this.
constexpr float farthest_score = 7;

void validate(const JumpProposal& jumps) {
    if (!(jumps.share >= 0 && jumps.share < 1)) {
        detail::refuse("jumps.share must be at least 0 and below 1, but is ", jumps.share);
    }
    if (!(jumps.sd >= 0 && std::abs(jumps.mean) + (farthest_score * jumps.sd) < 11)) {
        detail::refuse("jumps.mean and jumps.sd must describe log jumps within ±11, but are ",
                       jumps.mean, " and ", jumps.sd);
    }
}

}  // namespace

MeanPath mean_path_filter(std::span<const double> ratios, const Model& model,
                          const JumpProposal& jumps, std::size_t particles, std::uint64_t seed,
                          const Execution& execution) {
    detail::require_positive("ratios", ratios);
    validate(jumps);
    const detail::ScaledModel scaled(model);
    const detail::Kernels& kernel = detail::kernels();
    const detail::Random steps(seed);
    const bool has_jumps = jumps.share > 0;

    detail::Cloud cloud(particles, Resampler::connected, execution);
    const detail::Particles arrays = cloud.particles();
    detail::Buffer<float> sizes(particles + detail::max_lanes);
    std::fill_n(arrays.variance, particles,
                static_cast<float>(scaled.start().value_or(1)));  // (60)
    std::vector<double> totals(cloud.blocks().count());
    const auto mean = [&](const float* values) {
        cloud.blocks().for_each(
            [&](std::size_t block, Range range) { totals[block] = kernel.total(values, range); });
        return std::accumulate(totals.begin(), totals.end(), 0.0) / static_cast<double>(particles);
    };

    // The ratio form has no -v/2 in its drift.
    auto dynamics = scaled.dynamics<float>();
    dynamics.convexity = 0;
    const double growth = 1 + (model.params.mu * model.dt);
    MeanPath path;
    for (std::size_t k = 0; k < ratios.size(); ++k) {
        detail::poll(execution);
        const detail::Random random = steps.split(k + 1);
        const double ratio = ratios[k];
        const auto excess = static_cast<float>(scaled.excess(ratio - 1));
        detail::ParticleStep step{};
        step.model = dynamics;
        step.excess = excess;

        // (65) or (75)-(77)
        const auto [extent, sums] = cloud.weigh(has_jumps, [&](Range range) {
            if (!has_jumps) {
                return kernel.score(step, arrays, range);
            }
            return kernel.recipe_score(
                {static_cast<float>(std::min(ratio / scaled.unit(), detail::huge)),
                 static_cast<float>(
                     std::clamp(growth / scaled.unit(), -detail::huge, detail::huge)),
                 excess, static_cast<float>(jumps.share), static_cast<float>(jumps.mean),
                 static_cast<float>(jumps.sd), random.bits(2), random.bits(3)},
                arrays, sizes.data(), range);
        });

        // (68)-(74)
        cloud.resample(arrays.variance, extent.low, extent.high, random);
        path.variance.push_back(scaled.theta() * mean(arrays.variance));

        // (78), (79), (81), (84)
        double size = 0;
        if (has_jumps) {
            cloud.resample(sizes.data(), detail::score_offset - farthest_score,
                           detail::score_offset + farthest_score, random.split(4));
            size = jumps.mean + (jumps.sd * (mean(sizes.data()) - detail::score_offset));
        }
        const double probability = sums.jumps / sums.weight;
        const double neutral = ratio * (1 - (probability * (1 - std::exp(-size))));
        path.jump_probability.push_back(probability);
        path.jump_size.push_back(size);
        path.neutral_ratios.push_back(neutral);

        // (61)-(64). The neutral ratio drives the leverage, or a jump would be read as diffusion.
        const auto diffusion = static_cast<float>(scaled.excess(neutral - 1));
        cloud.blocks().for_each([&](std::size_t /*block*/, Range range) {
            kernel.recipe_propagate(dynamics, diffusion, random.bits(1), arrays.variance, range);
        });
    }
    path.variance.push_back(path.variance.back());
    return path;
}

}  // namespace hestoncore
