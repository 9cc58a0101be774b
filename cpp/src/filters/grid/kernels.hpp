#pragma once

#include "filters/grid/transition_kernels.hpp"
#include "filters/grid/update_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline constexpr detail::GridKernels grid_table{
    .place = place, .update = update, .bound = bound, .predict = predict, .pull_back = pull_back};

}  // namespace hestoncore::HESTONCORE_ISA
