// Carrying a function of the variance from one step's nodes to the next step's, and back.
#pragma once

#include "filters/grid/table.hpp"
#include "model/step_law.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::Destination;
using detail::GridBranch;
using detail::GridNodes;

/// The step law, for placing nodes. Their places are the same with jumps and without.
using Geometry = StepLaw<Variant<false, true>, double>;

/// A transition is widened to at least this many node spacings, so that it cannot slip between
/// nodes. That happens only next to zero variance, where the error vanishes with the spacing.
inline constexpr double narrowest = 0.6;

inline void place(const LawData<double>& data, const GridNodes& given, double* variance,
                  double* cell_width) {
    const Geometry law(data);
    const GridNodes nodes = given;
    for (std::size_t i = 0; i < nodes.count; i += double_lanes) {
        const Doubles u = nodes.at(i) + (lane_numbers<Doubles>() * nodes.spacing);
        const Doubles volatility = law.volatility_at(u);
        store(variance + i, volatility * volatility);
        store(cell_width + i, law.variance_slope(u) * nodes.spacing);
    }
}

struct Interval {
    Doubles low;
    Doubles high;
};

/// Where the transitions from node i on land, after reflection.
HESTONCORE_INLINE Interval landing(const GridBranch& branch, std::size_t i, Doubles reach) {
    const auto mean = load<Doubles>(branch.mean + i);
    const Doubles span = branch.span == nullptr ? Doubles{} : load<Doubles>(branch.span + i);
    const Doubles low = mean + min(span, Doubles{}) - reach;
    const Doubles high = mean + max(span, Doubles{}) + reach;
    return {max(max(low, -high), Doubles{}), max(high, -low)};
}

/// Fits each transition to the next nodes: widens it if need be, and finds those that it reaches.
inline void bound(const LawData<double>& data, const GridBranch& given, std::size_t count,
                  const GridNodes& nodes) {
    const Geometry law(data);
    const GridBranch from = given;
    const GridNodes to = nodes;
    const double per_node = 1 / to.spacing;
    const auto last = static_cast<double>(to.count);
    for (std::size_t i = 0; i < count; i += double_lanes) {
        const Doubles centre = law.coordinate(sqrt(abs(load<Doubles>(from.mean + i))));
        const auto sd = load<Doubles>(from.sd + i);
        const Doubles gap = to.spacing * law.variance_slope(centre + (to.spacing / 2));
        const Doubles wide = max(sd, narrowest * gap);
        const Doubles sds = load<Doubles>(from.reach + i) / sd;
        const Doubles reach = sds * wide;
        const Interval lands = landing(from, i, reach);
        const Doubles begin = (law.coordinate(sqrt(lands.low)) - to.start) * per_node;
        const Doubles end = (law.coordinate(sqrt(lands.high)) - to.start) * per_node;
        store(from.sd + i, wide);
        store(from.reach + i, reach);
        store(from.begin + i, clamp(begin + 1.0, 0, last));
        store(from.end + i, sds > 0 ? clamp(end + 1.0, 0, last) : Doubles{});
    }
}

/// The transition from one node, when the variance jumps too.
class JumpTransition {
   public:
    HESTONCORE_INLINE JumpTransition(const GridBranch& from, std::size_t i, double height)
        : x_{all<Doubles>(from.rate[i]), all<Doubles>(from.curve[i])},
          mean_(from.mean[i]),
          inverse_sd_(1 / from.sd[i]),
          shock_per_x_(from.mean_per_x[i] * inverse_sd_),
          height_(height / from.mantissa[i]),
          exponent_(from.exponent[i]) {}

    template <class Visitor>
    HESTONCORE_INLINE void visit(std::size_t j, Doubles unreflected, Visitor& visitor) const {
        const Doubles shock = (unreflected - mean_) * inverse_sd_;
        const TruncatedNormal<Doubles> law = given_shock(x_, all<Doubles>(shock_per_x_), shock);
        const Scaled<Doubles> factor = integral(law);
        const Doubles exponent = factor.exponent - exponent_ - (half_log2e<double> * shock * shock);
        const Doubles x = mean_of(law, factor);
        visitor.visit(j, shock - (shock_per_x_ * x),
                      height_ * factor.mantissa * exp2(min(exponent, all<Doubles>(100))), x);
    }

   private:
    TruncatedNormal<Doubles> x_;
    double mean_;
    double inverse_sd_;
    double shock_per_x_;
    double height_;
    double exponent_;
};

/// Calls `visit(j, shock, density, x)` for the nodes from j on that node i reaches, a vector at a
/// time, with the expected standard shock and variance jump that lead there.
template <class Visitor>
HESTONCORE_INLINE void for_reached_nodes(const GridBranch& from, std::size_t i,
                                         const Destination& to, Visitor& visitor) {
    const auto begin = static_cast<std::size_t>(static_cast<int>(from.begin[i])) & -double_lanes;
    const auto end = static_cast<std::size_t>(static_cast<int>(from.end[i]));
    const double inverse_sd = 1 / from.sd[i];
    const double height = inverse_sd * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
    if (from.span != nullptr) {
        const JumpTransition transition(from, i, height);
        const double mirrored = from.reach[i] - from.mean[i] - std::min(from.span[i], 0.0);
        for (std::size_t j = begin; j < end; j += double_lanes) {
            const auto variance = load<Doubles>(to.variance + j);
            transition.visit(j, variance, visitor);
            if (variance[0] < mirrored) {
                transition.visit(j, -variance, visitor);
            }
        }
        return;
    }
    const double centre = std::abs(from.mean[i]);
    const double sign = std::copysign(1.0, from.mean[i]);
    const double mirrored = from.reach[i] - centre;
    for (std::size_t j = begin; j < end; j += double_lanes) {
        const auto variance = load<Doubles>(to.variance + j);
        const Doubles shock = (variance - centre) * inverse_sd;
        visitor.visit(j, sign * shock, height * exp2(-half_log2e<double> * shock * shock),
                      Doubles{});
        if (variance[0] < mirrored) {
            const Doubles back = (variance + centre) * inverse_sd;
            visitor.visit(j, -sign * back, height * exp2(-half_log2e<double> * back * back),
                          Doubles{});
        }
    }
}

struct Predictor {
    double* density;
    double mass;

    HESTONCORE_INLINE void visit(std::size_t j, Doubles /*shock*/, Doubles transition,
                                 Doubles /*x*/) const {
        store(density + j, load<Doubles>(density + j) + (mass * transition));
    }
};

/// Adds one branch's share to the next variance's density at each node.
inline void predict(const GridBranch& given, std::size_t count, const Destination& destination,
                    double* density) {
    const GridBranch from = given;
    const Destination to = destination;
    for (std::size_t i = 0; i < count; ++i) {
        const Predictor predictor{density, from.mass[i]};
        for_reached_nodes(from, i, to, predictor);
    }
}

struct TransitionIntegrator {
    const double* function;
    Doubles plain;
    Doubles with_shock;
    Doubles with_x;

    HESTONCORE_INLINE void visit(std::size_t j, Doubles shock, Doubles transition, Doubles x) {
        const Doubles term = transition * load<Doubles>(function + j);
        plain += term;
        with_shock += term * shock;
        with_x += term * x;
    }
};

/// The transpose of `predict`.
inline void pull_back(const GridBranch& given, std::size_t count, const Destination& destination,
                      const double* function, const detail::TransitionSums& sums) {
    const GridBranch from = given;
    const Destination to = destination;
    for (std::size_t i = 0; i < count; ++i) {
        TransitionIntegrator integrator{function, {}, {}, {}};
        for_reached_nodes(from, i, to, integrator);
        sums.plain[i] = sum(integrator.plain);
        sums.shock[i] = sum(integrator.with_shock);
        sums.x[i] = from.span == nullptr ? 0 : sum(integrator.with_x);
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
