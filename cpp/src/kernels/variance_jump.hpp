// The exponential jump in the variance, written x times its mean. Whatever normal quantity x pushes
// on, conditioning on that leaves x a density exp(-rate x - curve² x² / 2) on x > 0.
#pragma once

#include "equations.hpp"
#include "simd/math.hpp"

namespace hestoncore::HESTONCORE_ISA {

template <class Value>
struct Tilt {
    Value rate;
    Value curve;
};

/// mantissa 2^exponent
template <class Value>
struct Scaled {
    Value mantissa;
    Value exponent;
};

/// The law of x given a return that held a jump.
template <class Real, class Value>
HESTONCORE_INLINE Tilt<Value> given_return(const detail::Dynamics<Real>& model, Value variance,
                                           Value surprise) {
    const Value per_sd = 1 / sqrt(variance + model.jump_variance);
    const Value push = model.jump_push * per_sd;
    return {1 - (push * per_sd * (surprise - model.jump_mean)), max(abs(push), all<Value>(1e-6F))};
}

/// The density's integral: the factor by which x changes the normal density that it pushes on.
/// It is Mills' ratio at rate / curve, over curve, here to a relative 1e-7.
template <class Value>
HESTONCORE_INLINE Scaled<Value> integral(const Tilt<Value>& tilt) {
    using Real = Scalar<Value>;
    constexpr std::array<Real, 10> mills{
        0.333333317205,  0.333336444652, 0.296205792628,  0.223086104309, 0.120924531514,
        0.0170658255431, 0.02732625303,  -0.255081593656, 0.209811522231, -0.052694179474};
    constexpr Real root_two_pi = std::numbers::sqrt2_v<Real> / std::numbers::inv_sqrtpi_v<Real>;
    const Value per_curve = 1 / tilt.curve;
    const Value inverse = 1 / (tilt.curve + (abs(tilt.rate) * (Real{1} / 3)));
    const Value falling = polynomial(tilt.curve * inverse, mills) * inverse;
    const Value exponent = half_log2e<Real> * (tilt.rate * per_curve) * (tilt.rate * per_curve);
    const Value peaked = (root_two_pi * per_curve) - (falling * exp2(-exponent));
    return {tilt.rate < 0 ? peaked : falling, tilt.rate < 0 ? exponent : Value{}};
}

HESTONCORE_INLINE Floats log2(const Scaled<Floats>& x) { return x.exponent + log2(x.mantissa); }

/// The x above the mode at which the density has fallen by the factor exp(-`drop`).
template <class Value>
HESTONCORE_INLINE Value fallen_by(const Tilt<Value>& tilt, Value drop) {
    const Value rise = tilt.curve * sqrt(2 * drop);
    const Value root = tilt.rate + sqrt((tilt.rate * tilt.rate) + (rise * rise));
    return tilt.rate > 0 ? 2 * drop / root : (rise - tilt.rate) / (tilt.curve * tilt.curve);
}

HESTONCORE_INLINE Doubles mean_of(const Tilt<Doubles>& tilt, const Scaled<Doubles>& total) {
    const Doubles exact =
        ((exp2(-total.exponent) / total.mantissa) - tilt.rate) / (tilt.curve * tilt.curve);
    // Nearly exponential, where the difference above is all rounding.
    return tilt.rate > 30 * tilt.curve ? 1 / tilt.rate : exact;
}

HESTONCORE_INLINE Floats mean_of(const Tilt<Floats>& tilt, const Scaled<Floats>& total) {
    const Floats square = tilt.curve * tilt.curve;
    const Floats exact = ((exp2(-total.exponent) / total.mantissa) - tilt.rate) / square;
    return tilt.rate > 10 * tilt.curve ? 1 / (tilt.rate + (2 * square / tilt.rate)) : exact;
}

/// Minus the log of the density at x.
HESTONCORE_INLINE Floats depth_at(const Tilt<Floats>& tilt, Floats x) {
    return x * (tilt.rate + (0.5F * tilt.curve * tilt.curve * x));
}

/// The x that is exceeded with probability exp(-`drop`). Minus the log of that probability is
/// convex, so Newton's method descends to it from `fallen_by`.
HESTONCORE_INLINE Floats exceeded(const Tilt<Floats>& tilt, Floats drop) {
    constexpr float ln2 = std::numbers::ln2_v<float>;
    const Floats whole = log2(integral(tilt));
    Floats x = fallen_by(tilt, drop);
    for (int iteration = 0; iteration < 8; ++iteration) {
        const Floats rest =
            log2(integral<Floats>({tilt.rate + (tilt.curve * tilt.curve * x), tilt.curve}));
        const Floats overshoot = depth_at(tilt, x) - (ln2 * (rest - whole)) - drop;
        x -= min(max(overshoot, Floats{}) * exp2(min(rest, all<Floats>(60))), x);
    }
    return x;
}

}  // namespace hestoncore::HESTONCORE_ISA
