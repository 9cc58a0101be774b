// Bayes' rule at the grid's nodes, which also leaves the transition from each.
#pragma once

#include "filters/grid/transition_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::GridStep;

/// Records the law of the variance jump at the nodes from i on.
template <class Step>
HESTONCORE_INLINE void record_variance_jump(const GridBranch& branch, std::size_t i,
                                            const Step& step) {
    const TruncatedNormal<Doubles> law = step.variance_jump();
    const Scaled<Doubles> total = integral(law);
    store(branch.mean_per_x + i, step.jump_next_per_x());
    store(branch.rate + i, law.rate);
    store(branch.curve + i, law.curve);
    store(branch.mantissa + i, total.mantissa);
    store(branch.exponent + i, total.exponent);
    store(branch.mean_x + i, mean_of(law, total));
}

/// Sums over the nodes and branches, in two passes: the first finds the scale of the second.
struct BayesUpdate {
    Doubles peak = all<Doubles>(-1e300);
    Doubles total{};
    Doubles variance{};
    Doubles low = all<Doubles>(1e300);
    Doubles high{};

    HESTONCORE_INLINE BayesUpdate() = default;

    /// A node's mass is `branch.mass` 2^`exponents` until `finish`.
    HESTONCORE_INLINE void weigh(const GridBranch& branch, std::size_t i, Doubles prior,
                                 Density<Doubles> density, Gaussian<Doubles> next) {
        const Doubles mass = prior / sqrt(density.variance);
        const Doubles exponent = mass > 1e-300 ? density.exponent : all<Doubles>(-1e300);
        peak = max(peak, exponent + coarse_log2(mass));
        store(branch.mass + i, mass);
        store(exponents(branch) + i, exponent);
        store(branch.mean + i, next.mean);
        store(branch.sd + i, sqrt(next.variance));
    }

    /// Returns the branch's mass, relative to 2^shift.
    HESTONCORE_INLINE double finish(const GridStep& step, const GridBranch& branch, double shift) {
        Doubles branch_total{};
        for (std::size_t i = 0; i < step.nodes.count; i += double_lanes) {
            const auto prior = load<Doubles>(branch.mass + i);
            const Doubles exponent = load<Doubles>(exponents(branch) + i) - shift;
            const Doubles room = step.depth + (std::numbers::ln2 * (exponent + coarse_log2(prior)));
            const Doubles mass = prior * (room > 0 ? exp2(exponent) : Doubles{});
            const Doubles reach = sqrt(2 * max(room, Doubles{})) * load<Doubles>(branch.sd + i);
            if (branch.span != nullptr) {
                const TruncatedNormal<Doubles> law{load<Doubles>(branch.rate + i),
                                                   load<Doubles>(branch.curve + i)};
                store(branch.span + i,
                      load<Doubles>(branch.mean_per_x + i) * fallen_by(law, max(room, Doubles{})));
            }
            const Interval lands = landing(branch, i, reach);
            low = room > 0 ? min(low, lands.low) : low;
            high = room > 0 ? max(high, lands.high) : high;
            branch_total += mass;
            variance += mass * load<Doubles>(step.variance + i);
            store(branch.mass + i, mass);
            store(branch.reach + i, reach);
        }
        total += branch_total;
        return sum(branch_total);
    }

    /// They borrow the memory of `reach`, which is written last.
    HESTONCORE_INLINE static double* exponents(const GridBranch& branch) { return branch.reach; }
};

HESTONCORE_INLINE void scale(double* values, std::size_t count, double factor) {
    for (std::size_t i = 0; i < count; i += double_lanes) {
        store(values + i, load<Doubles>(values + i) * factor);
    }
}

/// `predicted` is zero after its end.
template <class Kind>
detail::GridUpdate update_nodes(const LawData<double>& data, const GridStep& given,
                                const double* predicted) {
    const StepLaw<Kind, double> law(data);
    const GridStep step = given;
    BayesUpdate sums;
    for (std::size_t i = 0; i < step.nodes.count; i += double_lanes) {
        const auto branches =
            law.given(load<Doubles>(step.variance + i), step.excess, &given.measured);
        const auto prior = load<Doubles>(predicted + i);
        sums.weigh(step.calm, i, prior, branches.calm(), branches.calm_next());
        if constexpr (Kind::jumps) {
            sums.weigh(step.jump, i, prior, branches.jump(), branches.jump_next());
            if (law.has_variance_jumps()) {
                record_variance_jump(step.jump, i, branches);
            }
        }
    }
    const double shift = largest(sums.peak);
    sums.finish(step, step.calm, shift);
    const double jump_mass = Kind::jumps ? sums.finish(step, step.jump, shift) : 0;
    const double total = sum(sums.total);
    scale(step.calm.mass, step.nodes.count, 1 / total);
    if constexpr (Kind::jumps) {
        scale(step.jump.mass, step.nodes.count, 1 / total);
    }
    return {shift + std::log2(total), sum(sums.variance) / total, jump_mass / total,
            std::max(smallest(sums.low), 0.0), largest(sums.high)};
}

inline detail::GridUpdate update(const LawData<double>& law, const GridStep& step,
                                 const double* predicted) {
    return with_variant(law.features, [&](auto kind) {
        return update_nodes<decltype(kind)>(law, step, predicted);
    });
}

}  // namespace hestoncore::HESTONCORE_ISA
