// Each step also shows a realized variance, which is not annualised.
#pragma once

#include "model/variance_measure.hpp"

namespace hestoncore::HESTONCORE_ISA::realized {

struct Part : VarianceMeasure {
    static constexpr std::string_view name = "realized";
    static constexpr std::array columns{detail::Column{"rv", false}};
    static constexpr std::array parameters{detail::PartParameter{"realized_level", -40, 40},
                                           detail::PartParameter{"realized_noise", 0.02, 10},
                                           detail::PartParameter{"realized_share", 0, 100}};

    static double measure(const detail::PartInput& row, detail::PartMemory& /*memory*/) {
        return std::log(row.values[0]);
    }
};

}  // namespace hestoncore::HESTONCORE_ISA::realized
