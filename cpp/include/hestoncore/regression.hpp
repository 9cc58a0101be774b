// The conjugate regressions of Gruszka and Szwabiński, section 3.1. Each maps a prior to a
// posterior of the same family. They take n price ratios S[k+1] / S[k] and the n + 1 variances
// around them; variance k drives ratio k.
#pragma once

#include <array>
#include <span>

#include "hestoncore/model.hpp"

namespace hestoncore {

/// eta = 1 + mu dt ~ Normal(mean, 1 / precision).
struct DriftBelief {
    double mean = 1;
    double precision = 0;
};

/// (kappa theta dt, 1 - kappa dt) ~ Normal(mean, sigma² precision⁻¹),
/// sigma² ~ InverseGamma(shape, scale).
struct VarianceBelief {
    std::array<double, 2> mean{};
    std::array<std::array<double, 2>, 2> precision{};
    double shape = 0;
    double scale = 0;
};

/// psi = sigma rho ~ Normal(mean, omega / precision),
/// omega = sigma² (1 - rho²) ~ InverseGamma(shape, scale).
struct LeverageBelief {
    double mean = 0;
    double precision = 0;
    double shape = 0;
    double scale = 0;
};

/// Eqs. 11-21.
DriftBelief update_drift(const DriftBelief& prior, std::span<const double> ratios,
                         std::span<const double> variance, double dt);

/// Eqs. 24-44, with one row for each step of the path.
VarianceBelief update_variance(const VarianceBelief& prior, std::span<const double> variance,
                               double dt);

/// Eqs. 45-57. Uses `mu`, `kappa` and `theta` from the model.
LeverageBelief update_leverage(const LeverageBelief& prior, std::span<const double> ratios,
                               std::span<const double> variance, const Model& model);

}  // namespace hestoncore
