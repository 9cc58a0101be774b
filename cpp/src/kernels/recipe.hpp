// The per-particle stages of the filter of Gruszka and Szwabiński. Equation numbers are theirs.
#pragma once

#include "kernels/particles.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Draws the jump particles (75, 76) and scores each particle (77).
/// `sizes` gets the jumps' standard scores, plus `score_offset`.
inline Extent recipe_score(const detail::RecipeStep& given, const Particles& arrays, float* sizes,
                           Range range) {
    const detail::RecipeStep step = given;
    const Particles particles = arrays;
    const float any_variance = particles.variance[range.begin];
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        store(sizes + j, to_normal(independent(step.size_key, j)) + detail::score_offset);
    }
    RunningExtent extent;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats variance =
            within(j, range.end, load<Floats>(particles.variance + j), any_variance);
        const auto jumped = to_unit(independent(step.jump_key, j)) < step.jump_share;
        const Floats size =
            step.jump_mean + (step.jump_sd * (load<Floats>(sizes + j) - detail::score_offset));
        const Floats undo = clamp(-std::numbers::log2e_v<float> * size, -16, 16);
        const Floats deviation =
            jumped ? (step.ratio * exp2(undo)) - step.growth : all<Floats>(step.excess);
        const Floats score =
            within(j, range.end, normal_score(clamp(deviation, -1e12F, 1e12F), variance),
                   lowest_score) +
            (jumped ? undo : Floats{});
        store(particles.calm_score + j, jumped ? all<Floats>(lowest_score) : score);
        store(particles.jump_score + j, jumped ? score : all<Floats>(lowest_score));
        extent.include(variance, score);
    }
    return extent.result();
}

/// Eqs. 61-64.
inline void recipe_propagate(const detail::Dynamics<float>& given, float diffusion,
                             std::uint64_t key, float* variance, Range range) {
    const detail::Dynamics<float> model = given;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Gaussian<Floats> next =
            detail::next_variance(model, load<Floats>(variance + j), all<Floats>(diffusion));
        const Floats shock = to_normal(independent(key, j));
        store(variance + j, reflect(next.mean + (sqrt(next.variance) * shock)));
    }
}

inline float total(const float* values, Range range) {
    Floats result{};
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        result += within(j, range.end, load<Floats>(values + j), 0);
    }
    return sum(result);
}

}  // namespace hestoncore::HESTONCORE_ISA
