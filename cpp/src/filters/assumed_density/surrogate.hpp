// The surrogate likelihoods, from assumed-density filters. They are approximate, but smooth in the
// parameters and as cheap as a few particles, so they serve to find the mode and to screen draws.
#pragma once

#include <span>
#include <vector>

#include "hestoncore/execution.hpp"
#include "model/continuous/step_scale.hpp"

namespace hestoncore::detail {

/// Each model has a row, with the log densities of `blocks` equal runs of steps. An impossible
/// model's are minus infinity.
std::vector<double> surrogate_log_densities(const Observations& data,
                                            std::span<const FullModel> models, std::size_t blocks,
                                            const Execution& execution = {});

/// The same in continuous time. The models have equally many square-root factors.
std::vector<double> continuous_surrogate_log_densities(const Observations& data,
                                                       std::span<const Diffusion> models,
                                                       std::size_t blocks,
                                                       const Execution& execution);

}  // namespace hestoncore::detail
