#include "model/continuous/stepper.hpp"

#include <algorithm>
#include <numeric>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "hestoncore/simulate.hpp"
#include "model/continuous/step_scale.hpp"
#include "model/gain_bound.hpp"

namespace hestoncore::detail {
namespace {

/// A step is cut into parts over which neither kappa nor sigma² amounts to more than this.
constexpr double finest_change = 0.02;
constexpr double most_parts = 10'000;
constexpr std::size_t paths_per_task = 1024;

class DiffusionPaths final : public Paths {
   public:
    DiffusionPaths(std::span<const Diffusion> models, std::span<const double> states,
                   std::size_t each, KnownReader ahead)
        : steppers_(models.begin(), models.end()),
          ahead_(std::move(ahead)),
          each_(each),
          width_(models[0].factors.size()),
          totals_(each * models.size()) {
        const std::size_t starts = states.size() / (models.size() * width_);
        for (std::size_t path = 0; path < totals_.size(); ++path) {
            const std::size_t row = (path / each * starts) + (path % each % starts);
            const auto state = states.subspan(row * width_, width_);
            states_.insert(states_.end(), state.begin(), state.end());
        }
    }

    void advance(const Random& random, int threads) override {
        const double largest = largest_log_return();
        const Known known = ahead_.advance();
        std::vector<double> roots(steppers_.size());
        std::ranges::transform(steppers_, roots.begin(),
                               [&](const Stepper& own) { return root_scale(own.model(), known); });
        for_each_part(((size() - 1) / paths_per_task) + 1, threads, [&](std::size_t part) {
            Stream stream(random.split(part));
            const std::size_t end = std::min((part + 1) * paths_per_task, size());
            for (std::size_t path = part * paths_per_task; path < end; ++path) {
                const auto state = std::span(states_).subspan(path * width_, width_);
                const auto step =
                    steppers_[path / each_].advance(state, stream, roots[path / each_]);
                Total& total = totals_[path];
                total = {total.log_return + std::min(step.log_return, largest),
                         total.variance + step.variance, step.variance,
                         total.was_bounded || step.log_return > largest};
            }
        });
        ++steps_;
    }

    [[nodiscard]] std::size_t size() const override { return totals_.size(); }
    [[nodiscard]] double log_return(std::size_t path) const override {
        return totals_[path].log_return;
    }
    [[nodiscard]] bool was_bounded(std::size_t path) const override {
        return totals_[path].was_bounded;
    }
    [[nodiscard]] double variance(std::size_t path) const override { return totals_[path].latest; }
    [[nodiscard]] double mean_variance(std::size_t path) const override {
        return totals_[path].variance / steps_;
    }
    [[nodiscard]] double next_variance(std::size_t path) const override {
        const auto state = std::span(states_).subspan(path * width_, width_);
        return std::accumulate(state.begin(), state.end(), 0.0);
    }

   private:
    struct Total {
        double log_return = 0;
        double variance = 0;
        double latest = 0;
        bool was_bounded = false;
    };

    std::vector<Stepper> steppers_;
    KnownReader ahead_;
    std::size_t each_;
    std::size_t width_;
    double steps_ = 0;
    std::vector<Total> totals_;
    std::vector<double> states_;
};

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

DiffusionPath simulate(const Diffusion& model, std::span<const double> start, std::size_t steps,
                       std::uint64_t seed, const Execution& execution,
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

std::unique_ptr<Paths> diffusion_paths(std::span<const Diffusion> models,
                                       std::span<const double> states, std::size_t each,
                                       const KnownReader& ahead) {
    require_positive("the states", states);
    if (models.empty() || states.size() % (models.size() * models[0].factors.size()) != 0) {
        refuse("the states do not divide among the models");
    }
    return std::make_unique<DiffusionPaths>(models, states, each, ahead);
}

Forecast forecast(std::span<const Diffusion> models, std::span<const double> states,
                  const ForecastSettings& settings, const Execution& execution) {
    require_count("the number of models", models.size(), 1, max_steps);
    const auto paths = diffusion_paths(models, states, paths_each(settings, models.size()));
    return follow(*paths, models.size(), settings, execution);
}

}  // namespace hestoncore::detail
