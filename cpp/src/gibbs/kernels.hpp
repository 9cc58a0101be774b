#pragma once

#include "gibbs/conditional_kernels.hpp"
#include "gibbs/non_centred_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline constexpr detail::GibbsKernels gibbs_table{.conditional_step = conditional_step,
                                                  .replay = replay};

}  // namespace hestoncore::HESTONCORE_ISA
