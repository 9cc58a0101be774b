// The per-node stages of the grid filter. They use doubles for their range: a crash can hang on
// variances whose probability the day before was far below what a float can hold.
#pragma once

#include "equations.hpp"
#include "kernels/variance_jump.hpp"
#include "simd/math.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::Branch;
using detail::GridStep;
using detail::Lattice;
using detail::Observed;

/// A transition is widened to at least this many node spacings, so that it cannot slip between
/// nodes. That happens only next to zero variance, where the error vanishes with the spacing.
inline constexpr double narrowest = 0.6;

HESTONCORE_INLINE Doubles node_variances(const Lattice& nodes, std::size_t first) {
    const Doubles root = nodes.at(first) + (lane_numbers<Doubles>() * nodes.spacing);
    return root * root;
}

struct Interval {
    Doubles low;
    Doubles high;
};

/// Where the transitions from node i on land, after reflection.
HESTONCORE_INLINE Interval landing(const Branch& branch, std::size_t i, Doubles reach) {
    const auto mean = load<Doubles>(branch.mean + i);
    const Doubles span = branch.span == nullptr ? Doubles{} : load<Doubles>(branch.span + i);
    const Doubles low = mean + min(span, Doubles{}) - reach;
    const Doubles high = mean + max(span, Doubles{}) + reach;
    return {max(max(low, -high), Doubles{}), max(high, -low)};
}

/// Records the variance jump's law at the nodes, and returns its factor on the return's density.
HESTONCORE_INLINE Scaled<Doubles> observe_variance_jump(const GridStep& step, std::size_t i,
                                                        Doubles variance, Doubles surprise) {
    const auto without =
        detail::next_variance_after_jump(step.model, variance, surprise, Doubles{});
    const auto with =
        detail::next_variance_after_jump(step.model, variance, surprise, all<Doubles>(1));
    const Tilt<Doubles> tilt = given_return(step.model, variance, surprise);
    const Scaled<Doubles> factor = integral(tilt);
    store(step.jump.lift + i, with.mean - without.mean);
    store(step.jump.rate + i, tilt.rate);
    store(step.jump.curve + i, tilt.curve);
    store(step.jump.mantissa + i, factor.mantissa);
    store(step.jump.exponent + i, factor.exponent);
    store(step.jump.mean_x + i, mean_of(tilt, factor));
    return factor;
}

/// Bayes' rule at the nodes, and the transition from each. `predicted` is zero after its end.
/// Until `finish`, a branch's `reach` holds the exponent of its density.
struct Observation {
    Doubles peak = all<Doubles>(-1e300);
    Doubles total{};
    Doubles variance{};
    Doubles low = all<Doubles>(1e300);
    Doubles high{};

    HESTONCORE_INLINE Observation() = default;

    HESTONCORE_INLINE void score(const Branch& branch, std::size_t i, Doubles prior,
                                 Doubles deviation, Doubles return_variance,
                                 detail::Gaussian<Doubles> next, Doubles bonus) {
        const Doubles inverse_sd = 1.0 / sqrt(return_variance);
        const Doubles score = deviation * inverse_sd;
        const Doubles mass = prior * inverse_sd;
        const Doubles exponent =
            mass > 1e-300 ? bonus - (half_log2e<double> * score * score) : all<Doubles>(-1e300);
        peak = max(peak, exponent + rough_log2(mass));
        store(branch.mass + i, mass);
        store(branch.reach + i, exponent);
        store(branch.mean + i, next.mean);
        store(branch.sd + i, sqrt(next.variance));
    }

    /// Returns the branch's mass, relative to 2^shift.
    HESTONCORE_INLINE double finish(const GridStep& step, const Branch& branch, double shift) {
        Doubles branch_total{};
        for (std::size_t i = 0; i < step.nodes.count; i += double_lanes) {
            const auto prior = load<Doubles>(branch.mass + i);
            const Doubles exponent = load<Doubles>(branch.reach + i) - shift;
            const Doubles room = step.depth + (std::numbers::ln2 * (exponent + rough_log2(prior)));
            const Doubles mass = prior * (room > 0 ? exp2(exponent) : Doubles{});
            const Doubles reach = sqrt(2 * max(room, Doubles{})) * load<Doubles>(branch.sd + i);
            if (branch.span != nullptr) {
                const Tilt<Doubles> tilt{load<Doubles>(branch.rate + i),
                                         load<Doubles>(branch.curve + i)};
                store(branch.span + i,
                      load<Doubles>(branch.lift + i) * fallen_by(tilt, max(room, Doubles{})));
            }
            const Interval lands = landing(branch, i, reach);
            low = room > 0 ? min(low, lands.low) : low;
            high = room > 0 ? max(high, lands.high) : high;
            branch_total += mass;
            variance += mass * node_variances(step.nodes, i);
            store(branch.mass + i, mass);
            store(branch.reach + i, reach);
        }
        total += branch_total;
        return sum(branch_total);
    }
};

HESTONCORE_INLINE void scale(double* values, std::size_t count, double factor) {
    for (std::size_t i = 0; i < count; i += double_lanes) {
        store(values + i, load<Doubles>(values + i) * factor);
    }
}

inline Observed observe(const GridStep& given, const double* predicted) {
    const GridStep step = given;
    const auto& model = step.model;
    const bool jumps = model.jump_chance > 0;
    Observation seen;
    for (std::size_t i = 0; i < step.nodes.count; i += double_lanes) {
        const Doubles variance = node_variances(step.nodes, i);
        const Doubles surprise = detail::surprise(model, step.excess, variance);
        const auto prior = load<Doubles>(predicted + i);
        seen.score(step.calm, i, prior * (1 - model.jump_chance), surprise, variance,
                   detail::next_variance(model, variance, surprise), Doubles{});
        if (jumps) {
            const auto diffusion = detail::diffusion_given_jump(model, variance, surprise);
            const Scaled<Doubles> factor = step.jump.span == nullptr
                                               ? Scaled<Doubles>{all<Doubles>(1), {}}
                                               : observe_variance_jump(step, i, variance, surprise);
            seen.score(step.jump, i, prior * model.jump_chance * factor.mantissa,
                       surprise - model.jump_mean, variance + model.jump_variance,
                       detail::next_variance(model, variance, diffusion), factor.exponent);
        }
    }
    const double shift = largest(seen.peak);
    seen.finish(step, step.calm, shift);
    const double jump_mass = jumps ? seen.finish(step, step.jump, shift) : 0;
    const double total = sum(seen.total);
    scale(step.calm.mass, step.nodes.count, 1 / total);
    if (jumps) {
        scale(step.jump.mass, step.nodes.count, 1 / total);
    }
    return {shift + std::log2(total), sum(seen.variance) / total, jump_mass / total,
            std::max(smallest(seen.low), 0.0), largest(seen.high)};
}

/// Fits each transition to the next lattice: widens it if need be, and finds the nodes it reaches.
inline void aim(const Branch& given, std::size_t count, const Lattice& lattice) {
    const Branch from = given;
    const Lattice to = lattice;
    const double per_root = 1 / to.spacing;
    const auto last = static_cast<double>(to.count);
    for (std::size_t i = 0; i < count; i += double_lanes) {
        const Doubles centre = abs(load<Doubles>(from.mean + i));
        const auto sd = load<Doubles>(from.sd + i);
        const Doubles gap = to.spacing * ((2 * sqrt(centre)) + to.spacing);
        const Doubles wide = max(sd, narrowest * gap);
        const Doubles sds = load<Doubles>(from.reach + i) / sd;
        const Doubles reach = sds * wide;
        const Interval lands = landing(from, i, reach);
        const Doubles begin = (sqrt(lands.low) - to.start) * per_root;
        const Doubles end = (sqrt(lands.high) - to.start) * per_root;
        store(from.sd + i, wide);
        store(from.reach + i, reach);
        store(from.begin + i, clamp(begin + 1.0, 0, last));
        store(from.end + i, sds > 0 ? clamp(end + 1.0, 0, last) : Doubles{});
    }
}

/// The transition from one node, when the variance jumps too.
class Lifted {
   public:
    HESTONCORE_INLINE Lifted(const Branch& from, std::size_t i, double height)
        : mean_(from.mean[i]),
          inverse_sd_(1 / from.sd[i]),
          lift_(from.lift[i] * inverse_sd_),
          rate_(from.rate[i]),
          curve_(std::sqrt((from.curve[i] * from.curve[i]) + (lift_ * lift_))),
          height_(height / from.mantissa[i]),
          exponent_(from.exponent[i]) {}

    template <class Visitor>
    HESTONCORE_INLINE void visit(std::size_t j, Doubles unreflected, Visitor& visitor) const {
        const Doubles score = (unreflected - mean_) * inverse_sd_;
        const Tilt<Doubles> tilt{rate_ - (lift_ * score), all<Doubles>(curve_)};
        const Scaled<Doubles> factor = integral(tilt);
        const Doubles exponent = factor.exponent - exponent_ - (half_log2e<double> * score * score);
        const Doubles x = mean_of(tilt, factor);
        visitor.visit(j, score - (lift_ * x),
                      height_ * factor.mantissa * exp2(min(exponent, all<Doubles>(100))), x);
    }

   private:
    double mean_;
    double inverse_sd_;
    double lift_;
    double rate_;
    double curve_;
    double height_;
    double exponent_;
};

/// Calls `visit(j, shock, density, x)` for the nodes from j on that node i reaches, a vector at a
/// time, with the expected standard shock and variance jump that lead there.
template <class Visitor>
HESTONCORE_INLINE void for_reached_nodes(const Branch& from, std::size_t i, const Lattice& to,
                                         Visitor& visitor) {
    const auto begin = static_cast<std::size_t>(static_cast<int>(from.begin[i])) & -double_lanes;
    const auto end = static_cast<std::size_t>(static_cast<int>(from.end[i]));
    const double inverse_sd = 1 / from.sd[i];
    const double height = inverse_sd * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
    if (from.span != nullptr) {
        const Lifted lifted(from, i, height);
        const double mirrored = from.reach[i] - from.mean[i] - std::min(from.span[i], 0.0);
        for (std::size_t j = begin; j < end; j += double_lanes) {
            const Doubles variance = node_variances(to, j);
            lifted.visit(j, variance, visitor);
            if (variance[0] < mirrored) {
                lifted.visit(j, -variance, visitor);
            }
        }
        return;
    }
    const double centre = std::abs(from.mean[i]);
    const double sign = std::copysign(1.0, from.mean[i]);
    const double mirrored = from.reach[i] - centre;
    for (std::size_t j = begin; j < end; j += double_lanes) {
        const Doubles variance = node_variances(to, j);
        const Doubles score = (variance - centre) * inverse_sd;
        visitor.visit(j, sign * score, height * exp2(-half_log2e<double> * score * score),
                      Doubles{});
        if (variance[0] < mirrored) {
            const Doubles back = (variance + centre) * inverse_sd;
            visitor.visit(j, -sign * back, height * exp2(-half_log2e<double> * back * back),
                          Doubles{});
        }
    }
}

struct Spreader {
    double* density;
    double mass;

    HESTONCORE_INLINE void visit(std::size_t j, Doubles /*score*/, Doubles transition,
                                 Doubles /*x*/) const {
        store(density + j, load<Doubles>(density + j) + (mass * transition));
    }
};

/// Adds one branch's share to the next variance's density at each node.
inline void spread(const Branch& given, std::size_t count, const Lattice& lattice,
                   double* density) {
    const Branch from = given;
    const Lattice to = lattice;
    for (std::size_t i = 0; i < count; ++i) {
        const Spreader spreader{density, from.mass[i]};
        for_reached_nodes(from, i, to, spreader);
    }
}

struct Collector {
    const double* ahead;
    Doubles total;
    Doubles shock;
    Doubles jump;

    HESTONCORE_INLINE void visit(std::size_t j, Doubles score, Doubles transition, Doubles x) {
        const Doubles term = transition * load<Doubles>(ahead + j);
        total += term;
        shock += term * score;
        jump += term * x;
    }
};

/// The transpose of `spread`: for each node, sums `ahead` over its transition into `outlook`,
/// `ahead` times the standard shock into `shock`, and `ahead` times the variance jump into `x`.
inline void collect(const Branch& given, std::size_t count, const Lattice& lattice,
                    const double* ahead, double* outlook, double* shock, double* x) {
    const Branch from = given;
    const Lattice to = lattice;
    for (std::size_t i = 0; i < count; ++i) {
        Collector collector{ahead, {}, {}, {}};
        for_reached_nodes(from, i, to, collector);
        outlook[i] = sum(collector.total);
        shock[i] = sum(collector.shock);
        x[i] = from.span == nullptr ? 0 : sum(collector.jump);
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
