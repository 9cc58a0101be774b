#pragma once

#include "continuous/moment_kernels.hpp"
#include "continuous/move_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline constexpr detail::ContinuousKernels continuous_table{.take_logs = take_logs,
                                                            .sum_moves = sum_moves,
                                                            .list_moves = list_moves,
                                                            .weigh_bridges = weigh_bridges,
                                                            .factor_moments = factor_moments};

}  // namespace hestoncore::HESTONCORE_ISA
