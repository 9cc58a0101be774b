// Forecasting in continuous time.
#pragma once

#include <memory>
#include <span>

#include "model/continuous/diffusion.hpp"
#include "model/known_reader.hpp"
#include "risk/paths.hpp"

namespace hestoncore::detail {

/// `states` holds equally many starting states for each model in turn, and `each` model's paths
/// take them in turn.
std::unique_ptr<Paths> diffusion_paths(std::span<const Diffusion> models,
                                       std::span<const double> states, std::size_t each,
                                       const KnownReader& ahead = {});

Forecast forecast_diffusion(std::span<const Diffusion> models, std::span<const double> states,
                            const ForecastSettings& settings, const Execution& execution);

}  // namespace hestoncore::detail
