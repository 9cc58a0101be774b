#pragma once

#include "estimators/gibbs/conditional_kernels.hpp"
#include "estimators/gibbs/non_centred_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline constexpr detail::GibbsKernels gibbs_table{.conditional_step = conditional_step,
                                                  .replay = replay};

}  // namespace hestoncore::HESTONCORE_ISA
