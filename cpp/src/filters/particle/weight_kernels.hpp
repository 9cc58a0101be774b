// The per-particle stages that weigh a filter against a step's observations.
#pragma once

#include "filters/particle/table.hpp"
#include "model/step_law.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::Extent;
using detail::Particles;
using detail::ParticleStep;
using detail::Range;

/// Below any real log2 weight, which is at least -huge² / tiny.
inline constexpr float log2_nothing = -1e38F;

struct RunningExtent {
    Floats low = all<Floats>(detail::huge);
    Floats high{};
    Floats peak = all<Floats>(log2_nothing);

    HESTONCORE_INLINE RunningExtent() = default;

    HESTONCORE_INLINE void include(Floats value, Floats log2_weight) {
        low = min(low, value);
        high = max(high, value);
        peak = max(peak, log2_weight);
    }

    [[nodiscard]] HESTONCORE_INLINE Extent result() const {
        return {smallest(low), largest(high), largest(peak)};
    }
};

/// The step law, applied to the particles of a range a vector at a time.
template <class Kind>
class ParticleBranches {
   public:
    HESTONCORE_INLINE ParticleBranches(const ParticleStep& step, const Particles& particles,
                                       Range range)
        : law(step.law),
          variances_(particles.variance),
          end_(range.end),
          any_variance_(particles.variance[range.begin]),
          excess_(step.excess),
          unseen_(step.unseen),
          measured_(&step.measured) {}

    /// Lanes past the end repeat a real particle.
    [[nodiscard]] HESTONCORE_INLINE Floats variance(std::size_t j) const {
        return within(j, end_, load<Floats>(variances_ + j), any_variance_);
    }

    [[nodiscard]] HESTONCORE_INLINE auto at(std::size_t j, Floats variance) const {
        const auto excess = all<Floats>(excess_);
        return law.given(variance, unseen_ == nullptr ? excess : excess - load<Floats>(unseen_ + j),
                         measured_);
    }

    StepLaw<Kind, float> law;

   private:
    const float* variances_;
    std::size_t end_;
    float any_variance_;
    float excess_;
    const float* unseen_;
    const Measurements* measured_;
};

/// Leaves the log2 weight of each branch. `prior.log2_weight(j, variance)` is what the particles
/// weigh beforehand, and `prior.keep(j, log2_weight)` is told their total afterwards.
template <class Kind, class Prior>
Extent weigh_branches(const ParticleStep& step, const Particles particles, const Range range,
                      const Prior prior) {
    const ParticleBranches<Kind> cloud(step, particles, range);
    RunningExtent extent;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats variance = cloud.variance(j);
        const auto branches = cloud.at(j, variance);
        const Floats before = within(j, range.end, prior.log2_weight(j, variance), log2_nothing);
        const Floats calm = before + log2(branches.calm());
        if constexpr (Kind::jumps) {
            const Floats jump = before + log2(branches.jump());
            store(particles.log2_jump + j, jump);
            prior.keep(j, log2_sum(calm, jump));
            extent.include(variance, max(calm, jump));
        } else {
            prior.keep(j, calm);
            extent.include(variance, calm);
        }
        store(particles.log2_calm + j, calm);
    }
    return extent.result();
}

template <class Prior>
Extent weigh_any_branches(const ParticleStep& step, const Particles& particles, Range range,
                          const Prior& prior) {
    return with_variant(step.law.features, [&](auto kind) {
        return weigh_branches<decltype(kind)>(step, particles, range, prior);
    });
}

struct EqualWeights {
    HESTONCORE_INLINE static Floats log2_weight(std::size_t /*j*/, Floats /*variance*/) {
        return Floats{};
    }
    HESTONCORE_INLINE static void keep(std::size_t /*j*/, Floats /*log2_weight*/) {}
};

struct CarriedWeights {
    float* log2_carried;
    float log2_divisor;

    [[nodiscard]] HESTONCORE_INLINE Floats log2_weight(std::size_t j, Floats /*variance*/) const {
        return max(load<Floats>(log2_carried + j) - log2_divisor, all<Floats>(log2_nothing / 2));
    }
    HESTONCORE_INLINE void keep(std::size_t j, Floats log2_weight) const {
        store(log2_carried + j, log2_weight);
    }
};

inline Extent log_weights(const ParticleStep& step, const Particles& particles, Range range) {
    return weigh_any_branches(step, particles, range, EqualWeights{});
}

inline Extent carry_log_weights(const ParticleStep& step, float log2_divisor,
                                const Particles& particles, Range range) {
    return weigh_any_branches(step, particles, range,
                              CarriedWeights{particles.log2_carried, log2_divisor});
}

/// The auxiliary filter's first stage: the carried weight times the next return's density, at a
/// variance one standard deviation above its expected one, and as if no variance jump came with a
/// jump. Erring high keeps the second stage's weights tame.
template <class Kind>
Extent weigh_ahead(const ParticleStep& step, const float next_excess, const Particles particles,
                   const Range range) {
    const ParticleBranches<Kind> cloud(step, particles, range);
    const StepLaw<Kind, float> surrogate(step.law.base, {.parts = step.law.features.parts},
                                         &step.law.parts);
    RunningExtent extent;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats variance = cloud.variance(j);
        const Gaussian<Floats> next = cloud.at(j, variance).calm_next();
        const Floats guess = reflect(abs(next.mean) + sqrt(next.variance));
        const Floats ahead = surrogate.given(guess, next_excess).log2_density();
        const Floats log2_weight =
            within(j, range.end, ahead + load<Floats>(particles.log2_carried + j), log2_nothing);
        store(particles.log2_calm + j, log2_weight);
        extent.include(variance, log2_weight);
    }
    return extent.result();
}

inline Extent auxiliary_log_weights(const ParticleStep& step, float next_excess,
                                    const Particles& particles, Range range) {
    return with_variant(step.law.features, [&](auto kind) {
        return weigh_ahead<decltype(kind)>(step, next_excess, particles, range);
    });
}

/// Turns the branches' log2 weights into each particle's weight, relative to 2^`peak`.
template <bool jumps>
detail::Sums weigh(const Particles particles, const float peak, const Range range) {
    Floats total{};
    Floats variance{};
    Floats jump_total{};  // NOLINT(misc-const-correctness): written only with jumps.
    Floats squares{};
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats calm = exp2(load<Floats>(particles.log2_calm + j) - peak);
        const Floats jump = jumps ? exp2(load<Floats>(particles.log2_jump + j) - peak) : Floats{};
        const Floats weight = jumps ? calm + jump : calm;
        store(particles.weight + j, weight);
        total += weight;
        if constexpr (jumps) {
            jump_total += jump;
        }
        // The floor keeps the square a normal number.
        const Floats floored = max(weight, all<Floats>(0x1p-40F));
        squares += floored * floored;
        variance += weight * load<Floats>(particles.variance + j);
    }
    return {sum(total), sum(variance), sum(jump_total), sum(squares)};
}

inline detail::Sums weigh(const Particles& particles, bool jumps, float peak, Range range) {
    return jumps ? weigh<true>(particles, peak, range) : weigh<false>(particles, peak, range);
}

/// The sum of each particle's weight with a jump, times that jump's expected size.
inline double jump_sizes(const ParticleStep& step, const Particles& particles, float peak,
                         Range range) {
    // No part changes a jump.
    const ParticleBranches<Variant<true, false>> cloud(step, particles, range);
    Floats total{};
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const auto branches = cloud.at(j, cloud.variance(j));
        Floats size = branches.jump_size().mean;
        if (branches.has_variance_jumps()) {
            const TruncatedNormal<Floats> x = branches.variance_jump();
            size += branches.jump_size_per_x() * mean_of(x, integral(x));
        }
        total += exp2(load<Floats>(particles.log2_jump + j) - peak) * size;
    }
    return sum(total);
}

}  // namespace hestoncore::HESTONCORE_ISA
