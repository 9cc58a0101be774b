// What returns say about square-root factors, at each of many sets of parameters.
#pragma once

#include "filters/square_root/factor_filter.hpp"
#include "hestoncore/execution.hpp"
#include "model/continuous/step_scale.hpp"

namespace hestoncore::detail {

/// A row for each model, with the log density of each of so many runs of returns. An impossible
/// model gets minus infinity. Each model has its own random numbers.
std::vector<double> factor_log_densities(const Observations& data,
                                         std::span<const Diffusion> models,
                                         const FactorSettings& settings, std::size_t blocks,
                                         const Execution& execution);

/// Runs a filter that remembers. Throws InputError if a return is impossible.
std::unique_ptr<FactorFilter> filtered(std::span<const double> log_returns, const Diffusion& model,
                                       const FactorSettings& settings, const Execution& execution);

/// Tables are stored row after row, with a column per return.
struct SmoothedFactors {
    /// A row per factor: the mean variance where each return ends, and its mean integral.
    std::vector<double> instantaneous;
    std::vector<double> integrated;
    /// A row per level: quantiles of the total variance, averaged over the step.
    std::vector<double> bands;
    std::vector<double> jump_probability;
    /// The mean sum of the log jumps, if there were any.
    std::vector<double> jump_size;
    /// Each path's last state, model after model.
    std::vector<double> last_states;
};

/// Draws `paths` paths under each model, given all the returns.
SmoothedFactors smooth_factors(const Observations& data, std::span<const Diffusion> models,
                               const FactorSettings& settings, std::size_t paths,
                               std::span<const double> levels, const Execution& execution);

/// Each return's normal score under its one-step forecast, averaged over the models.
std::vector<double> factor_residuals(const Observations& data, std::span<const Diffusion> models,
                                     const FactorSettings& settings, const Execution& execution);

}  // namespace hestoncore::detail
