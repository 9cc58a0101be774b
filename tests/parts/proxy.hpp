// Each step also shows the log of its annualised variance, with a normal error.
#pragma once

#include "base/simd/math.hpp"
#include "model/part.hpp"

namespace hestoncore::HESTONCORE_ISA::proxy {

struct Part {
    static constexpr std::string_view name = "proxy";
    static constexpr detail::Role role = detail::Role::measurement;
    static constexpr std::array parameters{detail::PartParameter{"proxy_sd", 0.05, 5}};
    static constexpr std::array columns{detail::Column{"proxy", false}};

    static double measure(const detail::PartInput& row, detail::PartMemory& /*memory*/) {
        return std::log(row.values[0]);
    }

    static detail::PartRow<double> coefficients(const detail::PartRow<double>& given,
                                                const detail::Units& units) {
        const double sd = given[0];
        return {std::log(units.variance), 1 / sd, -std::log2(sd * std::sqrt(2 * std::numbers::pi))};
    }

    template <class Row, class Value>
    HESTONCORE_INLINE static Value log2_density(const Row& c, Value x, Value variance,
                                                Value /*y*/) {
        using Real = Scalar<Value>;
        const Value error = (x - c[0] - (std::numbers::ln2_v<Real> * log2(variance))) * c[1];
        return c[2] - (half_log2e<Real> * error * error);
    }
};

}  // namespace hestoncore::HESTONCORE_ISA::proxy
