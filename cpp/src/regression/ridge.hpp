#pragma once

#include <span>
#include <vector>

namespace hestoncore::detail {

struct RidgeFit {
    std::vector<double> coefficients;
    /// How far the data have determined each, from 0 to 1. They sum to the hat matrix's trace.
    std::vector<double> used;
};

/// Regresses `targets`, each with its precision, on terms whose coefficients have independent
/// normal priors about zero. `terms` has a row for each. Unlike a BLAS, it gives the same bits on
/// any number of threads. Throws InputError if the sizes do not agree.
RidgeFit ridge_regression(std::span<const double> terms, std::span<const double> targets,
                          std::span<const double> precisions,
                          std::span<const double> prior_precisions);

}  // namespace hestoncore::detail
