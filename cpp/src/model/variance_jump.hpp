// The exponential jump in the variance, written x times its mean. Whatever normal quantity x pushes
// on, conditioning on that leaves x a density exp(-rate x - curve² x² / 2) on x > 0.
#pragma once

#include "base/simd/math.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// A normal law cut off at zero, by its natural parameters.
template <class Value>
struct TruncatedNormal {
    Value rate;
    Value curve;
};

/// The law of x, given a `shock` that is a standard normal variable plus `per_x` times x.
template <class Value>
HESTONCORE_INLINE TruncatedNormal<Value> given_shock(const TruncatedNormal<Value>& law, Value per_x,
                                                     Value shock) {
    return {law.rate - (per_x * shock), sqrt((law.curve * law.curve) + (per_x * per_x))};
}

/// mantissa 2^exponent
template <class Value>
struct Scaled {
    Value mantissa;
    Value exponent;
};

/// The density's integral: the factor by which x changes the normal density that it pushes on.
/// It is Mills' ratio at rate / curve, over curve, here to a relative 1e-7.
template <class Value>
HESTONCORE_INLINE Scaled<Value> integral(const TruncatedNormal<Value>& law) {
    using Real = Scalar<Value>;
    constexpr std::array<Real, 10> mills{
        0.333333317205,  0.333336444652, 0.296205792628,  0.223086104309, 0.120924531514,
        0.0170658255431, 0.02732625303,  -0.255081593656, 0.209811522231, -0.052694179474};
    constexpr Real root_two_pi = std::numbers::sqrt2_v<Real> / std::numbers::inv_sqrtpi_v<Real>;
    const Value per_curve = 1 / law.curve;
    const Value inverse = 1 / (law.curve + (abs(law.rate) * (Real{1} / 3)));
    const Value falling = polynomial(law.curve * inverse, mills) * inverse;
    const Value exponent = half_log2e<Real> * (law.rate * per_curve) * (law.rate * per_curve);
    const Value peaked = (root_two_pi * per_curve) - (falling * exp2(-exponent));
    return {law.rate < 0 ? peaked : falling, law.rate < 0 ? exponent : Value{}};
}

template <class Value>
HESTONCORE_INLINE Value log2(const Scaled<Value>& x) {
    return x.exponent + log2(x.mantissa);
}

/// The x above the mode at which the density has fallen by the factor exp(-`drop`).
template <class Value>
HESTONCORE_INLINE Value fallen_by(const TruncatedNormal<Value>& law, Value drop) {
    const Value rise = law.curve * sqrt(2 * drop);
    const Value root = law.rate + sqrt((law.rate * law.rate) + (rise * rise));
    return law.rate > 0 ? 2 * drop / root : (rise - law.rate) / (law.curve * law.curve);
}

HESTONCORE_INLINE Doubles mean_of(const TruncatedNormal<Doubles>& law,
                                  const Scaled<Doubles>& total) {
    const Doubles exact =
        ((exp2(-total.exponent) / total.mantissa) - law.rate) / (law.curve * law.curve);
    // Nearly exponential, where the difference above is all rounding.
    return law.rate > 30 * law.curve ? 1 / law.rate : exact;
}

HESTONCORE_INLINE Floats mean_of(const TruncatedNormal<Floats>& law, const Scaled<Floats>& total) {
    const Floats square = law.curve * law.curve;
    const Floats exact = ((exp2(-total.exponent) / total.mantissa) - law.rate) / square;
    return law.rate > 10 * law.curve ? 1 / (law.rate + (2 * square / law.rate)) : exact;
}

/// Minus the log of the density at x.
HESTONCORE_INLINE Floats depth_at(const TruncatedNormal<Floats>& law, Floats x) {
    return x * (law.rate + (0.5F * law.curve * law.curve * x));
}

/// The x that is exceeded with probability exp(-`drop`). Minus the log of that probability is
/// convex, so Newton's method descends to it from `fallen_by`.
HESTONCORE_INLINE Floats exceeded(const TruncatedNormal<Floats>& law, Floats drop) {
    constexpr float ln2 = std::numbers::ln2_v<float>;
    const Floats whole = log2(integral(law));
    Floats x = fallen_by(law, drop);
    for (int iteration = 0; iteration < 8; ++iteration) {
        const Floats rest =
            log2(integral<Floats>({law.rate + (law.curve * law.curve * x), law.curve}));
        const Floats overshoot = depth_at(law, x) - (ln2 * (rest - whole)) - drop;
        x -= min(max(overshoot, Floats{}) * exp2(min(rest, all<Floats>(60))), x);
    }
    return x;
}

}  // namespace hestoncore::HESTONCORE_ISA
