#pragma once

#include <span>
#include <vector>

#include "hestoncore/execution.hpp"
#include "hestoncore/grid.hpp"
#include "hestoncore/model.hpp"

namespace hestoncore {

/// One entry per return, conditional on all the returns.
struct Smoothed {
    std::vector<double> variance;
    /// One row per requested level, row after row.
    std::vector<double> variance_quantiles;
    std::vector<double> jump_probability;
    /// The expected log jump, given that there was one. Zero where none is possible.
    std::vector<double> jump_size;
};

/// Backward smoothing on the grid, averaged over equally likely models such as posterior draws.
/// Each model's result is folded in and discarded, so memory does not grow with their number.
Smoothed smooth(std::span<const double> log_returns, std::span<const Model> models,
                std::span<const double> levels, const Grid& grid, const Execution& execution = {});

}  // namespace hestoncore
