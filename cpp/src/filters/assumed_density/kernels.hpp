#pragma once

#include "filters/assumed_density/continuous_kernels.hpp"
#include "filters/assumed_density/discrete_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline constexpr detail::AssumedDensityKernels assumed_density_table{
    .discrete_steps = run_batch<AssumedDensityFilter>, .continuous_steps = continuous_steps};

}  // namespace hestoncore::HESTONCORE_ISA
