// A normal law whose variance is inverse Gaussian, for scalars and vectors alike. At a standardised
// z its density is sqrt(shape / (2 pi) * square) * exp(-exponent).
#pragma once

namespace hestoncore::detail {

/// At this shape the law is normal, and floats still hold its square.
inline constexpr float largest_mixture_shape = 1e9F;

template <class Value>
struct MixtureTerms {
    Value square;
    Value exponent;
};

/// The square of the argument of the density's Bessel function.
template <class Value>
[[gnu::always_inline]] static inline Value mixture_argument(Value z, Value asymmetry, Value shape) {
    return (shape + (asymmetry * asymmetry)) * (shape + ((z + asymmetry) * (z + asymmetry)));
}

/// `w` is the root of `mixture_argument`.
template <class Value>
[[gnu::always_inline]] static inline MixtureTerms<Value> mixture_terms(Value z, Value asymmetry,
                                                                       Value shape, Value w) {
    // (2 / pi) (w exp(w) K1(w))² is w + above / below, to a relative 1.3e-4.
    const Value above = 0.11257553F + (w * (0.78304074F + (0.75F * w)));
    const Value below = 0.17682188F + (w * (1.1600462F + w));
    const Value per_outer = 1.0F / (shape + ((z + asymmetry) * (z + asymmetry)));
    const Value least = 2.0F * shape;  // Rounding must not take the divisor below this.
    const Value divisor = w + shape + (asymmetry * (z + asymmetry));
    return {(w + (above / below)) * per_outer * per_outer,
            shape * z * z / (divisor > least ? divisor : least)};
}

/// Given z, the variance over its earlier mean has this mean. It holds K0(w) / K1(w), which is
/// 1 - 1 / (2 w + 3 / 2) to 2% from w = 1 on, and to third order in 1 / w.
template <class Value>
[[gnu::always_inline]] static inline Value mixture_mean(Value z, Value asymmetry, Value shape,
                                                        Value w) {
    return (shape + ((z + asymmetry) * (z + asymmetry))) * (w + 0.25F) / (w * (w + 0.75F));
}

/// Its variance over its squared mean: (K1(w) / K0(w))² - 1.
inline double mixture_scatter(double w) { return (w + 0.5) / ((w + 0.25) * (w + 0.25)); }

}  // namespace hestoncore::detail
