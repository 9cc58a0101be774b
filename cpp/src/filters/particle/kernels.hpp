#pragma once

#include "filters/particle/move_kernels.hpp"
#include "filters/particle/weight_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline constexpr detail::ParticleKernels particle_table{
    .log_weights = log_weights,
    .carry_log_weights = carry_log_weights,
    .auxiliary_log_weights = auxiliary_log_weights,
    .weigh = weigh,
    .jump_sizes = jump_sizes,
    .propagate = propagate,
    .simulate_step = simulate_step};

}  // namespace hestoncore::HESTONCORE_ISA
