#include "return_law.hpp"

#include <cmath>
#include <numbers>

#include "distributions.hpp"
#include "equations.hpp"

namespace hestoncore::detail {
namespace {

using Normal = Gaussian<double>;

Normal calm_law(const Model& model, double variance) {
    return {(model.params.mu - (variance / 2)) * model.dt, variance * model.dt};
}

Normal jump_law(const Model& model, const Normal& calm) {
    const Params& p = model.params;
    return {calm.mean + p.jump_mean, calm.variance + (p.jump_sd * p.jump_sd)};
}

/// Averages `value(law)` over a jump and none.
double mixed(const Model& model, double variance, const auto& value) {
    const double chance = model.params.jump_rate * model.dt;
    const Normal calm = calm_law(model, variance);
    return ((1 - chance) * value(calm)) + (chance > 0 ? chance * value(jump_law(model, calm)) : 0);
}

double tail(const Normal& law, double x, double sign) {
    return normal_cdf(sign * (x - law.mean) / std::sqrt(law.variance));
}

double log_density(const Normal& law, double x) {
    const double gap = x - law.mean;
    return -((gap * gap / law.variance) + std::log(2 * std::numbers::pi * law.variance)) / 2;
}

}  // namespace

double return_tail(const Model& model, double variance, double x, double sign) {
    return mixed(model, variance, [&](const Normal& law) { return tail(law, x, sign); });
}

double return_tail_growth(const Model& model, double variance, double x, double sign) {
    return mixed(model, variance, [&](const Normal& law) {
        return std::exp(law.mean + (law.variance / 2)) *
               tail({law.mean + law.variance, law.variance}, x, sign);
    });
}

double return_log_density(const Model& model, double variance, double x) {
    const double chance = model.params.jump_rate * model.dt;
    const Normal calm = calm_law(model, variance);
    if (chance == 0) {
        return log_density(calm, x);
    }
    return log_sum(std::log1p(-chance) + log_density(calm, x),
                   std::log(chance) + log_density(jump_law(model, calm), x));
}

}  // namespace hestoncore::detail
