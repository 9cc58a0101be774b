// Black's formula, "The pricing of commodity contracts", to 1e-10 of the underlying's price.
//
// With A and K the present values of the asset and the strike at expiry, w the volatility times the
// root of the life, and s one for a call and minus one for a put:
//
//   value = s (A N(s d) - K N(s (d - w))),      d = log(A / K) / w + w / 2
#pragma once

#include "base/simd/math.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Further out a normal tail is nothing.
inline constexpr double farthest_tail = 20;

/// N(-x) exp(x² / 2) for x from 0 to that, as a fraction. The coefficients are a minimax fit, which
/// gives N(-x) to 2e-11, and to a relative 3e-6.
template <class Value>
struct ScaledTail {
    Value above;
    Value below;

    HESTONCORE_INLINE explicit ScaledTail(Value x)
        : above(polynomial(x, std::array{0.5, 0.39519731118029955, 0.1526397150528206,
                                         0.030657640646542375, 0.0027150511859036553})),
          below(polynomial(x,
                           std::array{1.0, 1.588279185153623, 1.072542820649321, 0.3889029831067264,
                                      0.07687779187706813, 0.006804890143681564})) {}
};

/// exp(-x² / 2), more precisely than `exp2`: a whole power of two, and a fitted polynomial for the
/// rest.
template <class Value>
HESTONCORE_INLINE Value bell(Value x) {
    // NOLINTBEGIN(modernize-use-std-numbers): a fitted coefficient only resembles log 2.
    constexpr std::array series{1.0,
                                0.6931471807894873,
                                0.24022651072689105,
                                0.05550410156816479,
                                0.009618037404782655,
                                0.0013334080308764241,
                                0.00015466958158825463,
                                1.5165834251758964e-05};
    // NOLINTEND(modernize-use-std-numbers)
    // Adding it leaves a double's biased exponent in the low bits.
    constexpr double rounder = 0x1.8p52 + 1023;
    // Products with less than this would be subnormal, and slow.
    constexpr double lowest_power = -300;
    using Word = std::conditional_t<std::is_same_v<Value, double>, std::uint64_t, WideBits>;
    const Value power = max(-half_log2e<double> * x * x, all<Value>(lowest_power));
    const Value shifted = power + rounder;
    return as<Value>(as<Word>(shifted) << 52U) * polynomial(power - (shifted - rounder), series);
}

/// Stands for a price or a width of zero. An option at expiry then has its intrinsic value.
inline constexpr double least_positive = 1e-30;

/// The formula in two stages. Each is a long chain of operations, so a loop that takes many options
/// through one stage at a time keeps the processor busier.
template <class Value>
struct Black {
    Value asset;
    Value d;
    Value width;
    /// A exp(-d² / 2), which equals K exp(-(d - w)² / 2).
    Value density;

    /// `distance` is log(A / K) / w.
    HESTONCORE_INLINE static Black at(Value asset, Value distance, Value width) {
        const Value d = distance + (0.5 * width);
        return {asset, d, width, asset * bell(d)};
    }

    [[nodiscard]] HESTONCORE_INLINE Value value(double sign, double strike) const {
        const ScaledTail first(min(abs(d), all<Value>(farthest_tail)));
        const ScaledTail second(min(abs(d - width), all<Value>(farthest_tail)));
        const Value shared = density / (first.below * second.below);
        const Value asset_tail = shared * first.above * second.below;
        const Value strike_tail = shared * second.above * first.below;
        return sign * ((sign * d > 0 ? asset - asset_tail : asset_tail) -
                       (sign * (d - width) > 0 ? strike - strike_tail : strike_tail));
    }
};

inline double black(double sign, double asset, double strike, double width) {
    width = std::max(width, least_positive);
    return Black<double>::at(asset, std::log(asset / strike) / width, width).value(sign, strike);
}

}  // namespace hestoncore::HESTONCORE_ISA
