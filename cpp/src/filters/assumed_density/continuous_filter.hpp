// A rough likelihood in continuous time, for searching and screening.
#pragma once

#include <span>

#include "hestoncore/execution.hpp"
#include "model/continuous/step_scale.hpp"

namespace hestoncore::detail {

/// A row for each model, with the log density of each of so many runs of returns. The models have
/// equally many square-root factors. An impossible one gets minus infinity.
std::vector<double> approximate_log_densities(const Observations& data,
                                              std::span<const Diffusion> models, std::size_t blocks,
                                              const Execution& execution);

}  // namespace hestoncore::detail
