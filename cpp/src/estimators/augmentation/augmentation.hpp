// The variance paths of the samplers of Frühwirth-Schnatter and Sögner, "Bayesian estimation of the
// Heston stochastic volatility model". They use the exact densities, and no nodes.
#pragma once

#include "filters/square_root/inference.hpp"

namespace hestoncore::detail {

/// Each chain's variances: a row per price and a column per factor.
class AugmentedPaths {
   public:
    /// Starts a chain for each model, from a path that the smoother draws.
    AugmentedPaths(std::span<const double> log_returns, std::span<const Diffusion> models,
                   const FactorSettings& settings, const Execution& execution);

    /// Offers each value a random step, `sweeps` times over, under each chain's model.
    void sweep(std::span<const Diffusion> models, std::size_t sweeps, std::uint64_t seed,
               const Execution& execution);

    /// Each chain has equally many candidates, the first of which is its model. Returns the one
    /// with the highest log density plus bonus, and carries the path over to it.
    ///
    /// With s a variance's root, m and c about the mean and sd of s given the last one, and a
    /// the usual size of s in the data, the move holds (s - nu m - (1 - nu) a) / c^nu fixed. So 0
    /// is the centred form and 1 the non-centred one. The Jacobian is included: `nu` changes the
    /// coordinates and never the model.
    std::vector<std::size_t> move(std::span<const Diffusion> candidates,
                                  std::span<const double> bonus, double nu,
                                  const Execution& execution);

   private:
    std::vector<double> log_returns_;
    /// The returns' annualised volatility, for each factor's equal share of their variance.
    double scale_ = 0;
    std::vector<std::vector<double>> paths_;
};

}  // namespace hestoncore::detail
