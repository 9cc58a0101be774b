#include "hestoncore/forecast.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/parallel.hpp"
#include "hestoncore/simulate.hpp"
#include "risk/measures.hpp"
#include "risk/paths.hpp"

namespace hestoncore {
namespace detail {
namespace {

constexpr std::size_t max_horizon = 100'000;
constexpr std::size_t max_paths = 20'000'000;
/// Bands are read from about this many of the paths.
constexpr std::size_t band_paths = 20'000;

/// Reorders `values`, and returns the one at a probability.
std::vector<double>::iterator place_at(std::vector<double>& values, double level) {
    const auto rank = static_cast<std::ptrdiff_t>(level * static_cast<double>(values.size()));
    return values.begin() + std::clamp(rank, {0}, std::ssize(values) - 1);
}

/// Only the values from the level `sorted` on are searched, if those below are known to be less.
double quantile(std::vector<double>& values, double level, double sorted = 0) {
    const auto position = place_at(values, level);
    std::nth_element(place_at(values, sorted), position, values.end());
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

SampleQuantile sample_quantile(std::vector<double>& values, double below, double level,
                               double fewest) {
    const double nearer = std::min(tail_of(level), level);
    if (nearer * static_cast<double>(values.size()) < fewest - 0.001) {
        refuse("a level of ", level, " needs at least ", std::llround(fewest / nearer),
               " paths, but there are ", values.size());
    }
    const double low = quantile(values, below - (nearer / 4));
    const double middle = quantile(values, below, below - (nearer / 4));
    return {middle, 2 * (quantile(values, below + (nearer / 4), below) - low) / nearer};
}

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
        if (paths.was_bounded(path)) {
            result.bounded_paths.push_back(path);
        }
    }
    return result;
}

BoundedRisk path_risk(const Forecast& forecast, double level, Side side) {
    const std::vector<double>& log_returns = forecast.log_returns;
    const std::size_t models = forecast.models;
    const double tail = tail_of(level);
    const double sign = sign_of(side);
    if (models == 0 || log_returns.size() % models != 0) {
        refuse("the paths do not divide among the models");
    }
    std::vector<double> scratch = log_returns;
    const auto [x, sparsity] = sample_quantile(scratch, sign > 0 ? tail : level, level);
    const std::size_t each = log_returns.size() / models;
    const double share = 1 / static_cast<double>(each);
    Average beyond(models, each);
    Average excess(models, each);
    for (std::size_t path = 0; path < log_returns.size(); ++path) {
        if (sign * (x - log_returns[path]) > 0) {
            beyond.add(path / each, share, 1);
            excess.add(path / each, share, sign * (std::exp(x) - std::exp(log_returns[path])));
        }
    }
    double bounded = 0;
    for (const std::size_t path : forecast.bounded_paths) {
        if (path < log_returns.size() && sign * (x - log_returns[path]) >= 0) {
            bounded += loss(log_returns[path], sign) / static_cast<double>(log_returns.size());
        }
    }
    return with_share(risk_at(x, sign, tail, beyond, excess, 1 / sparsity), tail, bounded);
}

}  // namespace detail

Risk Forecast::risk(double level, Side side) const { return detail::path_risk(*this, level, side); }

double Forecast::share_at_bound(double level, Side side) const {
    return detail::path_risk(*this, level, side).share_at_bound;
}

}  // namespace hestoncore
