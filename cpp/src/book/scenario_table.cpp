#include <algorithm>
#include <cmath>
#include <utility>

#include "base/checks.hpp"
#include "book/scenarios.hpp"
#include "book/table.hpp"

namespace hestoncore::detail {
namespace {

constexpr double days_a_year = 365;
constexpr double longest_days = 1e6;

double step_of(const TrackerState& tracker) { return tracker.base_models[0].dt; }

/// Whether the steps are the days of a week with five or six prices, or of one with seven.
bool has_weekdays(const TrackerState& tracker) {
    return step_of(tracker) >= 1.0 / 300 && step_of(tracker) < 1.0 / 200;
}

bool has_all_days(const TrackerState& tracker) {
    return step_of(tracker) > 1.0 / 400 && step_of(tracker) < 1.0 / 300;
}

}  // namespace

float simple_return_of(double log_return) {
    // Single precision ends at exp(88).
    return static_cast<float>(std::expm1(std::min(log_return, 80.0)));
}

Quotes quotes_of(const BookState& book) {
    Quotes found{book.names, {}, {}, book.smiles};
    for (const auto& tracker : book.trackers) {
        found.prices.push_back(tracker->reader.close.value_or(0));
        found.volatilities.push_back(std::sqrt(tracker->latest.variance));
    }
    for (const auto& [name, price] : book.fixed) {
        found.names.push_back(name);
        found.prices.push_back(price);
        found.volatilities.push_back(0);
    }
    return found;
}

ScenarioTable::ScenarioTable(const BookState& book, const ScenarioSettings& settings)
    : quotes(quotes_of(book)),
      trackers(book.trackers),
      steps(book.size(), settings.horizon),
      paths(settings.paths),
      stride((((paths - 1) / scenario_block) + 1) * scenario_block),
      bounded_from(book.size(), HUGE_VALF),
      random(Random(settings.seed).split(book.steps)) {
    const bool in_weekdays =
        std::ranges::any_of(trackers, [](auto& x) { return has_weekdays(*x); });
    const double usual = in_weekdays ? 7.0 / 5 : days_a_year * step_of(*trackers[0]);
    const double days = settings.days.value_or(usual * static_cast<double>(settings.horizon));
    if (!(days > 0 && days <= longest_days * usual)) {
        refuse("days must be those that the horizon spans, but is ", days);
    }
    years = days / days_a_year;
    for (std::size_t i = 0; i < assets(); ++i) {
        if (in_weekdays && has_all_days(*trackers[i])) {
            steps[i] = std::max(settings.horizon, static_cast<std::size_t>(std::llround(days)));
        }
    }
}

std::span<const float> ScenarioTable::row(std::size_t asset) const {
    require_count("an asset's place", asset, 0, assets() - 1);
    return std::span(returns).subspan(asset * stride, paths);
}

const float* ScenarioTable::moves_of(std::optional<std::size_t> asset) const {
    return asset && *asset < assets() ? row(*asset).data() : nullptr;
}

ScenarioTable given_moves(ScenarioTable start, std::span<const double> returns) {
    require_finite("the returns", returns);
    const std::size_t n = start.assets();
    start.origin = ScenarioTable::Origin::past;
    start.paths = returns.size() / n;
    start.remainders = round_up(start.paths, max_lanes);
    start.stride = 2 * start.remainders;
    start.returns.assign(n * start.stride, 0);
    for (std::size_t k = 0; k < start.paths * n; ++k) {
        const std::size_t place = (k % n * start.stride) + (k / n);
        const double x = std::clamp(returns[k], -1.0, 1e30);
        start.returns[place] = static_cast<float>(x);
        start.returns[place + start.remainders] = static_cast<float>(x - start.returns[place]);
    }
    return start;
}

void require_moves(const BookState& book, std::span<const Move> moves) {
    std::vector<bool> moved(book.size());
    for (const auto& [asset, simple_return] : moves) {
        book.require_asset(asset);
        if (!(simple_return > -1 && simple_return < 1e30)) {
            refuse("the move of '", book.names[asset],
                   "' must be a simple return above -1, such as -0.1, but is ", simple_return);
        }
        if (moved[asset]) {
            refuse("'", book.names[asset], "' has two moves");
        }
        moved[asset] = true;
    }
}

ScenarioTable shifted(const BookState& book, std::span<const Move> moves,
                      const ShiftSettings& settings) {
    require_moves(book, moves);
    require_non_negative("days", settings.days);
    if (!(std::abs(settings.volatility) < 1)) {
        refuse("volatility must be a fraction, such as 0.05 for five points, but is ",
               settings.volatility);
    }
    std::vector<double> returns(book.size());
    for (const auto& [asset, simple_return] : moves) {
        returns[asset] = simple_return;
    }
    ScenarioTable table = given_moves(ScenarioTable(book, {}), returns);
    table.origin = ScenarioTable::Origin::shift;
    table.years = settings.days / days_a_year;
    table.added_volatility = settings.volatility;
    std::ranges::fill(table.steps, 0);
    return table;
}

ScenarioTable real_moves(ScenarioTable start, const BookState& later) {
    std::vector<double> returns;
    for (std::size_t i = 0; i < start.assets(); ++i) {
        const TrackerState& tracker = *later.trackers[i];
        returns.push_back((tracker.reader.close.value_or(0) / start.quotes.prices[i]) - 1);
        start.later_variances.push_back(tracker.current_variance());
    }
    return given_moves(std::move(start), returns);
}

}  // namespace hestoncore::detail
