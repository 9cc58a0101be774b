#include "model/continuous/diffusion.hpp"

#include <algorithm>
#include <cmath>

#include "base/checks.hpp"

namespace hestoncore::detail {

double total_theta(const Diffusion& model) {
    double total = 0;
    for (const Factor& factor : model.factors) {
        total += factor.theta;
    }
    return total;
}

StepShares::StepShares(double pull)
    : kept(std::exp(-pull)),
      average(-std::expm1(-pull) / pull),
      of_end(average * (1 + kept) / 2),
      of_average(pull < 1e-3 ? (1.0 / 3) - (pull / 4)
                             : (1 - (2 * average) + of_end) / (pull * pull)),
      shared(average * average / 2),
      with_shock(pull < 1e-3 ? 0.5 - (pull / 6) : (1 - average) / pull) {}

bool is_possible(const Diffusion& model) {
    const auto within = [](double x) { return x > 1e-100 && x < 1e100; };
    const auto sound = [&](const Factor& f) {
        return within(f.kappa) && f.sigma >= 0 && f.sigma < 1e100 &&
               (model.family == Family::exp_ou ? std::abs(f.theta) < 100 : within(f.theta));
    };
    const auto [rate, mean, sd] = model.jumps;
    if (!(rate >= 0 && rate * model.dt <= most_expected_jumps && sd >= 0 &&
          std::abs(mean) + sd < 1e100 && (rate == 0 || model.family == Family::heston))) {
        return false;
    }
    const bool lone = model.factors.size() == 1;
    return within(model.dt) && std::isfinite(model.mu + model.beta) && std::abs(model.rho) < 1 &&
           !model.factors.empty() && (lone || (model.family == Family::heston && model.rho == 0)) &&
           std::ranges::all_of(model.factors, sound);
}

void require_possible(const Diffusion& model) {
    if (model.jumps.rate * model.dt > most_expected_jumps) {
        refuse("jump_rate must be at most ", most_expected_jumps / model.dt,
               " at this time step, but is ", model.jumps.rate);
    }
    if (!is_possible(model)) {
        refuse("the parameters or the time step are too extreme to compute with");
    }
}

}  // namespace hestoncore::detail
