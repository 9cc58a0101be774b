// The return's shock is sinh(stretch e) over its standard deviation, which has fat tails.
#pragma once

#include "base/simd/math.hpp"
#include "model/part.hpp"

namespace hestoncore::HESTONCORE_ISA::sinh_shock {

struct Part {
    static constexpr std::string_view name = "sinh_shock";
    static constexpr detail::Role role = detail::Role::shock;
    static constexpr std::array parameters{detail::PartParameter{"stretch", 0.05, 1}};

    static detail::PartRow<double> coefficients(const detail::PartRow<double>& given,
                                                const detail::Units& /*units*/) {
        const double sd = std::sqrt(std::expm1(2 * given[0] * given[0]) / 2);
        return {given[0] * std::numbers::log2e, sd, std::log2(sd / given[0])};
    }

    template <class Row, class Value>
    HESTONCORE_INLINE static Value shock(const Row& c, Value e) {
        return (exp2(c[0] * e) - exp2(-c[0] * e)) / (2 * c[1]);
    }

    template <class Row, class Value>
    HESTONCORE_INLINE static Value normal_score(const Row& c, Value z) {
        const Value x = abs(c[1] * z);
        const Value size = log2(x + sqrt(1 + (x * x))) / c[0];
        return z < 0 ? -size : size;
    }

    template <class Row, class Value>
    HESTONCORE_INLINE static Value log2_slope(const Row& c, Value z) {
        return c[2] - (log2(1 + (c[1] * z * c[1] * z)) / 2);
    }
};

}  // namespace hestoncore::HESTONCORE_ISA::sinh_shock
