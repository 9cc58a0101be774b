// The per-particle stages that move a filter on: draw the branch, and then the next variance.
#pragma once

#include "base/simd/random.hpp"
#include "filters/particle/weight_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// -1 with those odds, and otherwise 0.
HESTONCORE_INLINE Ints happens(Floats odds, Bits uniform) {
    return to_unit(uniform) * (1 + odds) < odds;
}

/// An exponential variable from the uniform that chose the branch. Particle j's uniform is
/// s + j a modulo one, so its multiple by an odd integer g is g s + j (g a): a lattice with another
/// step, whose points are even over any run of the first.
HESTONCORE_INLINE Floats second_exponential(Bits uniform) {
    return to_exponential(uniform * golden_step);
}

/// The next variance's law before reflection, with the branch and any variance jump drawn given the
/// observations.
template <class Step>
HESTONCORE_INLINE Gaussian<Floats> draw_branch(const Step& branches, Bits uniform) {
    if constexpr (Step::jumps) {
        const Ints jumped = happens(branches.jump_odds(), uniform);
        Gaussian<Floats> next = branches.next(jumped != 0);
        if (branches.has_variance_jumps() && sum(jumped) != 0) {
            const Floats x = exceeded(branches.variance_jump(), second_exponential(uniform));
            next.mean +=
                jumped != 0 ? branches.jump_next_per_x() * min(x, all<Floats>(1e6F)) : Floats{};
        }
        return next;
    } else {
        return branches.calm_next();
    }
}

/// The reflected next variance, `shock` standard deviations from the mean of `next`.
template <class Step>
HESTONCORE_INLINE Floats next_at(const Step& branches, Floats volatility,
                                 const Gaussian<Floats>& next, Floats shock) {
    const Floats sd = Step::jumps ? sqrt(next.variance) : branches.calm_next_sd(volatility);
    return reflect(next.mean + (sd * shock));
}

struct Moved {
    Floats variance;
    Floats log2_weight;
};

/// Moves by the model's own law given the observations, which needs no weight.
struct ModelProposal {
    static constexpr bool weighs = false;

    template <class Step>
    HESTONCORE_INLINE static Moved move(const Step& branches, Floats volatility, Bits uniform,
                                        Floats shock) {
        return {next_at(branches, volatility, draw_branch(branches, uniform), shock), Floats{}};
    }
};

template <class Kind, class Proposal>
void move_particles(const ParticleStep& step, const Particles particles, const Range range,
                    const Proposal proposal) {
    const ParticleBranches<Kind> cloud(step, particles, range);
    const auto shock_shift = static_cast<std::uint32_t>(step.noise);
    const auto jump_shift = static_cast<std::uint32_t>(step.noise >> 32U);
    // The shocks get a loop of their own: two short dependency chains overlap better than one long.
    alignas(Floats) std::array<float, detail::block_size> computed;
    const float* shocks = computed.data();
    if (particles.shocks != nullptr) {
        shocks = particles.shocks + ((shock_shift * detail::shock_period) >> 32U) + range.begin;
    } else {
        for (std::size_t j = range.begin; j < range.end; j += lanes) {
            store(&computed[j - range.begin], to_normal(lattice(shock_shift, golden_step, j)));
        }
    }
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const auto variance = load<Floats>(particles.variance + j);
        const Moved moved = proposal.move(cloud.at(j, variance), sqrt(variance),
                                          lattice(jump_shift, silver_step, j),
                                          load<Floats>(&shocks[j - range.begin]));
        store(particles.variance + j, moved.variance);
        if constexpr (Proposal::weighs) {
            store(particles.log2_carried + j, moved.log2_weight);
        }
    }
}

inline void propagate(const ParticleStep& step, const Particles& particles, Range range) {
    with_variant(step.law.features, [&](auto kind) {
        move_particles<decltype(kind)>(step, particles, range, ModelProposal{});
    });
}

template <class Kind>
void draw_steps(const LawData<float>& data, const detail::Known& given, const detail::Keys keys,
                const detail::Unobserved arrays, const Range range) {
    const detail::PartSet scales = data.features.scales;
    detail::KnownOf<Floats> known{given.events,      given.after_events,
                                  given.pause,       given.log2_season,
                                  given.implied_age, all<Floats>(given.log2_implied)};
    const StepLaw<Kind, float> law(data);
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const StepNoise<Floats> noise{.return_normal = to_normal(independent(keys[0], j)),
                                      .variance_normal = to_normal(independent(keys[1], j)),
                                      .jump_uniform = to_unit(independent(keys[2], j)),
                                      .jump_normal = to_normal(independent(keys[3], j)),
                                      .jump_exponential = to_exponential(independent(keys[4], j))};
        if (arrays.log2_implied != nullptr) {
            known.log2_implied = load<Floats>(arrays.log2_implied + j);
        }
        const Floats root =
            scales == 0 ? all<Floats>(1) : exp2(log2_root_scale<Floats>(scales, data.parts, known));
        const auto variance = load<Floats>(arrays.variance + j);
        const DrawnStep<Floats> drawn = law.draw(variance, noise, root);
        store(arrays.excess_total + j, load<Floats>(arrays.excess_total + j) + drawn.excess);
        store(arrays.variance + j, drawn.next_variance);
        if (arrays.scaled_variance != nullptr) {
            store(arrays.scaled_variance + j, root * root * variance);
        }
        if (arrays.log2_implied != nullptr) {
            store(arrays.log2_implied + j, next_implied(scales, data.parts, known, drawn.excess,
                                                        to_normal(independent(keys[5], j))));
        }
    }
}

/// One step with nothing observed: draws each particle's return, adds its excess to the total, and
/// moves its variance on.
inline void simulate_step(const LawData<float>& law, const detail::Known& known,
                          const detail::Keys& keys, const detail::Unobserved& arrays, Range range) {
    with_variant(law.features,
                 [&](auto kind) { draw_steps<decltype(kind)>(law, known, keys, arrays, range); });
}

}  // namespace hestoncore::HESTONCORE_ISA
