// An assumed-density filter for one model in each lane. It keeps only the variance's mean and
// variance, and takes each step by Gauss-Hermite quadrature over the step law.
#pragma once

#include "filters/assumed_density/assumed_law.hpp"
#include "filters/assumed_density/table.hpp"
#include "filters/batch/batch_law.hpp"
#include "filters/batch/moment_sums.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// The mean and variance of |x|. The exponential stands in for the normal tail, to 0.3%.
HESTONCORE_INLINE Gaussian<Floats> reflected(const Gaussian<Floats>& x) {
    const Floats square = x.mean * x.mean;
    // A lane's result must not depend on its neighbours.
    const Ints near = square < 16 * x.variance;
    if (!any(near)) {
        return {abs(x.mean), x.variance};
    }
    const Floats gain = 0.6366F * x.variance * exp2(-0.81F * square / (x.variance + 1e-30F));
    return {near != 0 ? sqrt(square + gain) : abs(x.mean),
            near != 0 ? x.variance - gain : x.variance};
}

/// Zero if the variance's noise grows as its root, and nearly one from a power of about 0.9 on. A
/// kink would show in the likelihood, where no regression could correct it.
template <class Law>
HESTONCORE_INLINE Floats log_normal_share(const Law& law) {
    const Floats growth = law.noise_factor(all<Floats>(2)) / law.noise_factor(all<Floats>(1));
    const Floats x = clamp(3.2F * (growth - 1), 0, 100);
    return x / sqrt(sqrt(1 + (x * x * x * x)));
}

/// One assumed law's nodes, weighed by a step's observations. Weights are relative to 2^`peak()`.
template <class Kind>
class MomentStep {
   public:
    HESTONCORE_INLINE MomentStep(const StepLaw<Kind, Floats>& law, Floats log_normal,
                                 const Gaussian<Floats>& moments,
                                 const detail::Observation& observation)
        : law_(law),
          measured_(&observation.measurements),
          excess_(law.excess(static_cast<float>(observation.log_return))) {
        if (law.template has<Role::noise>()) {
            follow_mass<Rule>(AssumedBlend(moments, log_normal), *this);
        } else {
            follow_mass<Rule>(AssumedLaw(moments), *this);
        }
    }

    HESTONCORE_INLINE Ints weigh(const auto& assumed, Floats shift) {
        at_.peak = all<Floats>(detail::log2_of_nothing);
        // In one loop, each node's chain of operations would be too long to overlap the next one's.
        for (std::size_t i = 0; i < nodes; ++i) {
            const auto [variance, prior] = node_of<Rule>(assumed, i, shift);
            at_.variance[i] = variance;
            at_.calm[i] = prior;
        }
        Floats factors[nodes];  // NOLINT(*-avoid-c-arrays)
        for (std::size_t i = 0; i < nodes; ++i) {
            factors[i] = law_.noise_factor(at_.variance[i]);
        }
        for (std::size_t i = 0; i < nodes; ++i) {
            const Floats prior = at_.calm[i];
            const auto branches = law_.given(at_.variance[i], factors[i], excess_, measured_);
            at_.calm[i] = prior + branches.calm().exponent;
            at_.peak = max(at_.calm[i], at_.peak);
            if constexpr (Kind::parts) {
                calm_next_[i] = branches.calm_next();
            }
            if constexpr (Kind::jumps) {
                at_.jump[i] = prior + branches.jump().exponent;
                at_.peak = max(at_.jump[i], at_.peak);
            }
        }
        return at_.exponentiate(all<Floats>(1), law_.coefficients().jump_variance);
    }

    [[nodiscard]] HESTONCORE_INLINE Floats peak() const { return at_.peak; }

    /// Adds each branch's next variance, with its weight times `factor`.
    HESTONCORE_INLINE void add_to(MomentSums& calm, MomentSums& jump, Floats factor) const {
#pragma GCC unroll 1
        for (std::size_t i = 0; i < nodes; ++i) {
            const auto branches = law_.given(at_.variance[i], excess_);
            calm.add(factor * at_.calm[i],
                     reflected(Kind::parts ? calm_next_[i] : branches.calm_next()));
            if constexpr (Kind::jumps) {
                jump.add(factor * at_.jump[i], after_jump(branches));
            }
        }
    }

    /// The same, where the calm branches that end within reach of the law `usual` go to `near`.
    HESTONCORE_INLINE void divide(const Gaussian<Floats>& usual, MomentSums& near, MomentSums& far,
                                  Floats factor) const {
        const Floats per_reach = 1 / (4 * usual.variance);
#pragma GCC unroll 1
        for (std::size_t i = 0; i < nodes; ++i) {
            const auto branches = law_.given(at_.variance[i], excess_);
            const Gaussian<Floats> next = reflected(branches.calm_next());
            const Floats above = max(at_.variance[i] - usual.mean, Floats{});
            const Floats distance = min(above * above * per_reach, all<Floats>(1e6F));
            const Floats share = 1 / (1 + (distance * distance));
            near.add(share * factor * at_.calm[i], next);
            far.add((1 - share) * factor * at_.calm[i], next);
            far.add(factor * at_.jump[i], after_jump(branches));
        }
    }

   private:
    using Rule = std::conditional_t<Kind::jumps, FiveNodes, SevenNodes>;
    static constexpr std::size_t nodes = Rule::points.size();

    template <class Step>
    [[nodiscard]] HESTONCORE_INLINE static Gaussian<Floats> after_jump(const Step& branches) {
        const Gaussian<Floats> next = branches.jump_next();
        if (!branches.has_variance_jumps()) {
            return reflected(next);
        }
        // With the density exp(-rate x - curve² x² / 2), E[rate x + curve² x²] is one.
        const TruncatedNormal<Floats> law = branches.variance_jump();
        const Floats x = mean_of(law, integral(law));
        const Floats exact = ((1 - (law.rate * x)) / (law.curve * law.curve)) - (x * x);
        const Floats spread = law.rate > 3 * law.curve ? x * x : min(max(exact, Floats{}), x * x);
        const Floats per_x = branches.jump_next_per_x();
        return {abs(next.mean + (per_x * x)), next.variance + (per_x * per_x * spread)};
    }

    const StepLaw<Kind, Floats>& law_;
    const Measurements* measured_;
    Floats excess_;
    WeighedNodes<Rule, Kind::jumps> at_;
    /// Only parts make it dearer to compute again than to keep.
    Gaussian<Floats> calm_next_[nodes];  // NOLINT(*-avoid-c-arrays)
};

/// A Gaussian-sum step. A rare, large variance jump would swamp one law's moments, so the paths
/// that had one lately keep a second law. Its mass returns to the first as it comes near that, or
/// as its probability nears one.
template <class Kind>
Floats step_two_laws(const StepLaw<Kind, Floats>& law, Floats log_normal,
                     detail::AssumedMoments& state, const detail::Observation& observation) {
    MomentSums usual{load<Floats>(&state.mean)};
    MomentSums jumped{load<Floats>(&state.jumped_mean)};
    const MomentStep<Kind> first(law, log_normal, {usual.origin, load<Floats>(&state.variance)},
                                 observation);
    const MomentStep<Kind> second(
        law, log_normal, {jumped.origin, load<Floats>(&state.jumped_variance)}, observation);
    const Floats chance = clamp(load<Floats>(&state.jumped), 1e-12F, 0.999F);
    const Floats peak = max(first.peak(), second.peak() + coarse_log2(chance));
    first.add_to(usual, jumped, (1 - chance) * exp2(first.peak() - peak));
    second.divide({usual.origin, load<Floats>(&state.variance)}, usual, jumped,
                  chance * exp2(second.peak() - peak));
    const Floats total = usual.weight + jumped.weight;
    const Floats share = jumped.weight / total;
    const Floats leaving = 0.99F * exp2(16 * log2(share + 1e-9F));
    const Gaussian<Floats> after_jump = jumped.moments();
    usual.add(leaving * jumped.weight, after_jump);
    const Gaussian<Floats> rest = usual.moments();
    store(&state.mean, rest.mean);
    store(&state.variance, rest.variance);
    store(&state.jumped_mean, after_jump.mean);
    store(&state.jumped_variance, after_jump.variance);
    store(&state.jumped, share * (1 - leaving));
    return peak + log2(total);
}

template <class Kind>
class AssumedDensityFilter {
   public:
    HESTONCORE_INLINE AssumedDensityFilter(const StepLaw<Kind, Floats>& law,
                                           detail::AssumedMoments& state)
        : log_normal_(log_normal_share(law)), law_(law), state_(state) {}

    /// Returns the step's log2 density.
    [[nodiscard]] HESTONCORE_INLINE Floats update(const detail::Observation& observation,
                                                  std::size_t /*k*/, bool /*is_last*/) const {
        if constexpr (Kind::jumps) {
            if (law_.has_variance_jumps()) {
                return step_two_laws(law_, log_normal_, state_, observation);
            }
        }
        MomentSums sums{load<Floats>(&state_.mean)};
        const MomentStep<Kind> step(law_, log_normal_,
                                    {sums.origin, load<Floats>(&state_.variance)}, observation);
        step.add_to(sums, sums, all<Floats>(1));
        const Gaussian<Floats> next = sums.moments();
        store(&state_.mean, next.mean);
        store(&state_.variance, next.variance);
        return step.peak() + log2(sums.weight);
    }

   private:
    Floats log_normal_;
    const StepLaw<Kind, Floats>& law_;
    detail::AssumedMoments& state_;
};

}  // namespace hestoncore::HESTONCORE_ISA
