// The per-particle stage that moves the filter on: draw the jump, and then the next variance.
#pragma once

#include "kernels/particles.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Guided shocks are drawn this much wider than the model's, which bounds their weights.
inline constexpr float widening = 1.1F;

// NOLINTBEGIN(misc-const-correctness): it cannot see writes in a discarded `if constexpr`.
/// Draws whether the return jumped, from its conditional law: -1 if so, and 0 if not.
template <class Real>
HESTONCORE_INLINE Ints draw_jumps(const detail::Dynamics<Real>& model, Floats variance,
                                  Floats surprise, Bits uniform) {
    const Floats share = variance / (variance + model.jump_variance);
    const Floats rest = surprise - model.jump_mean;
    const Floats squares = (surprise * surprise) - (share * rest * rest);
    const Floats gain = exp2(min(half_log2e<float> * squares / variance, all<Floats>(100)));
    const Floats jump = model.jump_chance * sqrt(share) * gain;
    return to_unit(uniform) * (jump + (1 - model.jump_chance)) < jump;
}

/// The next variance's law before reflection.
template <bool jumps, class Real>
HESTONCORE_INLINE Gaussian<Floats> transition(const detail::Dynamics<Real>& model, Floats variance,
                                              Floats surprise, Ints jumped) {
    if constexpr (jumps) {
        const Gaussian<Floats> if_jump = detail::diffusion_given_jump(model, variance, surprise);
        return detail::next_variance(model, variance,
                                     Gaussian<Floats>{jumped != 0 ? if_jump.mean : surprise,
                                                      jumped != 0 ? if_jump.variance : Floats{}});
    } else {
        return detail::next_variance(model, variance, surprise);
    }
}

template <bool jumps, class Real>
HESTONCORE_INLINE Gaussian<Floats> draw_transition(const detail::Dynamics<Real>& model,
                                                   Floats variance, Floats surprise, Bits uniform) {
    const Ints jumped = jumps ? draw_jumps(model, variance, surprise, uniform) : Ints{};
    return transition<jumps>(model, variance, surprise, jumped);
}

/// Where a guide wants the variance jumps.
struct JumpAdvice {
    Floats lean;  ///< log2 of a factor on their odds
    Floats mean;  ///< of x
};

HESTONCORE_INLINE JumpAdvice advice_at(const GuideStep& guide, Floats x, Floats per_mean) {
    return {clamp(polynomial(x, guide.jump_lean), -6, 30),
            clamp(1.2F * guide.variance_jump * per_mean, 0.05F, 100)};
}

struct Move {
    Gaussian<Floats> next;
    Floats carried;  ///< log2 of the importance weight
};

/// `draw_transition` with variance jumps: from their conditional law, or as a guide advises.
template <bool guided, class Real>
HESTONCORE_INLINE Move draw_with_variance_jump(const detail::Dynamics<Real>& model, Floats variance,
                                               Floats surprise, Bits uniform,
                                               const JumpAdvice& advice) {
    const Tilt<Floats> tilt = given_return(model, variance, surprise);
    const Floats factor = log2(integral(tilt));
    const Floats gain = normal_score(surprise - model.jump_mean, variance + model.jump_variance) -
                        normal_score(surprise, variance);
    const Floats odds =
        exp2(clamp(gain + factor, -60, 60)) * model.jump_chance / (1 - model.jump_chance);
    const Floats leaned = guided ? odds * exp2(advice.lean) : odds;
    const Ints jumped = to_unit(uniform) * (1 + leaned) < leaned;
    Move move{detail::next_variance(model, variance, surprise),
              guided ? log2((1 + leaned) / (1 + odds)) : Floats{}};
    if (sum(jumped) != 0) {
        // A multiple of a lattice is another lattice, unrelated to the first.
        const Floats drop = to_exponential(uniform * golden_step);
        const Floats x = guided ? advice.mean * drop : min(exceeded(tilt, drop), all<Floats>(1e6F));
        const Gaussian<Floats> next =
            detail::next_variance_after_jump(model, variance, surprise, x);
        move.next = {jumped != 0 ? next.mean : move.next.mean,
                     jumped != 0 ? next.variance : move.next.variance};
        if constexpr (guided) {
            const Floats ratio = (std::numbers::log2e_v<float> * (drop - depth_at(tilt, x))) -
                                 factor + log2(advice.mean) - advice.lean;
            move.carried += jumped != 0 ? ratio : Floats{};
        }
    }
    return move;
}

struct Steered {
    Floats shock;
    /// log2 of the shock's importance weight, less the outlook that resampling applied.
    Floats carried;
};

/// Leans a standard shock the way that later returns need, for particles at the guide's `x`.
HESTONCORE_INLINE Steered steer(const GuideStep& guide, Floats x, Floats shock) {
    const Floats tilted = polynomial(x, guide.tilt) + (widening * shock);
    const Floats gain = half_log2e<float> * ((shock * shock) - (tilted * tilted));
    return {tilted, gain + (std::log2(widening) - polynomial(x, guide.outlook))};
}

template <bool jumps, bool guided>
void propagate(const ParticleStep step, const Particles particles, const Range range) {
    const GuideStep guide = guided ? *step.guide : GuideStep{};
    const auto shock_shift = static_cast<std::uint32_t>(step.noise);
    const auto jump_shift = static_cast<std::uint32_t>(step.noise >> 32U);
    // The shocks get a loop of their own: two short dependency chains overlap better than one long.
    alignas(Floats) std::array<float, detail::block_size> shocks;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        store(&shocks[j - range.begin], to_normal(lattice(shock_shift, golden_step, j)));
    }
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const auto variance = load<Floats>(particles.variance + j);
        const Floats surprise = surprise_at(step, j, variance);
        const Bits uniform = lattice(jump_shift, silver_step, j);
        const Floats x = guided ? guide_position(step, sqrt(variance)) : Floats{};
        const auto [next, carried] =
            jumps && step.model.variance_jump > 0
                ? draw_with_variance_jump<guided>(
                      step.model, variance, surprise, uniform,
                      advice_at(guide, x, all<Floats>(step.guide_scale)))
                : Move{draw_transition<jumps>(step.model, variance, surprise, uniform), {}};
        auto shock = load<Floats>(&shocks[j - range.begin]);
        if constexpr (guided) {
            const Steered steered = steer(guide, x, shock);
            store(particles.carried + j, carried + steered.carried);
            shock = steered.shock;
        }
        store(particles.variance + j, reflect(next.mean + (sqrt(next.variance) * shock)));
    }
}
// NOLINTEND(misc-const-correctness)

inline void propagate(const ParticleStep& step, const Particles& particles, Range range) {
    const bool guided = step.guide != nullptr;
    if (step.model.jump_chance > 0) {
        guided ? propagate<true, true>(step, particles, range)
               : propagate<true, false>(step, particles, range);
    } else {
        guided ? propagate<false, true>(step, particles, range)
               : propagate<false, false>(step, particles, range);
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
