// A batch is as many models as a vector has lanes. Its filters run one model in each lane.
#pragma once

#include "base/buffer.hpp"
#include "model/coefficients.hpp"
#include "model/observations.hpp"

namespace hestoncore::detail {

/// The features are those that any lane has.
using LaneModels = LawData<PerLane<float>>;

}  // namespace hestoncore::detail
