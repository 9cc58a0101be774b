// The per-particle stages of the filter of Gruszka and Szwabiński. Equation numbers are theirs.
#pragma once

#include "base/simd/random.hpp"
#include "estimators/mean_path/table.hpp"
#include "filters/particle/weight_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Draws the jump particles (75, 76) and weighs each particle (77).
/// `sizes` gets the jumps' normal scores, plus `size_offset`.
inline Extent recipe_log_weights(const detail::RecipeStep& given, const Particles& arrays,
                                 float* sizes, Range range) {
    const detail::RecipeStep step = given;
    const Particles particles = arrays;
    const float any_variance = particles.variance[range.begin];
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        store(sizes + j, to_normal(independent(step.size_key, j)) + detail::size_offset);
    }
    RunningExtent extent;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats variance =
            within(j, range.end, load<Floats>(particles.variance + j), any_variance);
        const auto jumped = to_unit(independent(step.jump_key, j)) < step.jump_share;
        const Floats size =
            step.jump_mean + (step.jump_sd * (load<Floats>(sizes + j) - detail::size_offset));
        const Floats undo = clamp(-std::numbers::log2e_v<float> * size, -16, 16);
        const Floats deviation =
            jumped ? (step.ratio * exp2(undo)) - step.growth : all<Floats>(step.excess);
        const Floats density =
            log2(density_at<Floats>({Floats{}, variance}, clamp(deviation, -1e12F, 1e12F)));
        const Floats log2_weight =
            within(j, range.end, density, log2_nothing) + (jumped ? undo : Floats{});
        store(particles.log2_calm + j, jumped ? all<Floats>(log2_nothing) : log2_weight);
        store(particles.log2_jump + j, jumped ? log2_weight : all<Floats>(log2_nothing));
        extent.include(variance, log2_weight);
    }
    return extent.result();
}

/// Eqs. 61-64.
inline void recipe_propagate(const Coefficients<float>& model, float diffusion, std::uint64_t key,
                             float* variance, Range range) {
    const StepLaw<Variant<false, false>, float> law(model);
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Gaussian<Floats> next =
            law.next_variance(load<Floats>(variance + j), all<Floats>(1), all<Floats>(diffusion));
        const Floats shock = to_normal(independent(key, j));
        store(variance + j, reflect(next.mean + (sqrt(next.variance) * shock)));
    }
}

inline constexpr detail::MeanPathKernels mean_path_table{.log_weights = recipe_log_weights,
                                                         .propagate = recipe_propagate};

}  // namespace hestoncore::HESTONCORE_ISA
