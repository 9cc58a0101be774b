// Deterministic filtering, by quadrature on nodes evenly spaced in sqrt(v).
#pragma once

#include <span>
#include <vector>

#include "hestoncore/execution.hpp"
#include "hestoncore/model.hpp"

namespace hestoncore {

struct Grid {
    /// Nodes per standard deviation of one step's change in sqrt(v). Cost grows as its square.
    double resolution = 4;
    /// Variances less likely than exp(-depth) are dropped. A crash needs those that seemed
    /// unlikely the day before: see `choose_depth`. Cost grows in proportion.
    double depth = 40;
};

/// The deepest grid that double precision can hold.
inline constexpr double max_depth = 640;

/// Entry k of each series is conditional on the returns up to and including k.
struct GridFiltered {
    double log_likelihood = 0;
    /// log p(return k | earlier returns).
    std::vector<double> log_densities;
    std::vector<double> variance;
    std::vector<double> jump_probability;
};

GridFiltered grid_filter(std::span<const double> log_returns, const Model& model, const Grid& grid,
                         const Execution& execution = {});

/// `log_densities` for many models, which the threads share: one row per model, row after row.
/// The row of a model that is impossible, or cannot be represented, is minus infinity.
std::vector<double> grid_log_densities(std::span<const double> log_returns,
                                       std::span<const Model> models, const Grid& grid,
                                       const Execution& execution = {});

/// The normal score of each return under its law given the earlier ones, within ±37. They are
/// independent and standard normal if the model is right.
std::vector<double> predictive_residuals(std::span<const double> log_returns, const Model& model,
                                         const Grid& grid, const Execution& execution = {});

/// A depth that doubling does not improve. `max_depth` means that even the deepest grid may miss
/// paths that matter, so that its log-likelihood is only a lower bound.
double choose_depth(std::span<const double> log_returns, const Model& model,
                    const Execution& execution = {});

}  // namespace hestoncore
