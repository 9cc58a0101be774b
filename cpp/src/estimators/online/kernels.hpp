#pragma once

#include "estimators/online/parameter_kernels.hpp"
#include "estimators/online/state_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline constexpr detail::OnlineKernels online_table{.transit = transit,
                                                    .weigh = weigh_swarm,
                                                    .draw_jumps = draw_swarm_jumps,
                                                    .redraw = redraw,
                                                    .shrink = shrink};

}  // namespace hestoncore::HESTONCORE_ISA
