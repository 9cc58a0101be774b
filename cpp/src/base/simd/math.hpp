// Elementary functions on vectors. The coefficients are least-squares fits at Chebyshev points.
#pragma once

#include "base/simd/vector.hpp"

namespace hestoncore::HESTONCORE_ISA {

template <class Real>
inline constexpr Real half_log2e = std::numbers::log2e_v<Real> / 2;

/// c[0] + c[1] x + c[2] x² + ...
template <class Vector, std::size_t terms>
HESTONCORE_INLINE Vector polynomial(Vector x, const std::array<Scalar<Vector>, terms>& c) {
    auto result = all<Vector>(c[terms - 1]);
#pragma GCC unroll 16
    for (std::size_t power = terms - 1; power > 0; --power) {
        result = (result * x) + c[power - 1];
    }
    return result;
}

// NOLINTBEGIN(modernize-use-std-numbers): fitted coefficients only resemble those constants.
/// 2^x for x < 127, to a relative 3e-6. Never below 2^-80, so that products stay normal numbers.
HESTONCORE_INLINE Floats exp2(Floats x) {
    constexpr float rounder = 0x1.8p23F;  // Adding it leaves round(x) in the low bits.
    constexpr std::array c{0.9999991909F, 0.6931219677F, 0.2402498111F, 0.0559170392F,
                           0.0095605102F};
    x = max(x, all<Floats>(-80));
    const Floats shifted = x + rounder;
    const Floats fraction = x - (shifted - rounder);
    return as<Floats>(as<Bits>(polynomial(fraction, c)) + (as<Bits>(shifted) << 23U));
}

/// 2^x for x < 1023, to a relative 8e-8. Never below 2^-1000.
HESTONCORE_INLINE Doubles exp2(Doubles x) {
    constexpr double rounder = 0x1.8p52;
    constexpr std::array c{1.00000007103,    0.6931469491611,   0.2402212175356,
                           0.05550742615998, 0.009675459745539, 0.001326697038756};
    x = max(x, all<Doubles>(-1000));
    const Doubles shifted = x + rounder;
    const Doubles fraction = x - (shifted - rounder);
    return as<Doubles>(as<WideBits>(polynomial(fraction, c)) + (as<WideBits>(shifted) << 52U));
}

/// log2(x) for positive normal x, to 6e-6.
HESTONCORE_INLINE Floats log2(Floats x) {
    constexpr std::int32_t root_half = 0x3F3504F3;
    constexpr std::array c{1.4427018F,    -0.721208468F, 0.479793884F,
                           -0.366413259F, 0.318407118F,  -0.206858124F};
    const Ints exponent = (as<Ints>(x) - root_half) >> 23;
    const Floats t = as<Floats>(as<Bits>(x) - (as<Bits>(exponent) << 23U)) - 1.0F;
    return convert<Floats>(exponent) + (t * polynomial(t, c));
}
// NOLINTEND(modernize-use-std-numbers)

/// A positive normal x as m 2^exponent, with m within a factor of root two from one.
struct Mantissa {
    Doubles m;
    Doubles exponent;

    HESTONCORE_INLINE explicit Mantissa(Doubles x) {
        constexpr auto one = std::bit_cast<std::uint64_t>(1.0);
        constexpr auto root_half = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
        const WideBits biased = (as<WideBits>(x) + (one - root_half)) >> 52U;
        m = as<Doubles>(as<WideBits>(x) + one - (biased << 52U));
        exponent = as<Doubles>(biased | std::bit_cast<std::uint64_t>(0x1p52)) - (0x1p52 + 1023);
    }
};

/// log2(x) for positive normal x, to 1e-10, by the series of 2 atanh((m - 1) / (m + 1)) = log(m).
HESTONCORE_INLINE Doubles log2(Doubles x) {
    constexpr std::array c{1.0, 1.0 / 3, 1.0 / 5, 1.0 / 7, 1.0 / 9, 1.0 / 11};
    const auto [m, exponent] = Mantissa(x);
    const Doubles s = (m - 1) / (m + 1);
    return exponent + (2 * std::numbers::log2e * s * polynomial(s * s, c));
}

HESTONCORE_INLINE double exp2(double x) { return std::exp2(x); }
HESTONCORE_INLINE double log2(double x) { return std::log2(x); }

/// log2 of 2^a + 2^b
template <class Value>
HESTONCORE_INLINE Value log2_sum(Value a, Value b) {
    return max(a, b) + log2(1 + exp2(-abs(a - b)));
}

/// log2(x) to 0.09, read off the bits. For choosing scales.
HESTONCORE_INLINE Floats coarse_log2(Floats x) {
    return (convert<Floats>(as<Ints>(x)) * 0x1p-23F) - 127.0F;
}

/// The same, and -1023 for zero.
HESTONCORE_INLINE Doubles coarse_log2(Doubles x) {
    constexpr auto two_to_11 = std::bit_cast<std::uint64_t>(2048.0);
    return as<Doubles>((as<WideBits>(x) >> 11U) | two_to_11) - (2048.0 + 1023.0);
}

}  // namespace hestoncore::HESTONCORE_ISA
