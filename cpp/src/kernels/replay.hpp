// Rebuilds a variance path from fixed shocks, under a different model in each lane.
#pragma once

#include "equations.hpp"
#include "simd/math.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Multiplies `product` by the variances over `range`, and adds the squared standard surprises to
/// `squares`. The range must be short enough for the product to stay a normal number.
inline void replay(detail::Replay& state, const double* diffusive_returns, const double* shocks,
                   detail::Range range) {
    for (std::size_t k = range.begin; k < range.end; ++k) {
        // The models are independent, so their long chains of dependencies overlap.
#pragma GCC unroll 8
        for (std::size_t i = 0; i < detail::max_lanes; i += double_lanes) {
            const detail::Dynamics<Doubles> model{
                .pull = load<Doubles>(&state.model.pull[i]),
                .leverage = load<Doubles>(&state.model.leverage[i]),
                .own_variance = load<Doubles>(&state.model.own_variance[i]),
                .convexity = load<Doubles>(&state.model.convexity[i]),
                .jump_chance = {},
                .jump_mean = {},
                .jump_variance = {},
                .variance_jump = {},
                .jump_push = {}};
            const auto variance = load<Doubles>(&state.variance[i]);
            const Doubles excess = (diffusive_returns[k] - load<Doubles>(&state.drift[i])) *
                                   load<Doubles>(&state.per_unit[i]);
            const Doubles surprise = detail::surprise(model, excess, variance);
            const auto next = detail::next_variance(model, variance, surprise);
            store(&state.squares[i],
                  load<Doubles>(&state.squares[i]) + (surprise * surprise / variance));
            store(&state.product[i], load<Doubles>(&state.product[i]) * variance);
            store(&state.variance[i], clamp(abs(next.mean + (sqrt(next.variance) * shocks[k])),
                                            detail::tiny, detail::huge));
        }
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
