// The per-particle stages of the conditional particle filter (Lindsten, Jordan and Schön,
// "Particle Gibbs with ancestor sampling"). Its proof needs independent draws, not lattices.
#pragma once

#include "kernels/moves.hpp"
#include "simd/scan.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::Generation;

/// Replaces weights by their running sums, and returns the total.
HESTONCORE_INLINE float cumulate(float* weights, std::size_t count) {
    Floats total{};
    for (std::size_t j = 0; j < count; j += lanes) {
        const Floats through = total + running_sum(load<Floats>(weights + j));
        store(weights + j, through);
        total = spread_last(through);
    }
    return total[0];
}

/// The index on which each point falls. For a few dozen particles, counting beats searching.
HESTONCORE_INLINE Ints locate(const float* cumulative, std::size_t count, Floats points) {
    Ints index{};
#pragma GCC unroll 4
    for (std::size_t j = 0; j + 1 < count; ++j) {
        index -= points >= cumulative[j];
    }
    return index;
}

/// Draws every particle's ancestor, jump and next variance. Spoils the weights.
template <bool jumps>
void branch(const ParticleStep step, const Particles particles, const Generation next,
            const std::size_t count) {
    const GuideStep guide = *step.guide;
    const float total = cumulate(particles.weight, count);
    for (std::size_t j = 0; j < count; j += lanes) {
        const Floats points = to_unit(independent(step.noise, j)) * total;
        const Ints ancestor = locate(particles.weight, count, points);
        Floats variance{};
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            variance[lane] = particles.variance[ancestor[lane]];
        }
        const Floats surprise = detail::surprise(step.model, step.excess, variance);
        const Ints jumped =
            jumps ? draw_jumps(step.model, variance, surprise, independent(step.noise, count + j))
                  : Ints{};
        const Gaussian<Floats> law = transition<jumps>(step.model, variance, surprise, jumped);
        const Steered steered = steer(guide, guide_position(step, sqrt(variance)),
                                      to_normal(independent(step.noise, (2 * count) + j)));
        store(next.link + j, (2 * ancestor) - jumped);
        store(next.unreflected + j, law.mean + (sqrt(law.variance) * steered.shock));
        store(next.carried + j, steered.carried);
    }
}

/// Puts the reference path's next state in slot zero, and draws an ancestor for it in proportion
/// to weight times transition. Spoils the scores.
template <bool jumped>
void graft(const ParticleStep step, const Particles particles, const Generation next,
           const std::size_t count, const float unreflected, const float uniform) {
    const GuideStep guide = *step.guide;
    float* const scores = jumped ? particles.jump_score : particles.calm_score;
    float* const carried = jumped ? particles.calm_score : particles.jump_score;
    auto peak = all<Floats>(lowest_score);
    for (std::size_t j = 0; j < count; j += lanes) {
        const auto variance = load<Floats>(particles.variance + j);
        const Floats surprise = detail::surprise(step.model, step.excess, variance);
        const Gaussian<Floats> law = transition<jumped>(step.model, variance, surprise, ~Ints{});
        const Floats x = guide_position(step, sqrt(variance));
        const Floats score = load<Floats>(scores + j) - polynomial(x, guide.outlook) +
                             normal_score(unreflected - law.mean, law.variance);
        const Floats shock = (unreflected - law.mean) / sqrt(law.variance);
        store(carried + j, steer(guide, x, (shock - polynomial(x, guide.tilt)) / widening).carried);
        store(scores + j, score);
        peak = max(score, peak);
    }
    const float highest = largest(peak);
    for (std::size_t j = 0; j < count; j += lanes) {
        store(scores + j, exp2(load<Floats>(scores + j) - highest));
    }
    const float point = uniform * cumulate(scores, count);
    std::int32_t ancestor = 0;
    for (std::size_t j = 0; j + 1 < count; ++j) {
        ancestor += point >= scores[j] ? 1 : 0;
    }
    next.link[0] = (2 * ancestor) + (jumped ? 1 : 0);
    next.unreflected[0] = unreflected;
    next.carried[0] = carried[ancestor];
}

inline void conditional_step(const ParticleStep& step, const Particles& particles,
                             const Generation& next, std::size_t count,
                             const detail::Reference* reference) {
    step.model.jump_chance > 0 ? branch<true>(step, particles, next, count)
                               : branch<false>(step, particles, next, count);
    if (reference != nullptr) {
        const auto [unreflected, jumped, uniform] = *reference;
        jumped ? graft<true>(step, particles, next, count, unreflected, uniform)
               : graft<false>(step, particles, next, count, unreflected, uniform);
    }
    for (std::size_t j = 0; j < count; j += lanes) {
        store(particles.variance + j, reflect(load<Floats>(next.unreflected + j)));
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
