#pragma once

#include "filters/assumed_density/discrete_kernels.hpp"
#include "filters/lattice/kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline constexpr detail::LaneKernels lane_table{.moment_steps = moment_steps,
                                                .lattice_steps = lattice_steps};

}  // namespace hestoncore::HESTONCORE_ISA
