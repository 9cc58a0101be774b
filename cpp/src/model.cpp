#include "hestoncore/model.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "checks.hpp"
#include "dynamics.hpp"

namespace hestoncore {

using detail::refuse;

void validate(const Params& params) {
    detail::require_finite("mu", params.mu);
    detail::require_positive("kappa", params.kappa);
    detail::require_positive("theta", params.theta);
    detail::require_positive("sigma", params.sigma);
    if (!(std::abs(params.rho) < 1)) {
        refuse("rho must lie strictly between -1 and 1, but is ", params.rho);
    }
    detail::require_non_negative("jump_rate", params.jump_rate);
    detail::require_finite("jump_mean", params.jump_mean);
    detail::require_non_negative("jump_sd", params.jump_sd);
    detail::require_non_negative("variance_jump_mean", params.variance_jump_mean);
    detail::require_finite("jump_slope", params.jump_slope);
    if (params.jump_slope * params.variance_jump_mean >= 1) {
        refuse("jump_slope times variance_jump_mean must be below 1, but is ",
               params.jump_slope * params.variance_jump_mean, ": the expected return is infinite");
    }
}

void validate(const Model& model) {
    const Params& p = model.params;
    validate(p);
    detail::require_positive("dt", model.dt);
    if (model.v0) {
        detail::require_positive("v0", *model.v0);
    }
    if (p.kappa * model.dt >= 1) {
        refuse("kappa must be below 1 / dt = ", 1 / model.dt, ", but is ", p.kappa,
               ": the variance would overshoot theta in one step");
    }
    if (p.jump_rate * model.dt >= 1) {
        refuse("jump_rate must be below 1 / dt = ", 1 / model.dt, ", but is ", p.jump_rate,
               ": a step holds at most one jump");
    }
}

namespace detail {
namespace {

/// `value / unit`, if its square can be represented.
double in_units(const char* name, double value, double unit) {
    const double scaled = value / unit;
    if (!(scaled * scaled < huge)) {
        refuse(name, " of ", value, " is out of all proportion to theta and dt: ",
               "check that they are annualised, and that returns are fractions");
    }
    return scaled;
}

}  // namespace

ScaledModel::ScaledModel(const Model& model)
    : theta_(model.params.theta),
      unit_(std::sqrt(theta_ * model.dt)),
      drift_(model.params.mu * model.dt),
      log_normaliser_(-std::log(unit_ * std::sqrt(2 * std::numbers::pi))) {
    validate(model);
    const Params& p = model.params;
    if (!(unit_ > 1e-100 && unit_ < 1e3)) {
        refuse("theta * dt, the variance of one return, is out of range: ", theta_ * model.dt);
    }
    const double shock = in_units("sigma", p.sigma, unit_ / model.dt);
    const double jump_sd = in_units("jump_sd", p.jump_sd, unit_);
    const double variance_jump = p.jump_rate > 0 ? p.variance_jump_mean : 0;
    // In single precision too, a possible jump must stay possible, and a certain one uncertain.
    const double chance = p.jump_rate > 0 ? std::clamp(p.jump_rate * model.dt, 1e-30, 1 - 1e-7) : 0;
    dynamics_ = {.pull = p.kappa * model.dt,
                 .leverage = p.rho * shock,
                 .own_variance = std::max((1 - (p.rho * p.rho)) * shock * shock, tiny),
                 .convexity = unit_ / 2,
                 .jump_chance = chance,
                 .jump_mean = in_units("jump_mean", p.jump_mean, unit_),
                 .jump_variance = jump_sd * jump_sd,
                 .variance_jump = in_units("variance_jump_mean", variance_jump, theta_),
                 .jump_push = in_units("jump_slope times variance_jump_mean",
                                       p.jump_slope * variance_jump, unit_)};
    const double inflow = dynamics_.jump_chance * dynamics_.variance_jump;
    level_ = std::min(1 + (inflow > 0 ? inflow / dynamics_.pull : 0), 1e6);
    const double noise =
        ((shock * shock) + (2 * inflow * dynamics_.variance_jump / level_)) / level_;
    // Beyond these bounds the stationary law is a point, at zero or at theta, to working precision.
    shape_ = std::max(2 * dynamics_.pull / std::max(noise, tiny), tiny);
    if (model.v0) {
        const double volatility = in_units("sqrt(v0)", std::sqrt(*model.v0), std::sqrt(theta_));
        start_ = std::max(volatility * volatility, tiny);
    }
}

double ScaledModel::excess(double log_return) const {
    return in_units("a return less its drift", log_return - drift_, unit_);
}

}  // namespace detail
}  // namespace hestoncore
