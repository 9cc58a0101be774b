#pragma once

#include "filters/particle/table.hpp"
#include "model/scale_law.hpp"
#include "model/scaled_model.hpp"

namespace hestoncore::detail {

/// Gives the kernels their next observations and random numbers. Returns the root of the known
/// scale.
inline double begin_step(ParticleStep& step, const ScaledModel& model,
                         const Observation& observation, std::uint64_t noise) {
    const double root = model.root_scale(observation.known);
    if (step.law.features.scales != 0) {
        baseline::stretch(step.law.base, static_cast<float>(1 / model.unit()),
                          static_cast<float>(root));
    }
    step.excess = static_cast<float>(model.excess(observation.log_return) / root);
    step.measured = observation.measurements;
    step.noise = noise;
    return root;
}

}  // namespace hestoncore::detail
