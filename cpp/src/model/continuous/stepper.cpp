#include "model/continuous/stepper.hpp"

#include <algorithm>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "hestoncore/simulate.hpp"
#include "model/continuous/step_scale.hpp"
#include "model/gain_bound.hpp"

namespace hestoncore::detail {
namespace {

/// A step is simulated in parts, in each of which kappa dt and sigma² dt are at most this.
constexpr double finest_change = 0.02;
constexpr double most_parts = 10'000;

}  // namespace

Stepper::Stepper(const Diffusion& model) : model_(model) {
    require_possible(model);
    if (model.family == Family::heston) {
        factors_.emplace(model);
        return;
    }
    const auto [kappa, theta, sigma] = model.factors[0];
    const double parts = std::ceil(std::max(kappa, sigma * sigma) * model.dt / finest_change);
    if (parts > most_parts) {
        refuse("kappa and sigma² must be below ", most_parts * finest_change / model.dt,
               " at this time step; use a shorter one");
    }
    parts_ = static_cast<int>(parts);
    kept_ = std::exp(-kappa * model.dt / parts);
}

void Stepper::start(std::span<double> state, Stream& stream) const {
    const auto [kappa, theta, sigma] = model_.factors[0];
    const double precision = std::min(2 * kappa / (sigma * sigma), 1e12);
    if (factors_) {
        for (std::size_t i = 0; i < state.size(); ++i) {
            state[i] = (*factors_)[i].draw_stationary(stream);
        }
    } else if (model_.family == Family::exp_ou) {
        state[0] = std::exp(2 * (theta + (stream.normal() / std::sqrt(precision))));
    } else {
        state[0] = std::pow(theta * precision / stream.gamma(1 + precision), 2);
    }
}

Stepper::Step Stepper::advance(std::span<double> state, Stream& stream, double root) const {
    if (!factors_) {
        return refined(state[0], stream);
    }
    Bridge sum;
    double integral = 0;
    for (std::size_t i = 0; i < state.size(); ++i) {
        const double next = (*factors_)[i].draw(state[i], stream);
        const Bridge own = (*factors_)[i].bridge(state[i], next);
        integral += stream.inverse_gaussian(own.mean, own.variance);
        sum += own;
        state[i] = next;
    }
    const auto [rate, mean, sd] = model_.jumps;
    const auto count = static_cast<double>(rate > 0 ? stream.poisson(rate * model_.dt) : 0);
    const double jumps = count > 0 ? (count * mean) + (std::sqrt(count) * sd * stream.normal()) : 0;
    const double own = factors_->draw_diffusion(sum, integral, stream) + jumps;
    return {unstretched(model_, own, 1 / root), root * root * integral / model_.dt, root * jumps};
}

Stepper::Step Stepper::refined(double& variance, Stream& stream) const {
    const auto [kappa, theta, sigma] = model_.factors[0];
    const double dt = model_.dt / parts_;
    const double sd = sigma * std::sqrt(dt * kept_);
    const double own = std::sqrt(1 - (model_.rho * model_.rho));
    double volatility = std::sqrt(variance);
    Step step{model_.mu * model_.dt, 0};
    for (int part = 0; part < parts_; ++part) {
        const double shock = stream.normal();
        const double move = volatility * ((model_.rho * shock) + (own * stream.normal()));
        step.log_return += (model_.beta * variance * dt) + (std::sqrt(dt) * move);
        step.variance += variance / parts_;
        volatility =
            model_.family == Family::exp_ou
                ? std::exp(theta + (kept_ * (std::log(volatility) - theta)) + (sd * shock))
                : (theta + (kept_ * (volatility - theta))) * std::exp(sd * (shock - (sd / 2)));
        variance = volatility * volatility;
    }
    return step;
}

DiffusionPath simulate_diffusion(const Diffusion& model, std::span<const double> start,
                                 std::size_t steps, std::uint64_t seed, const Execution& execution,
                                 std::span<const Known> known) {
    require_count("the number of known steps", known.size(), known.empty() ? 0 : steps, steps);
    const Stepper stepper(model);
    require_count("steps", steps, 1, max_steps);
    // A stream that no filter uses, so that data and filter may share a seed.
    Stream stream(Random(seed).split(max_steps + 1));
    std::vector<double> state(model.factors.size());
    if (start.empty()) {
        stepper.start(state, stream);
    } else {
        require_count("the number of values in v0", start.size(), state.size(), state.size());
        require_positive("v0", start);
        std::ranges::copy(start, state.begin());
    }
    const std::vector<double> zeros(steps);
    DiffusionPath path{zeros, zeros, zeros, state};
    path.states.reserve((steps + 1) * state.size());
    for (std::size_t k = 0; k < steps; ++k) {
        poll(execution);
        const auto step =
            stepper.advance(state, stream, root_scale(model, known.empty() ? Known{} : known[k]));
        path.log_returns[k] = std::min(step.log_return, largest_log_return());
        path.variance[k] = step.variance;
        path.jumps[k] = step.jumps;
        path.states.insert(path.states.end(), state.begin(), state.end());
    }
    return path;
}

}  // namespace hestoncore::detail
