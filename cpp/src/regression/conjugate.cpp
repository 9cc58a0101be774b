// Equation numbers are those of Gruszka and Szwabiński. Every row is divided by sqrt(v dt), which
// makes its noise homoscedastic.
#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <cmath>
#include <initializer_list>

#include "base/checks.hpp"
#include "hestoncore/regression.hpp"

namespace hestoncore {
namespace {

using Eigen::ArrayXd;
using Eigen::Matrix2d;
using Eigen::Vector2d;

Eigen::Map<const ArrayXd> view(std::span<const double> values) {
    return {values.data(), static_cast<Eigen::Index>(values.size())};
}

/// The variances at the start and at the end of each step.
struct Steps {
    Eigen::Map<const ArrayXd> before;
    Eigen::Map<const ArrayXd> after;
};

Steps checked_steps(std::span<const double> variance, double dt) {
    detail::require_positive("variance", variance);
    detail::require_positive("dt", dt);
    if (variance.size() < 2) {
        detail::refuse("variance must hold at least 2 values, but holds ", variance.size());
    }
    return {view(variance.first(variance.size() - 1)), view(variance.subspan(1))};
}

void check_ratios(std::span<const double> ratios, std::span<const double> variance) {
    detail::require_positive("ratios", ratios);
    if (variance.size() != ratios.size() + 1) {
        detail::refuse("variance must have one more entry than ratios: expected ",
                       ratios.size() + 1, ", but got ", variance.size());
    }
}

void check_result(std::initializer_list<double> values) {
    for (const double value : values) {
        if (!std::isfinite(value)) {
            detail::refuse("the regression overflowed: its inputs are too large or too small");
        }
    }
}

}  // namespace

DriftBelief update_drift(const DriftBelief& prior, std::span<const double> ratios,
                         std::span<const double> variance, double dt) {
    detail::require_finite("prior.mean", prior.mean);
    detail::require_non_negative("prior.precision", prior.precision);
    check_ratios(ratios, variance);
    const ArrayXd x_squared = (checked_steps(variance, dt).before * dt).inverse();

    // (19) precision = x'x + prior precision; (20) mean = (prior precision prior mean + x'y) / it
    const double precision = x_squared.sum() + prior.precision;
    const double mean = prior.mean + ((x_squared * (view(ratios) - prior.mean)).sum() / precision);
    check_result({mean, precision});
    return {mean, precision};
}

VarianceBelief update_variance(const VarianceBelief& prior, std::span<const double> variance,
                               double dt) {
    detail::require_finite("prior.mean", prior.mean);
    detail::require_non_negative("prior.shape", prior.shape);
    detail::require_non_negative("prior.scale", prior.scale);
    const auto& [upper, lower] = prior.precision;
    if (!(upper[0] >= 0 && lower[1] >= 0 && upper[1] == lower[0] &&
          upper[0] * lower[1] >= upper[1] * lower[0])) {
        detail::refuse("prior.precision must be a symmetric, positive semi-definite matrix");
    }
    const Vector2d prior_mean(prior.mean[0], prior.mean[1]);
    const Matrix2d prior_precision{{upper[0], upper[1]}, {lower[0], lower[1]}};
    const Steps steps = checked_steps(variance, dt);

    // (30)-(34) y = X beta + sigma noise
    Eigen::MatrixX2d x(steps.before.size(), 2);
    x.col(0) = (steps.before * dt).rsqrt();
    x.col(1) = x.col(0).array() * steps.before;
    const Eigen::VectorXd y = x.col(0).array() * steps.after;

    // (36) precision = X'X + prior precision; (37), solved for the move from the prior mean
    const Matrix2d precision = x.transpose().lazyProduct(x) + prior_precision;
    check_result({precision(0, 0), precision(1, 1)});
    if (!(precision(0, 1) / precision(0, 0) * precision(0, 1) < (1 - 1e-12) * precision(1, 1))) {
        detail::refuse("a constant variance cannot separate kappa from theta: ",
                       "give the prior more precision");
    }
    const Vector2d move = precision.llt().solve(x.transpose() * (y - x * prior_mean));
    const Vector2d mean = prior_mean + move;

    // (43), and (44) as a sum of squares, which does not cancel
    const double squares = (y - x * mean).squaredNorm() + move.dot(prior_precision * move);
    check_result({mean[0], mean[1], prior.scale + squares});
    return {{mean[0], mean[1]},
            {{{precision(0, 0), precision(0, 1)}, {precision(0, 1), precision(1, 1)}}},
            prior.shape + (static_cast<double>(y.size()) / 2),
            prior.scale + (squares / 2)};
}

LeverageBelief update_leverage(const LeverageBelief& prior, std::span<const double> ratios,
                               std::span<const double> variance, const Model& model) {
    const Params& p = model.params;
    detail::require_finite("prior.mean", prior.mean);
    detail::require_non_negative("prior.precision", prior.precision);
    detail::require_non_negative("prior.shape", prior.shape);
    detail::require_non_negative("prior.scale", prior.scale);
    detail::require_finite("mu", p.mu);
    detail::require_finite("kappa", p.kappa);
    detail::require_finite("theta", p.theta);
    check_ratios(ratios, variance);
    const Steps steps = checked_steps(variance, model.dt);

    // (45), (46) the residuals of the two equations
    const ArrayXd per_sd = (steps.before * model.dt).rsqrt();
    const Eigen::VectorXd of_price = (view(ratios) - 1 - (p.mu * model.dt)) * per_sd;
    const Eigen::VectorXd of_variance =
        (steps.after - steps.before - (p.kappa * model.dt * (p.theta - steps.before))) * per_sd;

    // (53)-(55)
    const double price_squares = of_price.squaredNorm();
    const double cross = of_price.dot(of_variance);
    const double precision = price_squares + prior.precision;
    if (precision == 0) {
        detail::refuse("ratios that all equal their drift say nothing about rho: ",
                       "give the prior some precision");
    }
    const double mean = (cross + (prior.mean * prior.precision)) / precision;

    // (56), and (57) as the least-squares residual. As published, it has no term for psi's prior.
    const double slope = price_squares > 0 ? cross / price_squares : 0;
    const double squares = (of_variance - slope * of_price).squaredNorm();
    check_result({mean, precision, prior.scale + squares});
    return {mean, precision, prior.shape + (static_cast<double>(ratios.size()) / 2),
            prior.scale + (squares / 2)};
}

JointRegression regress_jointly(std::span<const double> log_returns,
                                std::span<const double> unreflected, double dt) {
    detail::require_finite("log_returns", log_returns);
    detail::require_positive("dt", dt);
    detail::require_count("the number of variances", unreflected.size(), log_returns.size() + 1,
                          log_returns.size() + 1);
    const ArrayXd variance = view(unreflected.first(log_returns.size())).abs();
    const ArrayXd per_sd = (variance * dt).rsqrt();
    Eigen::MatrixX3d x(variance.size(), 3);
    x.col(0) = dt * per_sd;
    x.col(1) = -dt * variance * per_sd;
    x.col(2) = (view(log_returns) + (variance * (dt / 2))) * per_sd;
    const Eigen::VectorXd y = (view(unreflected.subspan(1)) - variance) * per_sd;

    JointRegression result;
    Eigen::Map<Eigen::Matrix3d> precision(result.precision.data());
    Eigen::Map<Eigen::Vector3d> coefficients(result.coefficients.data());
    precision = x.transpose().lazyProduct(x);
    coefficients = precision.ldlt().solve(x.transpose() * y);
    result.squares = (y - x * coefficients).squaredNorm();
    result.drift_precision = precision(0, 0);
    result.drift = precision(0, 2) / precision(0, 0);
    check_result({result.squares, result.drift});
    return result;
}

}  // namespace hestoncore
