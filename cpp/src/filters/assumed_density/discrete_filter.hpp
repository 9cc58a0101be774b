#pragma once

#include <span>
#include <vector>

#include "hestoncore/execution.hpp"
#include "model/observations.hpp"
#include "model/parameters.hpp"

namespace hestoncore::detail {

/// A rough log-likelihood that is smooth in the parameters, needs no guide, and costs as much as a
/// few particles. Each model has a row, with the log densities of `blocks` equal runs of steps. An
/// impossible model's are minus infinity.
std::vector<double> approximate_log_densities(const Observations& data,
                                              std::span<const FullModel> models, std::size_t blocks,
                                              const Execution& execution = {});

}  // namespace hestoncore::detail
