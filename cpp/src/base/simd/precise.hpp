// Elementary functions on vectors of doubles, to a few units of rounding.
#pragma once

#include "base/simd/math.hpp"

namespace hestoncore::HESTONCORE_ISA::precise {

inline constexpr std::uint64_t sign_bit = 1ULL << 63U;

/// `size`, which is not negative, with the sign of `x`.
HESTONCORE_INLINE Doubles with_sign(Doubles size, Doubles x) {
    return as<Doubles>(as<WideBits>(size) | (as<WideBits>(x) & sign_bit));
}

/// sign^i / (first + stride i)!
template <std::size_t terms>
consteval std::array<double, terms> taylor(std::size_t first, std::size_t stride, double sign) {
    std::array<double, terms> c{};
    double term = 1;
    std::size_t order = 0;
    for (std::size_t i = 0; i < terms; ++i) {
        while (order < first + (stride * i)) {
            term /= static_cast<double>(++order);
        }
        c[i] = term;
        term *= sign;
    }
    return c;
}

/// `polynomial` by Estrin's scheme, whose chain of operations is far shorter than Horner's. It
/// takes `count` of the coefficients, from `first` on.
template <std::size_t terms, std::size_t first = 0, std::size_t count = terms>
HESTONCORE_INLINE Doubles estrin(Doubles x, const std::array<double, terms>& c) {
    if constexpr (count == 1) {
        return all<Doubles>(c[first]);
    } else {
        constexpr std::size_t low = std::bit_floor(count - 1);
        Doubles power = x;
        for (std::size_t degree = 1; degree < low; degree *= 2) {
            power *= power;
        }
        return estrin<terms, first, low>(x, c) +
               (power * estrin<terms, first + low, count - low>(x, c));
    }
}

/// log 2 in two parts. Whole multiples of the first are exact.
inline constexpr double ln2_high = 0x1.62e42feep-1;  // NOLINT(modernize-use-std-numbers)
inline constexpr double ln2_low = 0x1.a39ef35793c76p-33;

/// exp(x) = scale (1 + rest), for x held within 700 of zero.
struct Exponential {
    Doubles scale;
    Doubles rest;

    HESTONCORE_INLINE explicit Exponential(Doubles x) {
        constexpr double rounder = 0x1.8p52 + 1023;  // Leaves the biased exponent in the low bits.
        constexpr auto series = taylor<12>(2, 1, 1);
        x = clamp(x, -700, 700);
        const Doubles shifted = (x * std::numbers::log2e) + rounder;
        const Doubles power = shifted - rounder;
        const Doubles r = (x - (power * ln2_high)) - (power * ln2_low);
        scale = as<Doubles>(as<WideBits>(shifted) << 52U);
        rest = r + (r * r * estrin(r, series));
    }

    [[nodiscard]] HESTONCORE_INLINE Doubles value() const { return scale + (scale * rest); }
    [[nodiscard]] HESTONCORE_INLINE Doubles less_one() const {
        return (scale - 1) + (scale * rest);
    }
};

HESTONCORE_INLINE Doubles exp(Doubles x) { return Exponential(x).value(); }

/// log(x) for positive normal x. Near one it reads `less_one`, which may be more precise than x
/// - 1.
HESTONCORE_INLINE Doubles log(Doubles x, Doubles less_one) {
    constexpr std::array series{2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9,  2.0 / 11,
                                2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19, 2.0 / 21};
    const auto [m, exponent] = Mantissa(x);
    const Doubles f = exponent == 0 ? less_one : m - 1;
    const Doubles s = f / (2 + f);
    const Doubles rest = s * ((s * s * estrin(s * s, series)) - f);
    return (exponent * ln2_high) + (f + (rest + (exponent * ln2_low)));
}

HESTONCORE_INLINE Doubles log(Doubles x) { return log(x, x - 1); }

/// Complex numbers, one in each lane.
struct Complex {
    Doubles real;
    Doubles imag;
};

/// cos x + i sin x. The angle is reduced exactly up to a million.
HESTONCORE_INLINE Complex turn(Doubles x) {
    constexpr double rounder = 0x1.8p52;
    constexpr std::array half_pi{0x1.921fb544p0, 0x1.0b4611a6p-34, 0x1.3198a2e037073p-69};
    constexpr auto sines = taylor<7>(3, 2, -1);
    constexpr auto cosines = taylor<8>(2, 2, -1);
    const Doubles shifted = (x * (2 * std::numbers::inv_pi)) + rounder;
    const Doubles n = shifted - rounder;
    const Doubles r = ((x - (n * half_pi[0])) - (n * half_pi[1])) - (n * half_pi[2]);
    const Doubles sine = r - (r * r * r * estrin(r * r, sines));
    const Doubles cosine = 1 - (r * r * estrin(r * r, cosines));
    const auto quarter = as<WideBits>(shifted);
    const auto is_odd = as<Doubles>((quarter & 1U) << 62U) != 0;
    return {as<Doubles>(as<WideBits>(is_odd ? sine : cosine) ^ (((quarter + 1) << 62U) & sign_bit)),
            as<Doubles>(as<WideBits>(is_odd ? cosine : sine) ^ ((quarter << 62U) & sign_bit))};
}

/// The argument, from -pi to pi. The coefficients fit atan(t) / t at Chebyshev points.
HESTONCORE_INLINE Doubles angle(Complex z) {
    constexpr double pi = std::numbers::pi;
    constexpr std::array fit{1.0,
                             -0.3333333333333312,
                             0.1999999999994035,
                             -0.14285714279197312,
                             0.11111110742286896,
                             -0.0909089673297879,
                             0.0769204396500265,
                             -0.06662936116136517,
                             0.058467627400560856,
                             -0.05034575594522044,
                             0.03795171422296338,
                             -0.017790395523288063};
    const Doubles low = min(abs(z.real), abs(z.imag));
    const Doubles high = max(abs(z.real), abs(z.imag));
    const auto is_steep = low > (std::numbers::sqrt2 - 1) * high;
    const Doubles t = (is_steep ? low - high : low) / (is_steep ? low + high : high);
    Doubles found = (t * estrin(t * t, fit)) + (is_steep ? all<Doubles>(pi / 4) : Doubles{});
    found = abs(z.imag) > abs(z.real) ? (pi / 2) - found : found;
    return with_sign(z.real < 0 ? pi - found : found, z.imag);
}

HESTONCORE_INLINE Complex operator+(Complex a, Complex b) {
    return {a.real + b.real, a.imag + b.imag};
}
HESTONCORE_INLINE Complex operator-(Complex a, Complex b) {
    return {a.real - b.real, a.imag - b.imag};
}
HESTONCORE_INLINE Complex operator*(Complex a, Complex b) {
    return {(a.real * b.real) - (a.imag * b.imag), (a.real * b.imag) + (a.imag * b.real)};
}
HESTONCORE_INLINE Complex operator+(double a, Complex b) { return {a + b.real, b.imag}; }
HESTONCORE_INLINE Complex operator-(double a, Complex b) { return {a - b.real, -b.imag}; }
HESTONCORE_INLINE Complex operator*(double a, Complex b) { return {a * b.real, a * b.imag}; }
HESTONCORE_INLINE Complex operator*(Doubles a, Complex b) { return {a * b.real, a * b.imag}; }

HESTONCORE_INLINE Doubles norm(Complex z) { return (z.real * z.real) + (z.imag * z.imag); }

HESTONCORE_INLINE Complex inverse(Complex z) { return (1 / norm(z)) * Complex{z.real, -z.imag}; }

/// The root whose real part is not negative.
HESTONCORE_INLINE Complex root(Complex z) {
    const Doubles larger = sqrt(0.5 * (sqrt(norm(z)) + abs(z.real)));
    const Doubles smaller = 0.5 * abs(z.imag) / larger;
    return {z.real < 0 ? smaller : larger, with_sign(z.real < 0 ? larger : smaller, z.imag)};
}

}  // namespace hestoncore::HESTONCORE_ISA::precise
