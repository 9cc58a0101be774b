#pragma once

#include <span>
#include <vector>

#include "hestoncore/execution.hpp"
#include "model/observations.hpp"
#include "model/parameters.hpp"

namespace hestoncore::detail {

/// How closely a lattice follows the variance.
struct Lattice {
    /// The gaps between nodes shrink as it grows.
    double resolution = 1;
    /// For each step: variances less likely than exp(-depth) are dropped. The steps before a crash
    /// need more.
    std::span<const double> depths;
};

/// The likelihood by quadrature, for many models at once. Each has a row, with the log densities
/// of `blocks` equal runs of steps. An impossible model's are minus infinity. The variance
/// starts from its stationary law.
std::vector<double> lattice_log_densities(const Observations& data,
                                          std::span<const FullModel> models, const Lattice& lattice,
                                          std::size_t blocks, const Execution& execution = {});

}  // namespace hestoncore::detail
