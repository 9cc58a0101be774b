// A scenario has a return and no path. It takes its variances from one of the tracker's own paths
// with nearly that return, so the two move together as they do in the model.
#include "book/valuation/expected_variance.hpp"

#include <algorithm>
#include <cmath>

#include "pricing/model.hpp"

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

bool has_events(const TrackerState& tracker) {
    return tracker.reader.known.timetable && !tracker.reader.known.timetable->kinds.empty();
}

double next_variance(const TrackerState& tracker, const Known& known) {
    return std::pow(tracker.next_return(known)->volatility(), 2);
}

}  // namespace

ExpectedVariance::ExpectedVariance(const TrackerState& tracker) : tracker_(tracker) {
    const double share = 1 / static_cast<double>(tracker.base_models.size());
    for (const Model& model : tracker.base_models) {
        const Params& p = model.params;
        const double mean = p.jump_mean + (p.jump_slope * p.variance_jump_mean);
        kappa_ += share * p.kappa;
        pull_ += share * ((p.kappa * p.theta) + (p.jump_rate * p.variance_jump_mean));
        jumps_ += share * p.jump_rate * ((mean * mean) + (p.jump_sd * p.jump_sd));
        rho_ += share * p.rho;
    }
    // Unlike the tracker's own mean, the paths' is scaled by any implied volatility that it reads.
    const auto paths = tracker.paths({.horizon = 1, .paths = 100 * tracker.base_models.size()});
    for (std::size_t path = 0; path < paths->size(); ++path) {
        start_ += paths->next_variance(path) / static_cast<double>(paths->size());
    }
    if (has_events(tracker)) {
        ordinary_ = next_variance(tracker, {}) / (tracker.current_variance() + jumps_);
    }
}

double ExpectedVariance::month_from(double variance) const {
    return ordinary_ * (std::lerp(pull_ / kappa_, variance, mean_decay(kappa_, month)) + jumps_);
}

std::vector<ExpectedVariance::EventStep> ExpectedVariance::events(double longest) const {
    std::vector<EventStep> found;
    KnownReader ahead = tracker_.reader.known;
    const double start = ahead.row_time;
    for (std::size_t step = 0;
         has_events(tracker_) && ahead.row_time - start < longest * seconds_a_year; ++step) {
        Known known = ahead.advance();
        if (known.events != 0 || known.after_events != 0) {
            const double with = next_variance(tracker_, known);
            known.events = known.after_events = 0;
            const double more = (with / next_variance(tracker_, known)) - 1;
            const double years = (ahead.row_time - start) / seconds_a_year;
            const double then =
                ordinary_ * (std::lerp(pull_ / kappa_, start_, std::exp(-kappa_ * years)) + jumps_);
            found.push_back({step, years, std::max(more, 0.0) * then * tracker_.base_models[0].dt});
        }
    }
    return found;
}

// A move is measured from the path's own start, since the market knows today's variance where the
// filter is in doubt.
Buffer<float> ExpectedVariance::index_returns(const ScenarioTable& table, std::size_t asset) const {
    Buffer<float> found(table.stride);
    const auto index_return = [&](double before, double after) {
        return static_cast<float>(std::sqrt(month_from(after) / month_from(before)) - 1);
    };
    if (!table.later_variances.empty()) {
        std::fill_n(found.begin(), table.paths,
                    index_return(tracker_.current_variance(), table.later_variances[asset]));
        return found;
    }
    const Random random = table.random.split(3).split(asset);
    const auto own =
        outcomes_by_return(tracker_, table.steps[asset],
                           std::clamp(table.paths, fewest_paths, most_paths), random.split(0));
    const auto count = static_cast<double>(own.size());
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
        found[path] = index_return(near.before, near.after * (r * edge > 0 ? r / edge : 1));
    }
    return found;
}

}  // namespace hestoncore::detail
