#pragma once

#include "model/scaled_model.hpp"
#include "particle/table.hpp"

namespace hestoncore::detail {

/// Gives the kernels their next observations and random numbers.
inline void begin_step(ParticleStep& step, const ScaledModel& model, const Observation& observation,
                       std::uint64_t noise) {
    step.excess = static_cast<float>(model.excess(observation.log_return));
    step.measured = observation.measurements;
    step.noise = noise;
}

}  // namespace hestoncore::detail
