// The per-particle stages of the conditional particle filter (Lindsten, Jordan and Schön,
// "Particle Gibbs with ancestor sampling"). Its proof needs independent draws, not lattices.
#pragma once

#include "base/simd/scan.hpp"
#include "estimators/gibbs/table.hpp"
#include "filters/guided/twist.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::Generation;

/// Replaces weights by their running sums, and returns the total.
HESTONCORE_INLINE float cumulate(float* weights, std::size_t count) {
    Floats total{};
    for (std::size_t j = 0; j < count; j += lanes) {
        const Floats through = total + running_sum(load<Floats>(weights + j));
        store(weights + j, through);
        total = broadcast_last(through);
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
void draw_generation(const ParticleStep& step, const Twist& twist, const Particles particles,
                     const Generation next, const std::size_t count) {
    const StepLaw<Variant<jumps, false>, float> law(step.law.base);
    const std::uint64_t noise = step.noise;
    const float excess = step.excess;
    const float total = cumulate(particles.weight, count);
    for (std::size_t j = 0; j < count; j += lanes) {
        const Floats points = to_unit(independent(noise, j)) * total;
        const Ints ancestor = locate(particles.weight, count, points);
        Floats variance{};
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            variance[lane] = particles.variance[ancestor[lane]];
        }
        const auto branches = law.given(variance, excess);
        const Ints jumped =
            jumps ? happens(branches.jump_odds(), independent(noise, count + j)) : Ints{};
        const Gaussian<Floats> move = jumps ? branches.next(jumped != 0) : branches.calm_next();
        const auto [shock, log2_carried] = twist.propose_shock(
            twist.position(sqrt(variance)), to_normal(independent(noise, (2 * count) + j)));
        store(next.link + j, (2 * ancestor) - jumped);
        store(next.unreflected + j, move.mean + (sqrt(move.variance) * shock));
        store(next.log2_carried + j, log2_carried);
    }
}

/// Ancestor sampling: puts the reference path's next state in slot zero, and draws an ancestor for
/// it in proportion to the untwisted weight times the transition. Spoils the log weights.
template <bool jumped>
void sample_ancestor(const ParticleStep& step, const Twist& twist, const Particles particles,
                     const Generation next, const std::size_t count,
                     const detail::Reference reference) {
    const StepLaw<Variant<jumped, false>, float> law(step.law.base);
    const float excess = step.excess;
    const auto target = all<Floats>(reference.unreflected);
    float* const weights = jumped ? particles.log2_jump : particles.log2_calm;
    float* const log2_carried = jumped ? particles.log2_calm : particles.log2_jump;
    auto peak = all<Floats>(log2_nothing);
    for (std::size_t j = 0; j < count; j += lanes) {
        const auto variance = load<Floats>(particles.variance + j);
        const auto branches = law.given(variance, excess);
        const Gaussian<Floats> move = jumped ? branches.jump_next() : branches.calm_next();
        const Floats x = twist.position(sqrt(variance));
        const Floats log2_weight =
            load<Floats>(weights + j) - twist.log2_information(x) + log2(density_at(move, target));
        const Floats shock = (target - move.mean) / sqrt(move.variance);
        store(log2_carried + j, twist.propose_shock(x, twist.normal_behind(x, shock)).log2_carried);
        store(weights + j, log2_weight);
        peak = max(log2_weight, peak);
    }
    const float highest = largest(peak);
    for (std::size_t j = 0; j < count; j += lanes) {
        store(weights + j, exp2(load<Floats>(weights + j) - highest));
    }
    const float point = reference.uniform * cumulate(weights, count);
    std::int32_t ancestor = 0;
    for (std::size_t j = 0; j + 1 < count; ++j) {
        ancestor += point >= weights[j] ? 1 : 0;
    }
    next.link[0] = (2 * ancestor) + (jumped ? 1 : 0);
    next.unreflected[0] = reference.unreflected;
    next.log2_carried[0] = log2_carried[ancestor];
}

inline void conditional_step(const ParticleStep& step, const GuideStep& guide,
                             const Particles& particles, const Generation& next, std::size_t count,
                             const detail::Reference* reference) {
    const Twist twist(guide, step.law.base);
    step.law.features.jumps ? draw_generation<true>(step, twist, particles, next, count)
                            : draw_generation<false>(step, twist, particles, next, count);
    if (reference != nullptr) {
        reference->jumped ? sample_ancestor<true>(step, twist, particles, next, count, *reference)
                          : sample_ancestor<false>(step, twist, particles, next, count, *reference);
    }
    for (std::size_t j = 0; j < count; j += lanes) {
        store(particles.variance + j, reflect(load<Floats>(next.unreflected + j)));
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
