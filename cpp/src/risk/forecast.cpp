#include "hestoncore/forecast.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "hestoncore/simulate.hpp"
#include "risk/measures.hpp"
#include "risk/paths.hpp"
#include "risk/tracker_state.hpp"
#include "support/parallel.hpp"

namespace hestoncore {
namespace detail {
namespace {

constexpr std::size_t max_horizon = 100'000;
constexpr std::size_t max_paths = 20'000'000;
/// Bands are read from about this many of the paths.
constexpr std::size_t band_paths = 20'000;

/// The paths of all the models, in blocks that threads can share.
class TrackerPaths final : public Paths {
   public:
    TrackerPaths(const TrackerState& state, std::size_t each)
        : state_(state),
          each_(each),
          stride_((each + max_lanes - 1) / max_lanes * max_lanes),
          blocks_((each + block_size - 1) / block_size),
          variance_(stride_ * state.models.size(), 1.0F),
          latest_(variance_.size()),
          variance_total_(variance_.size()),
          return_total_(variance_.size()) {
        for (std::size_t model = 0; model < state.models.size(); ++model) {
            const auto start = state.filters[model].variances();
            for (std::size_t j = 0; j < each; ++j) {
                variance_[(model * stride_) + j] = start[((2 * j) + 1) * start.size() / (2 * each)];
            }
        }
    }

    void advance(const Random& random, int threads) override {
        const Keys keys = keys_from(random);
        for_each_part(state_.models.size() * blocks_, threads, [&](std::size_t part) {
            const std::size_t model = part / blocks_;
            const std::size_t first = (part % blocks_) * block_size;
            const Range range{(model * stride_) + first,
                              (model * stride_) + std::min(first + block_size, each_)};
            for (std::size_t j = range.begin; j < range.end; ++j) {
                latest_[j] = variance_[j];
                variance_total_[j] += variance_[j];
            }
            particle_kernels().simulate_step(state_.filters[model].law(), keys, variance_.data(),
                                             return_total_.data(), range);
        });
        ++steps_;
    }

    [[nodiscard]] std::size_t size() const override { return each_ * state_.models.size(); }

    [[nodiscard]] double log_return(std::size_t path) const override {
        const Model& model = state_.models[path / each_];
        return (steps_ * model.params.mu * model.dt) +
               (state_.filters[path / each_].model().unit() * return_total_[slot(path)]);
    }
    [[nodiscard]] double variance(std::size_t path) const override {
        return theta(path) * latest_[slot(path)];
    }
    [[nodiscard]] double mean_variance(std::size_t path) const override {
        return theta(path) * variance_total_[slot(path)] / steps_;
    }

   private:
    [[nodiscard]] std::size_t slot(std::size_t path) const {
        return (path / each_ * stride_) + (path % each_);
    }
    [[nodiscard]] double theta(std::size_t path) const {
        return state_.models[path / each_].params.theta;
    }

    const TrackerState& state_;
    std::size_t each_;
    std::size_t stride_;
    std::size_t blocks_;
    double steps_ = 0;
    Buffer<float> variance_;
    Buffer<float> latest_;
    Buffer<float> variance_total_;
    Buffer<float> return_total_;
};

/// Reorders `values`, and returns the one at a probability.
double quantile(std::vector<double>& values, double level) {
    const auto rank = static_cast<std::ptrdiff_t>(level * static_cast<double>(values.size()));
    const auto position = values.begin() + std::clamp(rank, {0}, std::ssize(values) - 1);
    std::ranges::nth_element(values, position);
    return *position;
}

void summarise(const Paths& paths, Forecast& result) {
    std::vector<double> variance(std::min(paths.size(), band_paths));
    std::vector<double> returns(variance.size());
    for (std::size_t i = 0; i < variance.size(); ++i) {
        const std::size_t path = paths.evenly_spaced(i, variance.size());
        variance[i] = paths.mean_variance(path);
        returns[i] = paths.log_return(path);
    }
    const double total = std::accumulate(variance.begin(), variance.end(), 0.0);
    result.volatility.push_back(std::sqrt(total / static_cast<double>(variance.size())));
    for (const double level : Forecast::band_levels) {
        result.volatility_bands.push_back(std::sqrt(quantile(variance, level)));
        result.return_bands.push_back(quantile(returns, level));
    }
}

}  // namespace

std::size_t paths_each(const ForecastSettings& settings, std::size_t models) {
    const auto [horizon, count, scenarios, seed] = settings;
    require_count("horizon", horizon, 1, max_horizon);
    require_count("paths", count, 100, max_paths);
    require_count("scenarios", scenarios, 0, std::min(count, max_steps / horizon));
    return (count + models - 1) / models;
}

Forecast follow(Paths& paths, std::size_t models, const ForecastSettings& settings,
                const Execution& execution) {
    const auto [horizon, count, scenarios, seed] = settings;
    Forecast result;
    result.models = models;
    const int threads = count < 16'384 ? 1 : thread_count(execution);
    // A stream that no filter uses, so that a tracker and its forecast may share a seed.
    const Random random = Random(seed).split(~std::uint64_t{1});
    result.scenario_returns.resize(scenarios * horizon);
    result.scenario_variance.resize(scenarios * horizon);
    for (std::size_t step = 0; step < horizon; ++step) {
        poll(execution);
        paths.advance(random.split(step), threads);
        summarise(paths, result);
        for (std::size_t i = 0; i < scenarios; ++i) {
            const std::size_t path = paths.evenly_spaced(i, scenarios);
            result.scenario_returns[(i * horizon) + step] = paths.log_return(path);
            result.scenario_variance[(i * horizon) + step] = paths.variance(path);
        }
    }
    result.log_returns.resize(paths.size());
    for (std::size_t path = 0; path < paths.size(); ++path) {
        result.log_returns[path] = paths.log_return(path);
    }
    return result;
}

Forecast forecast_from(const TrackerState& state, const ForecastSettings& settings,
                       const Execution& execution) {
    TrackerPaths paths(state, paths_each(settings, state.models.size()));
    return follow(paths, state.models.size(), settings, execution);
}

}  // namespace detail

Forecast forecast(const Tracker& tracker, const ForecastSettings& settings,
                  const Execution& execution) {
    return detail::forecast_from(tracker.state(), settings, execution);
}

Risk Forecast::risk(double level, Side side) const {
    const double tail = detail::tail_of(level);
    const double sign = detail::sign_of(side);
    const double nearer = std::min(tail, level);
    if (models == 0 || log_returns.size() % models != 0) {
        detail::refuse("the paths do not divide among the models");
    }
    if (nearer * static_cast<double>(log_returns.size()) < 9.999) {
        detail::refuse("a level of ", level, " needs at least ", std::llround(10 / nearer),
                       " paths, but there are ", log_returns.size());
    }
    std::vector<double> scratch = log_returns;
    const double below = sign > 0 ? tail : level;
    const double x = detail::quantile(scratch, below);
    const double width = detail::quantile(scratch, below + (nearer / 4)) -
                         detail::quantile(scratch, below - (nearer / 4));
    const std::size_t each = log_returns.size() / models;
    const double share = 1 / static_cast<double>(each);
    detail::Average beyond(models, each);
    detail::Average excess(models, each);
    for (std::size_t path = 0; path < log_returns.size(); ++path) {
        if (sign * (x - log_returns[path]) > 0) {
            beyond.add(path / each, share, 1);
            excess.add(path / each, share, sign * (std::exp(x) - std::exp(log_returns[path])));
        }
    }
    return detail::risk_at(x, sign, tail, beyond, excess, nearer / 2 / width);
}

}  // namespace hestoncore
