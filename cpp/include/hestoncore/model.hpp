// The Heston, Bates and SVCJ models. Time is in years; return k is driven by variance k:
//
//   y[k]   = (mu - v[k]/2) dt + sqrt(v[k] dt) e[k] + J[k] Z[k]
//   v[k+1] = |v[k] + kappa (theta - v[k]) dt + J[k] X[k]
//                  + sigma sqrt(v[k] dt) (rho e[k] + sqrt(1-rho²) e'[k])|
//   J ~ Bernoulli(jump_rate dt),  X ~ Exponential(mean variance_jump_mean),
//   Z ~ Normal(jump_mean + jump_slope X, jump_sd²),  e, e' ~ Normal(0, 1)
#pragma once

#include <optional>

namespace hestoncore {

/// In a forecast or a simulation, one step multiplies the price by at most this. Under fat tails a
/// price has no mean otherwise, and nor has a short position's loss. Likelihoods ignore the bound.
inline constexpr double max_step_growth = 10;

/// Annualised real-world parameters. A `jump_rate` of zero gives the Heston model, and a
/// `variance_jump_mean` of zero the Bates model.
struct Params {
    double mu = 0;
    double kappa = 0;
    double theta = 0;
    double sigma = 0;
    double rho = 0;
    double jump_rate = 0;
    double jump_mean = 0;
    double jump_sd = 0;
    double variance_jump_mean = 0;
    double jump_slope = 0;
};

/// Parameters, the time between prices, and how the variance starts.
struct Model {
    Params params;
    double dt = 1.0 / 252;
    /// The variance behind the first return. Without it, the gamma law with the stationary mean
    /// and variance is used.
    std::optional<double> v0 = std::nullopt;
};

/// Throws InputError, naming the parameter, unless the parameters are possible.
void validate(const Params& params);

/// Also checks `dt`, `v0`, and that kappa and the jump rate are below one per step.
void validate(const Model& model);

}  // namespace hestoncore
