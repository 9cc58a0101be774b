// Black's formula, "The pricing of commodity contracts", to 1e-10 of the underlying's price.
//
// With A and K the present values of the asset and the strike at expiry, w the volatility times the
// root of the life, and s one for a call and minus one for a put:
//
//   value = s (A N(s d) - K N(s (d - w))),      d = log(A / K) / w + w / 2
#pragma once

#include "simd/math.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// N(-x) exp(x² / 2) for x >= 0, as a fraction. The coefficients are a least-squares fit.
template <class Value>
struct ScaledTail {
    Value above;
    Value below;

    HESTONCORE_INLINE explicit ScaledTail(Value x)
        : above(polynomial(
              x, std::array{0.5, 0.5453907741465099, 0.2947507138165593, 0.09564759523513178,
                            0.019413288943644736, 0.002333694918651181, 0.00013121167087071854})),
          below(polynomial(
              x, std::array{1.0, 1.8886661091031167, 1.5964389563943269, 0.7866976537646854,
                            0.24561351120960218, 0.048990194653303835, 0.005849726634662062,
                            0.00032889854352140344})) {}
};

/// exp(-x² / 2), more precisely than `exp2`: a whole power of two, and Taylor's series of the rest.
template <class Value>
HESTONCORE_INLINE Value bell(Value x) {
    constexpr auto series = [] {
        std::array<double, 11> terms{1};
        for (std::size_t k = 1; k < terms.size(); ++k) {
            terms[k] = terms[k - 1] * std::numbers::ln2 / static_cast<double>(k);
        }
        return terms;
    }();
    constexpr double rounder = 0x1.8p52;
    const Value power = -half_log2e<double> * x * x;
    const Value whole = (power + rounder) - rounder;
    return exp2(whole) * (1 / exp2(Value{})) * polynomial(power - whole, series);
}

template <class Value>
HESTONCORE_INLINE Value black(double sign, Value asset, double strike, Value width) {
    // Further out the tails are nothing, and an option at expiry has its intrinsic value.
    constexpr double farthest = 20;
    constexpr double least = 1e-30;
    asset = max(asset, all<Value>(least));
    width = max(width, all<Value>(least));
    const Value d = (std::numbers::ln2 * log2(asset * (1 / strike)) / width) + (0.5 * width);
    const Value far = min(abs(d), all<Value>(farthest));
    const ScaledTail first(far);
    const ScaledTail second(min(abs(d - width), all<Value>(farthest)));
    // A exp(-d² / 2) equals K exp(-(d - w)² / 2).
    const Value shared = asset * bell(far) / (first.below * second.below);
    const Value asset_tail = shared * first.above * second.below;
    const Value strike_tail = shared * second.above * first.below;
    return sign * ((sign * d > 0 ? asset - asset_tail : asset_tail) -
                   (sign * (d - width) > 0 ? strike - strike_tail : strike_tail));
}

}  // namespace hestoncore::HESTONCORE_ISA
