// A scenario has a return and no path. It takes its variances from one of the tracker's own paths
// with nearly that return, so the two move together as they do in the model.
#include "book/valuation/variance_moves.hpp"

#include <algorithm>
#include <cmath>

namespace hestoncore::detail {
namespace {

constexpr std::size_t fewest_paths = 20'000;
constexpr std::size_t most_paths = 200'000;
/// A scenario takes a path whose rank is within this share of the paths further out, plus a few.
constexpr double near_share = 0.1;
constexpr double fewest_near = 8;
constexpr double seconds_a_year = 365.0 * 24 * 60 * 60;

struct Outcome {
    float simple_return;
    float before;
    float after;
};

std::vector<Outcome> outcomes_by_return(const TrackerState& tracker, std::size_t steps,
                                        std::size_t count, const Random& random) {
    const auto paths = tracker.paths({.horizon = steps, .paths = count});
    std::vector<Outcome> found(paths->size());
    for (std::size_t path = 0; path < found.size(); ++path) {
        found[path].before = static_cast<float>(paths->next_variance(path));
    }
    for (std::size_t step = 0; step < steps; ++step) {
        paths->advance(random.split(step), 1);
    }
    for (std::size_t path = 0; path < found.size(); ++path) {
        found[path].simple_return = simple_return_of(paths->log_return(path));
        found[path].after = static_cast<float>(paths->next_variance(path));
    }
    std::ranges::sort(found, {}, &Outcome::simple_return);
    return found;
}

}  // namespace

VarianceMoves::VarianceMoves(const ScenarioTable& table, std::size_t asset, double longest)
    : before(table.stride), after(table.stride), years_(table.years), steps_(table.steps[asset]) {
    const TrackerState& tracker = *table.trackers[asset];
    const double share = 1 / static_cast<double>(tracker.base_models.size());
    for (const Model& model : tracker.base_models) {
        const Params& p = model.params;
        const double mean = p.jump_mean + (p.jump_slope * p.variance_jump_mean);
        kappa_ += share * p.kappa;
        pull_ += share * ((p.kappa * p.theta) + (p.jump_rate * p.variance_jump_mean));
        jumps_ += share * p.jump_rate * ((mean * mean) + (p.jump_sd * p.jump_sd));
    }
    find_events(tracker, longest);
    if (table.later_variances.empty()) {
        match_paths(table, asset);
    } else {
        start_ = tracker.current_variance();
        std::fill_n(before.begin(), table.remainders, static_cast<float>(start_));
        std::fill_n(after.begin(), table.remainders,
                    static_cast<float>(table.later_variances[asset]));
    }
}

void VarianceMoves::find_events(const TrackerState& tracker, double longest) {
    KnownReader ahead = tracker.reader.known;
    if (!ahead.timetable || ahead.timetable->kinds.empty()) {
        return;
    }
    const double start = ahead.row_time;
    for (std::size_t step = 0; ahead.row_time - start < longest * seconds_a_year; ++step) {
        Known known = ahead.advance();
        if (known.events != 0 || known.after_events != 0) {
            const double with = tracker.next_return(known)->volatility();
            known.events = known.after_events = 0;
            const double ratio = with / tracker.next_return(known)->volatility();
            events_.push_back({step, (ahead.row_time - start) / seconds_a_year,
                               ((ratio * ratio) - 1) * tracker.base_models[0].dt});
        }
    }
}

void VarianceMoves::match_paths(const ScenarioTable& table, std::size_t asset) {
    const Random random = table.random.split(3).split(asset);
    const auto own =
        outcomes_by_return(*table.trackers[asset], steps_,
                           std::clamp(table.paths, fewest_paths, most_paths), random.split(0));
    const auto count = static_cast<double>(own.size());
    for (const Outcome& outcome : own) {
        start_ += outcome.before / count;
    }
    const auto returns = table.row(asset);
    const Random jitter = random.split(1);
    for (std::size_t path = 0; path < returns.size(); ++path) {
        const float r = returns[path];
        const auto rank = static_cast<double>(
            std::ranges::lower_bound(own, r, {}, &Outcome::simple_return) - own.begin());
        const double reach = fewest_near + (near_share * std::min(rank, count - rank));
        const double middle = std::clamp(rank, reach, count - 1 - reach);
        const Outcome& near =
            own[static_cast<std::size_t>(middle + (reach * ((2 * jitter.uniform(path)) - 1)))];
        // Beyond every path, the variance goes on growing with the return.
        const float edge = std::clamp(r, own.front().simple_return, own.back().simple_return);
        before[path] = near.before;
        after[path] = near.after * (r * edge > 0 ? r / edge : 1);
    }
}

ExpectedVariance VarianceMoves::expected_variance(double from, double until,
                                                  std::size_t first_step) const {
    const double life = until - from;
    if (life <= 0) {
        return {};
    }
    double scale = 1;
    for (const EventStep& event : events_) {
        scale +=
            event.step >= first_step && event.time <= until * (1 + 1e-9) ? event.added / life : 0;
    }
    const double kept = -std::expm1(-kappa_ * life) / (kappa_ * life);
    return {std::abs(scale) * kept, (std::abs(scale) * (1 - kept) * pull_ / kappa_) + jumps_};
}

double VarianceMoves::volatility(double life) const {
    const auto [slope, intercept] = now(life);
    return std::sqrt((slope * start_) + intercept);
}

}  // namespace hestoncore::detail
