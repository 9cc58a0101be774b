#include "model/scaled_model.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/checks.hpp"
#include "base/distributions.hpp"
#include "model/scale_law.hpp"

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
            .root_theta = std::sqrt(units.variance),
            .root_scale = 1};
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
    const PartSet scales = model.part_set & parts_with(Role::scale);
    law_.features = {law_.base.jump_chance > 0, law_.base.variance_jump > 0,
                     model.part_set & ~scales, scales};
    law_.parts = part_coefficients(model, units);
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
    return in_units("a return less its drift", log_return - law_.base.drift, unit());
}

double ScaledModel::root_scale(const Known& known) const {
    const PartSet scales = law_.features.scales;
    return scales == 0 ? 1
                       : std::exp2(baseline::log2_root_scale<double>(scales, law_.parts, known));
}

void ScaledModel::set_step(const Known& known) {
    if (law_.features.scales != 0) {
        const auto log2_root =
            baseline::log2_root_scale<double>(law_.features.scales, law_.parts, known);
        baseline::stretch(law_.base, 1 / unit_, std::exp2(log2_root));
        log_root_scale_ = std::numbers::ln2 * log2_root;
    }
}

}  // namespace hestoncore::detail
