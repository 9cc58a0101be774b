#pragma once

#include "filters/square_root/move_kernels.hpp"
#include "filters/square_root/pair_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline constexpr detail::SquareRootKernels square_root_table{.take_logs = take_logs,
                                                             .sum_moves = sum_moves,
                                                             .list_moves = list_moves,
                                                             .tabulate_moves = tabulate_moves,
                                                             .sum_tabulated = sum_tabulated,
                                                             .weigh_bridges = weigh_bridges,
                                                             .sum_slow_moves = sum_slow_moves,
                                                             .blend = blend,
                                                             .sum_fast_moves = sum_fast_moves};

}  // namespace hestoncore::HESTONCORE_ISA
