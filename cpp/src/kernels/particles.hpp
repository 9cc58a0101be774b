// The per-particle stages of the filter: score, weigh, propagate.
#pragma once

#include "equations.hpp"
#include "kernels/variance_jump.hpp"
#include "simd/random.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::Extent;
using detail::Gaussian;
using detail::Particles;
using detail::ParticleStep;
using detail::Range;
using detail::Sums;

/// Guided shocks are drawn this much wider than the model's, which bounds their weights.
inline constexpr float widening = 1.1F;
/// Below any real score, which is at least -huge² / tiny.
inline constexpr float lowest_score = -1e38F;

/// log2 of exp(-deviation² / 2 variance)
HESTONCORE_INLINE Floats normal_exponent(Floats deviation, Floats variance) {
    return -half_log2e<float> * deviation * deviation / variance;
}

/// log2 of exp(-deviation² / 2 variance) / sqrt(variance)
HESTONCORE_INLINE Floats normal_score(Floats deviation, Floats variance) {
    return normal_exponent(deviation, variance) - (0.5F * log2(variance));
}

/// log2 of 2^a + 2^b
HESTONCORE_INLINE Floats score_sum(Floats a, Floats b) {
    return max(a, b) + log2(1 + exp2(-abs(a - b)));
}

HESTONCORE_INLINE Floats guide_position(const ParticleStep& step, Floats volatility) {
    return clamp((volatility * step.guide_slope) + step.guide_intercept, -1, 1);
}

HESTONCORE_INLINE Floats reflect(Floats variance) {
    return clamp(abs(variance), static_cast<float>(detail::tiny), static_cast<float>(detail::huge));
}

/// `x` for the particles before `end`, and `filler` for the lanes after it.
HESTONCORE_INLINE Floats within(std::size_t first, std::size_t end, Floats x, float filler) {
    if (first + lanes <= end) [[likely]] {
        return x;
    }
    return lane_numbers<Ints>() < static_cast<int>(end - first) ? x : all<Floats>(filler);
}

HESTONCORE_INLINE Floats surprise_at(const ParticleStep& step, std::size_t j, Floats variance) {
    const Floats surprise = detail::surprise(step.model, step.excess, variance);
    return step.unseen == nullptr ? surprise : surprise - load<Floats>(step.unseen + j);
}

struct RunningExtent {
    Floats low = all<Floats>(detail::huge);
    Floats high{};
    Floats peak = all<Floats>(lowest_score);

    HESTONCORE_INLINE RunningExtent() = default;

    HESTONCORE_INLINE void include(Floats value, Floats score) {
        low = min(low, value);
        high = max(high, value);
        peak = max(peak, score);
    }

    [[nodiscard]] HESTONCORE_INLINE Extent result() const {
        return {smallest(low), largest(high), largest(peak)};
    }
};

// NOLINTBEGIN(misc-const-correctness): it cannot see writes in a discarded `if constexpr`.
template <bool jumps, bool guided>
Extent score(const ParticleStep step, const Particles particles, const Range range) {
    const GuideStep guide = guided ? *step.guide : GuideStep{};
    const float any_variance = particles.variance[range.begin];
    RunningExtent extent;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats variance =
            within(j, range.end, load<Floats>(particles.variance + j), any_variance);
        const Floats surprise = surprise_at(step, j, variance);
        Floats prior{};
        if constexpr (guided) {
            prior = load<Floats>(particles.carried + j) +
                    polynomial(guide_position(step, sqrt(variance)), guide.outlook);
        } else if (step.weighted) {
            prior = max(load<Floats>(particles.carried + j) - step.carried_shift,
                        all<Floats>(lowest_score / 2));
        }
        prior = within(j, range.end, prior, lowest_score);
        Floats calm = prior + normal_score(surprise, variance);
        Floats best = calm;
        if constexpr (jumps) {
            Floats jump =
                prior + step.jump_odds +
                normal_score(surprise - step.model.jump_mean, variance + step.model.jump_variance);
            if (step.model.variance_jump > 0) {
                jump += log2(integral(given_return(step.model, variance, surprise)));
            }
            calm += step.calm_odds;
            best = max(calm, jump);
            store(particles.jump_score + j, jump);
        }
        if (!guided && step.weighted) {
            store(particles.carried + j,
                  jumps ? score_sum(calm, load<Floats>(particles.jump_score + j)) : calm);
        }
        store(particles.calm_score + j, calm);
        extent.include(variance, best);
    }
    return extent.result();
}

template <bool jumps>
Sums weigh(const Particles particles, const float peak, const Range range) {
    Floats total{};
    Floats variance{};
    Floats jump_total{};
    Floats squares{};
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        Floats weight = exp2(load<Floats>(particles.calm_score + j) - peak);
        if constexpr (jumps) {
            const Floats jump = exp2(load<Floats>(particles.jump_score + j) - peak);
            jump_total += jump;
            weight += jump;
        }
        store(particles.weight + j, weight);
        total += weight;
        // The floor keeps the square a normal number.
        const Floats floored = max(weight, all<Floats>(0x1p-40F));
        squares += floored * floored;
        variance += weight * load<Floats>(particles.variance + j);
    }
    return {sum(total), sum(variance), sum(jump_total), sum(squares)};
}

/// The sum of each particle's weight with a jump, times that jump's expected size.
inline double jump_sizes(const ParticleStep& step, const Particles& particles, float peak,
                         Range range) {
    const detail::Dynamics<float> model = step.model;
    Floats total{};
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats variance = within(j, range.end, load<Floats>(particles.variance + j), 1);
        const Floats surprise = surprise_at(step, j, variance);
        Floats rest = surprise;
        if (model.variance_jump > 0) {
            const Tilt<Floats> tilt = given_return(model, variance, surprise);
            rest -= model.jump_push * mean_of(tilt, integral(tilt));
        }
        const Floats size = surprise - detail::diffusion_given_jump(model, variance, rest).mean;
        total += exp2(load<Floats>(particles.jump_score + j) - peak) * size;
    }
    return sum(total);
}

/// Scores each particle by its carried weight times the next return's density, at a variance one
/// standard deviation above its expected one: erring high keeps the correcting weights tame.
inline Extent anticipate(const ParticleStep& step, float next_excess, const Particles& particles,
                         Range range) {
    const detail::Dynamics<float> model = step.model;
    const float any_variance = particles.variance[range.begin];
    RunningExtent extent;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats variance =
            within(j, range.end, load<Floats>(particles.variance + j), any_variance);
        const Gaussian<Floats> next =
            detail::next_variance(model, variance, surprise_at(step, j, variance));
        const Floats guess = reflect(abs(next.mean) + sqrt(next.variance));
        const Floats surprise = detail::surprise(model, next_excess, guess);
        Floats score = normal_score(surprise, guess);
        if (model.jump_chance > 0) {
            score = score_sum(score, step.jump_odds + normal_score(surprise - model.jump_mean,
                                                                   guess + model.jump_variance));
        }
        score = within(j, range.end, score + load<Floats>(particles.carried + j), lowest_score);
        store(particles.calm_score + j, score);
        extent.include(variance, score);
    }
    return extent.result();
}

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

inline Extent score(const ParticleStep& step, const Particles& particles, Range range) {
    const bool guided = step.guide != nullptr;
    if (step.model.jump_chance > 0) {
        return guided ? score<true, true>(step, particles, range)
                      : score<true, false>(step, particles, range);
    }
    return guided ? score<false, true>(step, particles, range)
                  : score<false, false>(step, particles, range);
}

inline Sums weigh(const Particles& particles, bool jumps, float peak, Range range) {
    return jumps ? weigh<true>(particles, peak, range) : weigh<false>(particles, peak, range);
}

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

inline void uniforms(std::uint64_t key, std::uint32_t* bits, Range range) {
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        store(bits + j, independent(key, j));
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
