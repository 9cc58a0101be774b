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

/// Least squares for all five parameters at once, in the model of model.hpp. With d the return plus
/// v dt / 2, and each row divided by sqrt(v dt),
///
///   next v - v = (kappa theta - psi mu) dt - kappa v dt + psi d + noise of variance omega
///            d = mu dt + noise of variance one
///
/// are two independent regressions, where psi = sigma rho and omega = sigma² (1 - rho²).
struct JointRegression {
    /// kappa theta - psi mu, kappa and psi.
    std::array<double, 3> coefficients{};
    /// X'X, row after row.
    std::array<double, 9> precision{};
    /// The residual sum of squares.
    double squares = 0;
    double drift = 0;
    double drift_precision = 0;
};

/// Takes n log returns without their jumps, and the n + 1 variances around them, each with the
/// sign that it had before reflection.
JointRegression regress_jointly(std::span<const double> log_returns,
                                std::span<const double> unreflected, double dt);

}  // namespace hestoncore
