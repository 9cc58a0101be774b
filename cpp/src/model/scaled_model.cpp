#include "model/scaled_model.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/checks.hpp"
#include "support/distributions.hpp"

namespace hestoncore::detail {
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

Coefficients<double> base_coefficients(const Params& p, const Units& units) {
    const double unit = units.log_return;
    const double noise = in_units("sigma", p.sigma, unit / units.time);
    const double own_variance = std::max((1 - (p.rho * p.rho)) * noise * noise, tiny);
    const double jump_sd = in_units("jump_sd", p.jump_sd, unit);
    const double variance_jump = p.jump_rate > 0 ? p.variance_jump_mean : 0;
    // In single precision too, a possible jump must stay possible, and a certain one uncertain.
    const double chance =
        p.jump_rate > 0 ? std::clamp(p.jump_rate * units.time, 1e-30, 1 - 1e-7) : 0;
    return {.pull = p.kappa * units.time,
            .leverage = p.rho * noise,
            .own_sd = std::sqrt(own_variance),
            .own_variance = own_variance,
            .convexity = unit / 2,
            .jump_chance = chance,
            .log2_jump_odds = chance > 0 ? std::log2(chance / (1 - chance)) : -huge * huge * huge,
            .jump_mean = in_units("jump_mean", p.jump_mean, unit),
            .jump_sd = jump_sd,
            .jump_variance = jump_sd * jump_sd,
            .variance_jump = in_units("variance_jump_mean", variance_jump, units.variance),
            .jump_push =
                in_units("jump_slope times variance_jump_mean", p.jump_slope * variance_jump, unit),
            .drift = p.mu * units.time,
            .per_unit = 1 / unit,
            .root_theta = std::sqrt(units.variance)};
}

}  // namespace

ScaledModel::ScaledModel(const FullModel& model)
    : theta_(model.params.theta), unit_(std::sqrt(theta_ * model.dt)) {
    hestoncore::validate(model);
    validate_parts(model);
    if (!(unit_ > 1e-100 && unit_ < 1e3)) {
        refuse("theta * dt, the variance of one return, is out of range: ", theta_ * model.dt);
    }
    const Units units{theta_, model.dt, unit_, model.params.sigma};
    law_.base = base_coefficients(model.params, units);
    law_.features = {law_.base.jump_chance > 0, law_.base.variance_jump > 0, model.part_set};
    for (std::size_t part = 0; part < parts().size(); ++part) {
        if (includes(model.part_set, part)) {
            law_.parts[part] = parts()[part].coefficients(model.part_parameters[part], units);
        }
    }
    log_normaliser_ =
        std::log((1 - law_.base.jump_chance) / (unit_ * std::sqrt(2 * std::numbers::pi)));
    std::optional<double> known;
    if (model.v0) {
        const double volatility = in_units("sqrt(v0)", std::sqrt(*model.v0), std::sqrt(theta_));
        known = std::max(volatility * volatility, tiny);
    }
    first_ = FirstVariance(law_, known);
}

LawData<float> ScaledModel::single_precision() const {
    const auto round = [](float& to, double from) { to = static_cast<float>(from); };
    LawData<float> result{{}, law_.features, {}};
    each_field(result.base, law_.base, round);
    each_field(result.parts, law_.parts, round);
    return result;
}

double ScaledModel::excess(double log_return) const {
    return in_units("a return less its drift", log_return - law_.base.drift, unit_);
}

}  // namespace hestoncore::detail
