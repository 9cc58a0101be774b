// What the parts that measure a step's variance share. With y the log return, the measure's log is
//
//   x = level + log(v dt + share y²) + noise t,
//
// where t follows Student's law, so that one stray value moves little.
#pragma once

#include "base/simd/math.hpp"
#include "model/part.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// A part's parameters are the level, the noise and the share.
struct VarianceMeasure {
    static constexpr detail::Role role = detail::Role::measurement;
    static constexpr float degrees = 7;

    // NOLINTNEXTLINE(performance-enum-size, *-use-enum-class): these index a row.
    enum : std::size_t { level, per_width, share, log2_height };

    static detail::PartRow<double> coefficients(const detail::PartRow<double>& given,
                                                const detail::Units& units) {
        const double width = given[1] * std::sqrt(double{degrees});
        const double height = std::tgamma((degrees + 1.0) / 2) / std::tgamma(degrees / 2.0) *
                              std::numbers::inv_sqrtpi / width;
        return {given[0] + (2 * std::log(units.log_return)), 1 / width, given[2],
                std::log2(height)};
    }

    template <class Row, class Value>
    HESTONCORE_INLINE static Value log2_density(const Row& c, Value x, Value variance, Value y) {
        const Value expected =
            std::numbers::ln2_v<Scalar<Value>> * log2(variance + (c[share] * y * y));
        const Value error = (x - c[level] - expected) * c[per_width];
        return c[log2_height] - ((degrees + 1) / 2 * log2(1 + (error * error)));
    }
};

}  // namespace hestoncore::HESTONCORE_ISA
