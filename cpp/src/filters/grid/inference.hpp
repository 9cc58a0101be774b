// The functions of hestoncore/grid.hpp and smoother.hpp, for models with parts too.
#pragma once

#include "hestoncore/grid.hpp"
#include "hestoncore/smoother.hpp"
#include "model/observations.hpp"
#include "model/parameters.hpp"

namespace hestoncore::detail {

GridFiltered filter_on_grid(const Observations& data, const FullModel& model, const Grid& grid,
                            const Execution& execution);

std::vector<double> log_densities_on_grid(const Observations& data,
                                          std::span<const FullModel> models, const Grid& grid,
                                          const Execution& execution);

std::vector<double> residuals_on_grid(const Observations& data, const FullModel& model,
                                      const Grid& grid, const Execution& execution);

/// Each return's log density under its one-step forecast.
std::vector<double> return_scores_on_grid(const Observations& data, const FullModel& model,
                                          const Grid& grid, const Execution& execution);
double sufficient_depth(const Observations& data, const FullModel& model,
                        const Execution& execution);

Smoothed smooth_on_grid(const Observations& data, std::span<const FullModel> models,
                        std::span<const double> levels, const Grid& grid,
                        const Execution& execution);

}  // namespace hestoncore::detail
