// The model's equations, for scalars and vectors alike: the simulator, the particle filters and
// the grid all use these. They are static so that each instruction set gets its own copy.
#pragma once

#include "dynamics.hpp"

namespace hestoncore::detail {

/// A normal law, one per lane.
template <class Value>
struct Gaussian {
    Value mean;
    Value variance;
};

/// The return less its drift: the diffusion plus any jump.
template <class Real, class Value>
[[gnu::always_inline]] static inline Value surprise(const Dynamics<Real>& model, Real excess,
                                                    Value variance) {
    return excess + (model.convexity * variance);
}

/// The next variance, before reflection, given the diffusive part of the return.
template <class Real, class Value>
[[gnu::always_inline]] static inline Gaussian<Value> next_variance(const Dynamics<Real>& model,
                                                                   Value variance,
                                                                   Value diffusion) {
    return {(variance * (1 - model.pull)) + model.pull + (model.leverage * diffusion),
            model.own_variance * variance};
}

/// The diffusive part of a return that holds a jump of unknown size.
template <class Real, class Value>
[[gnu::always_inline]] static inline Gaussian<Value> diffusion_given_jump(
    const Dynamics<Real>& model, Value variance, Value surprise) {
    const Value share = variance / (variance + model.jump_variance);
    return {share * (surprise - model.jump_mean), share * model.jump_variance};
}

/// The next variance, before reflection, when the diffusive part is itself uncertain.
template <class Real, class Value>
[[gnu::always_inline]] static inline Gaussian<Value> next_variance(const Dynamics<Real>& model,
                                                                   Value variance,
                                                                   Gaussian<Value> diffusion) {
    const Gaussian<Value> next = next_variance(model, variance, diffusion.mean);
    return {next.mean, next.variance + (model.leverage * model.leverage * diffusion.variance)};
}

/// The next variance after a jump whose variance part is `x` times its mean.
template <class Real, class Value>
[[gnu::always_inline]] static inline Gaussian<Value> next_variance_after_jump(
    const Dynamics<Real>& model, Value variance, Value surprise, Value x) {
    const Gaussian<Value> next = next_variance(
        model, variance, diffusion_given_jump(model, variance, surprise - (model.jump_push * x)));
    return {next.mean + (model.variance_jump * x), next.variance};
}

}  // namespace hestoncore::detail
