#pragma once

#include <cstddef>
#include <functional>
#include <span>

#include "hestoncore/execution.hpp"
#include "hestoncore/grid.hpp"
#include "kernels/table.hpp"

namespace hestoncore::detail {

/// One step's nodes, given all the returns. The nodes are in units of sqrt(theta).
struct Hindsight {
    Lattice nodes;
    std::span<const double> mass;
    /// p(later returns | node, this return), up to a constant.
    std::span<const double> outlook;
    /// The mean standard shock that leads from each node to the next variance.
    std::span<const double> shock;
    double jump_probability;
    /// The mean log jump, given that there was one.
    double jump_size;
    /// The outlook after a jump over that after none.
    std::span<const double> jump_gain;
    /// The mean variance jump in units of theta, given that there was one.
    double variance_jump;
};

/// Filters forward, then calls `visit(k, hindsight)` from the last return to the first.
void backward_pass(std::span<const double> log_returns, const Model& model, const Grid& grid,
                   const Execution& execution,
                   const std::function<void(std::size_t, const Hindsight&)>& visit);

/// The nodes from the first to the last whose mass exceeds `least`.
Range occupied(std::span<const double> mass, double least);

}  // namespace hestoncore::detail
