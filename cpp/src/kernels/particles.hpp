// The per-particle stages that weigh the filter against a return.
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

inline void uniforms(std::uint64_t key, std::uint32_t* bits, Range range) {
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        store(bits + j, independent(key, j));
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
