// Rebuilds a variance path from fixed noise, under a different model in each lane.
#pragma once

#include "estimators/gibbs/table.hpp"
#include "model/step_law.hpp"

namespace hestoncore::HESTONCORE_ISA {

template <class Value>
struct ReplayedStep {
    Density<Value> density;  ///< of the return, given its jump
    Value jump;
    Gaussian<Value> next;
};

/// With its jump known, a step is a calm one on the rest of the return.
template <class Value>
HESTONCORE_INLINE ReplayedStep<Value> replay_step(const Coefficients<Value>& model, Value variance,
                                                  const detail::HeldStep& held) {
    const StepLaw<Variant<false, false>, Value> law(model);
    const Value jump = held.jumped ? model.jump_mean + (model.jump_sd * held.jump_normal) : Value{};
    const auto branches = law.given(variance, law.excess(held.log_return) - jump);
    return {branches.calm(), jump, branches.calm_next()};
}

/// The range must be short enough for the product to stay a normal number.
inline void replay(detail::Replay& state, const detail::HeldStep* steps, detail::Range range) {
    for (std::size_t k = range.begin; k < range.end; ++k) {
        const detail::HeldStep held = steps[k];
        // The models are independent, so their long chains of dependencies overlap.
#pragma GCC unroll 8
        for (std::size_t i = 0; i < detail::max_lanes; i += double_lanes) {
            Coefficients<Doubles> model;
            detail::each_field(model, state.law, [i](auto& to, const auto& from) {
                std::memcpy(&to, &from[i], sizeof to);
            });
            const auto step = replay_step(model, load<Doubles>(&state.variance[i]), held);
            const Doubles next = step.next.mean + (sqrt(step.next.variance) * held.variance_normal);
            store(&state.exponent[i], load<Doubles>(&state.exponent[i]) + step.density.exponent);
            store(&state.product[i], load<Doubles>(&state.product[i]) * step.density.variance);
            store(&state.variance[i], reflect(next));
        }
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
