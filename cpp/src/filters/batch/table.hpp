// A batch is as many models as a vector has lanes. Its filters run one model in each lane.
#pragma once

#include <span>

#include "base/buffer.hpp"
#include "model/coefficients.hpp"
#include "model/observations.hpp"

namespace hestoncore::detail {

/// The batch's models. A feature is on if any of them has it.
using BatchModels = LawData<PerLane<float>>;

/// Takes a run of steps, and writes each lane's log2 density of them, less its log normalisers.
template <class State>
using BatchKernel = void (*)(const BatchModels& models, State& state,
                             std::span<const Observation> steps, float* log2_density);

}  // namespace hestoncore::detail
