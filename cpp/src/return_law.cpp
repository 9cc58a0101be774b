#include "return_law.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "distributions.hpp"

namespace hestoncore::detail {
namespace {

/// A normal variable, plus `push` times a standard exponential one.
struct Law {
    double mean;
    double variance;
    double push;
};

Law calm_law(const Model& model, double variance) {
    return {(model.params.mu - (variance / 2)) * model.dt, variance * model.dt, 0};
}

Law jump_law(const Model& model, const Law& calm) {
    const Params& p = model.params;
    return {calm.mean + p.jump_mean, calm.variance + (p.jump_sd * p.jump_sd),
            p.jump_slope * p.variance_jump_mean};
}

/// Averages `value(law)` over a jump and none.
double mixed(const Model& model, double variance, const auto& value) {
    const double chance = model.params.jump_rate * model.dt;
    const Law calm = calm_law(model, variance);
    return ((1 - chance) * value(calm)) + (chance > 0 ? chance * value(jump_law(model, calm)) : 0);
}

double log_density(const Law& law, double x) {
    const double gap = x - law.mean;
    const double normal =
        -((gap * gap / law.variance) + std::log(2 * std::numbers::pi * law.variance)) / 2;
    if (law.push == 0) {
        return normal;
    }
    const double rate = 1 - (law.push * gap / law.variance);
    const double z = rate * std::sqrt(law.variance) / std::abs(law.push);
    if (z > 30) {  // The asymptotic series of Mills' ratio.
        return normal + std::log((1 - ((1 - (3 / (z * z))) / (z * z))) / rate);
    }
    return (((law.variance / (2 * law.push)) - gap) / law.push) +
           std::log(normal_cdf(-z) / std::abs(law.push));
}

double tail(const Law& law, double x, double sign) {
    const double normal = normal_cdf(sign * (x - law.mean) / std::sqrt(law.variance));
    return law.push == 0
               ? normal
               : std::max(normal - (sign * law.push * std::exp(log_density(law, x))), 0.0);
}

}  // namespace

double return_tail(const Model& model, double variance, double x, double sign) {
    return mixed(model, variance, [&](const Law& law) { return tail(law, x, sign); });
}

double return_tail_growth(const Model& model, double variance, double x, double sign) {
    return mixed(model, variance, [&](const Law& law) {
        return std::exp(law.mean + (law.variance / 2)) / (1 - law.push) *
               tail({law.mean + law.variance, law.variance, law.push / (1 - law.push)}, x, sign);
    });
}

double return_log_density(const Model& model, double variance, double x) {
    const double chance = model.params.jump_rate * model.dt;
    const Law calm = calm_law(model, variance);
    if (chance == 0) {
        return log_density(calm, x);
    }
    return log_sum(std::log1p(-chance) + log_density(calm, x),
                   std::log(chance) + log_density(jump_law(model, calm), x));
}

}  // namespace hestoncore::detail
