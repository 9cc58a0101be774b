#pragma once

#include "lanes/lattice_kernels.hpp"
#include "lanes/moment_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline constexpr detail::LaneKernels lane_table{.moment_steps = moment_steps,
                                                .lattice_steps = lattice_steps};

}  // namespace hestoncore::HESTONCORE_ISA
