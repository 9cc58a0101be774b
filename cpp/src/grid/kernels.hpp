#pragma once

#include "grid/transition_kernels.hpp"
#include "grid/update_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline constexpr detail::GridKernels grid_table{
    .place = place, .update = update, .bound = bound, .predict = predict, .pull_back = pull_back};

}  // namespace hestoncore::HESTONCORE_ISA
