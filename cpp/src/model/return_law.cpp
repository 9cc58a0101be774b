#include "model/return_law.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/distributions.hpp"
#include "base/quadrature.hpp"
#include "model/gain_bound.hpp"
#include "model/step_law.hpp"

namespace hestoncore::detail {
namespace {

using baseline::ScalarLaw;

constexpr double per_root_two_pi = std::numbers::inv_sqrtpi / std::numbers::sqrt2;

/// With a jump the return is normal plus push times an exponential. If f is its density, its CDF is
/// the normal one less push f.
double jump_tail(const ScalarLaw& law, double variance, double excess, double sign) {
    const auto branches = law.given(variance, excess);
    const double normal = normal_cdf(sign * branches.jump_normal_score());
    const double push = law.coefficients().jump_push;
    if (push == 0) {
        return normal;
    }
    const double density = per_root_two_pi * std::exp2(log2(branches.return_given_jump()));
    return std::max(normal - (sign * push * density), 0.0);
}

// Weighting a return by exp(return) keeps it in its family: a normal mean rises by the variance,
// and a push p becomes p / (1 - p). So the mean of exp(return) on a tail is its whole mean times
// the weighted law's tail.

double jump_tail_excess(const ScaledModel& model, double variance, double x, double sign) {
    const ScalarLaw law(model.law());
    const double unit = model.unit();
    Coefficients<double> weighted = law.coefficients();
    const double kept = 1 - (unit * weighted.jump_push);
    weighted.jump_push /= kept;
    const double growth = std::exp(
        weighted.drift + (unit * (weighted.jump_mean + (unit * weighted.jump_variance / 2))));
    const double shifted = law.excess(x) - (unit * law.variance_with_jump(variance));
    const ScalarLaw weighted_law(weighted, {true, law.has_variance_jumps()});
    return sign * ((std::exp(x) * jump_tail(law, variance, law.excess(x), sign)) -
                   (growth / kept * jump_tail(weighted_law, variance, shifted, sign)));
}

double calm_tail_excess(const ScaledModel& model, double variance, double x, double sign) {
    const ScalarLaw law(model.law());
    const double sd = model.unit() * std::sqrt(variance);
    const double drift = law.coefficients().drift;
    if (!law.has<Role::shock>()) {
        return bounded_excess(
            [&](double y) { return normal_tail_excess(drift - (sd * sd / 2), sd, y, sign); }, x,
            sign);
    }
    const auto score = [&](double y) {
        return law.given(variance, law.excess(y)).calm_normal_score();
    };
    const double edge = score(x);
    const double bound = sign > 0 ? HUGE_VAL : score(largest_log_return());
    // Gauss-Legendre in the normal variable behind the shock, to the bound or to where its density
    // has vanished.
    static const auto rule = gauss_legendre(10);
    constexpr double reach = 6;
    const double near = sign * std::min(sign * edge, reach);
    const double far =
        std::min(-sign * std::hypot(std::min(sign * edge, 0.0), reach), std::max(bound, near));
    const int panels = sign * edge > 0 ? 3 : 1;
    const double radius = (far - near) / (2 * panels);
    double total = 0;
    for (int panel = 0; panel < panels; ++panel) {
        for (const auto& [point, weight] : rule) {
            const double e = near + (radius * ((2 * panel) + 1 + point));
            const double y = drift + (sd * (law.shock(e) - (sd / 2)));
            total += weight * std::exp(-e * e / 2) * std::abs(std::expm1(y - x));
        }
    }
    return (std::exp(x) * per_root_two_pi * total * std::abs(radius)) +
           (normal_cdf(-bound) * (max_step_growth - std::exp(x)));
}

}  // namespace

double return_log_density(const ScaledModel& model, double variance, double x) {
    const ScalarLaw law(model.law());
    const auto branches = law.given(variance, law.excess(x));
    const double log2_density = model.has_jumps() ? branches.log2_density() : log2(branches.calm());
    return (std::numbers::ln2 * log2_density) + model.log_normaliser();
}

double return_tail(const ScaledModel& model, double variance, double x, double sign) {
    const ScalarLaw law(model.law());
    const double chance = law.coefficients().jump_chance;
    // The return's law does not depend on the variance's noise, whose factor is dear.
    const auto branches = law.given(variance, 1.0, law.excess(x), nullptr);
    const double calm = normal_cdf(sign * branches.calm_normal_score());
    return ((1 - chance) * calm) +
           (chance > 0 ? chance * jump_tail(law, variance, law.excess(x), sign) : 0);
}

double return_tail_excess(const ScaledModel& model, double variance, double x, double sign) {
    const double chance = model.law().base.jump_chance;
    const auto with_jump = [&](double y) { return jump_tail_excess(model, variance, y, sign); };
    return ((1 - chance) * calm_tail_excess(model, variance, x, sign)) +
           (chance > 0 ? chance * bounded_excess(with_jump, x, sign) : 0);
}

}  // namespace hestoncore::detail
