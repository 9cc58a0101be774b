#pragma once

#include "hestoncore/simulate.hpp"
#include "model/parameters.hpp"

namespace hestoncore::detail {

/// `hestoncore::simulate`, for a model with parts too.
Simulated simulate_path(const FullModel& model, std::size_t steps, std::uint64_t seed);

}  // namespace hestoncore::detail
