// The variance follows a pattern over the day and the week, which the `Timetable` holds.
#pragma once

#include "base/simd/math.hpp"
#include "model/known.hpp"
#include "model/part.hpp"

namespace hestoncore::HESTONCORE_ISA::seasonal {

struct Part {
    static constexpr std::string_view name = "seasonal";
    static constexpr detail::Role role = detail::Role::scale;
    static constexpr std::array parameters{detail::PartParameter{"pattern_power", 0, 2}};

    static detail::PartRow<double> coefficients(const detail::PartRow<double>& given,
                                                const detail::Units& /*units*/) {
        return given;
    }

    template <class Row, class Known>
    HESTONCORE_INLINE static auto log2_scale(const Row& c, const Known& known) {
        return c[0] * known.log2_season;
    }
};

}  // namespace hestoncore::HESTONCORE_ISA::seasonal
