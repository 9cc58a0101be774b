// The variance's noise is sigma v^gamma: constant elasticity of variance.
#pragma once

#include "base/simd/math.hpp"
#include "model/part.hpp"

namespace hestoncore::HESTONCORE_ISA::cev {

struct Part {
    static constexpr std::string_view name = "cev";
    static constexpr detail::Role role = detail::Role::noise;
    static constexpr std::array parameters{detail::PartParameter{"gamma", 0.5, 1.5}};

    /// Euler's steps explode once their noise nears the variance itself. So from where it is this
    /// share of it, which is held between these multiples of theta, it grows as the root again.
    static constexpr double wildest = 0.5;
    static constexpr double earliest = 10;
    static constexpr double latest = 400;
    /// The coordinate is ((s + offset)^q - offset^q) / (q slope), with q = 2 - 2 gamma. That would
    /// be bounded for a gamma above one, where q stays just above zero.
    static constexpr float offset = 0.03F;

    // NOLINTNEXTLINE(performance-enum-size, *-use-enum-class): these index a row.
    enum : std::size_t { power, log2_theta, q, per_q, base, scale, highest };

    static detail::PartRow<double> coefficients(const detail::PartRow<double>& given,
                                                const detail::Units& units) {
        const double exponent = std::max(2 - (2 * given[0]), 0.05);
        const double at_theta =
            units.sigma * std::sqrt(units.time) * std::pow(units.variance, given[0] - 1);
        const double wild =
            given[0] > 1 ? std::pow(wildest / at_theta, 1 / (given[0] - 1)) : latest;
        return {given[0] - 0.5,
                std::log2(units.variance),
                exponent,
                1 / exponent,
                std::pow(offset, exponent),
                exponent * std::pow(1 + offset, exponent - 1),
                std::clamp(wild, earliest, latest)};
    }

    template <class Row, class Value>
    HESTONCORE_INLINE static Value factor(const Row& c, Value variance) {
        return exp2(c[power] * (c[log2_theta] + log2(min(variance, c[highest] - Value{}))));
    }

    template <class Row, class Value>
    HESTONCORE_INLINE static Value coordinate(const Row& c, Value s) {
        return (exp2(c[q] * log2(s + offset)) - c[base]) / c[scale];
    }

    template <class Row, class Value>
    HESTONCORE_INLINE static Value volatility(const Row& c, Value u) {
        const Value raised = c[base] + (c[scale] * max(u, Value{}));
        return max(exp2(min(c[per_q] * log2(raised), all<Value>(40))) - offset, Value{});
    }

    template <class Row, class Value>
    HESTONCORE_INLINE static Value volatility_slope(const Row& c, Value u) {
        return (volatility(c, u) + offset) * c[per_q] * c[scale] / (c[base] + (c[scale] * u));
    }
};

}  // namespace hestoncore::HESTONCORE_ISA::cev
