// Each step also shows its true range, as `log_squared_range` in model/bar.hpp gives it.
#pragma once

#include "model/variance_measure.hpp"

namespace hestoncore::HESTONCORE_ISA::range {

struct Part : VarianceMeasure {
    static constexpr std::string_view name = "range";
    static constexpr std::string_view column = "log_squared_range";
    static constexpr std::array parameters{detail::PartParameter{"range_level", -40, 40},
                                           detail::PartParameter{"range_noise", 0.02, 10},
                                           detail::PartParameter{"range_share", 0, 100}};
};

}  // namespace hestoncore::HESTONCORE_ISA::range
