// The variance's noise is sigma v^power, in units in which theta is one.
#pragma once

#include "base/simd/math.hpp"
#include "model/part.hpp"

namespace hestoncore::HESTONCORE_ISA::power_noise {

struct Part {
    static constexpr std::string_view name = "power_noise";
    static constexpr detail::Role role = detail::Role::noise;
    static constexpr std::array parameters{detail::PartParameter{"power", 0.5, 0.9}};

    /// The coordinate is s^q / q.
    static detail::PartRow<double> coefficients(const detail::PartRow<double>& given,
                                                const detail::Units& /*units*/) {
        return {given[0] - 0.5, 2 - (2 * given[0])};
    }

    template <class Row, class Value>
    HESTONCORE_INLINE static Value factor(const Row& c, Value variance) {
        return exp2(c[0] * log2(variance));
    }

    template <class Row, class Value>
    HESTONCORE_INLINE static Value coordinate(const Row& c, Value s) {
        return exp2(c[1] * log2(s + 1e-30)) / c[1];
    }

    template <class Row, class Value>
    HESTONCORE_INLINE static Value volatility(const Row& c, Value u) {
        return exp2(log2((c[1] * u) + 1e-30) / c[1]);
    }

    template <class Row, class Value>
    HESTONCORE_INLINE static Value volatility_slope(const Row& c, Value u) {
        return volatility(c, u) / ((c[1] * u) + 1e-30);
    }
};

}  // namespace hestoncore::HESTONCORE_ISA::power_noise
