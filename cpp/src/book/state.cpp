#include "book/state.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "risk/return_mixture.hpp"

namespace hestoncore::detail {
namespace {

bool is_paired(const StepReader& before) {
    return before.missing + (before.skips_unchanged ? before.unchanged : 0) <= most_missing_paired;
}

/// A twin has parted from its leader while their variances differ by more than this factor.
constexpr double most_variance_gap = 2.25;

/// The leader's score, moved by the gap between the two returns in standard deviations.
double twin_score(const Twin& twin, const BookState& book, std::span<const Row> rows,
                  double leader_score) {
    const auto log_return = [&](std::size_t i) {
        return std::log(rows[i].close / book.trackers[i]->reader.close.value_or(1));
    };
    const TrackerState& leader = *book.trackers[twin.leader];
    const double years = static_cast<double>(leader.reader.missing + 1) * leader.base_models[0].dt;
    const double sd = leader.next_return(rows[twin.leader].time)->volatility() * std::sqrt(years);
    const double gap = (log_return(twin.asset) / twin.ratio) - log_return(twin.leader);
    return std::copysign(1.0, twin.ratio) * (leader_score + (gap / sd));
}

}  // namespace

BookState::BookState(std::vector<std::string> given_names,
                     std::vector<std::shared_ptr<const TrackerState>> given_trackers,
                     Dependence joined)
    : names(std::move(given_names)),
      trackers(std::move(given_trackers)),
      dependence(std::move(joined)) {
    require_count("the number of names", size(), dependence.size(), dependence.size());
    require_count("the number of trackers", trackers.size(), size(), size());
    std::set<std::string_view> seen;
    for (std::size_t i = 0; i < size(); ++i) {
        if (!seen.insert(names[i]).second) {
            refuse("two assets are named '", names[i], "'");
        }
        if (!trackers[i]->reader.close) {
            refuse("'", names[i], "' has no price");
        }
    }
}

void BookState::require_asset(std::size_t asset) const {
    require_count("an asset's place", asset, 0, size() - 1);
}

void BookState::add(const Twin& twin) {
    require_asset(twin.asset);
    require_asset(twin.leader);
    require_positive("a twin's ratio, less its sign,", std::abs(twin.ratio));
    const auto clashes = [&](const Twin& other) {
        return other.asset == twin.asset || other.asset == twin.leader ||
               other.leader == twin.asset;
    };
    if (twin.asset == twin.leader || std::ranges::any_of(twins, clashes)) {
        refuse("'", names[twin.asset], "' cannot be a twin of '", names[twin.leader], "'");
    }
    twins.push_back(twin);
}

void BookState::add_fixed(const std::string& name, double price) {
    require_positive("a fixed price", price);
    if (std::ranges::find(names, name) != names.end() || !fixed.emplace(name, price).second) {
        refuse("two assets are named '", name, "'");
    }
}

void BookState::mark(std::size_t asset, const PricingModel& smile) {
    const TrackerState& own = tracker(asset);
    smiles[names[asset]] = {smile, own.reader.close.value_or(0), own.current_variance()};
}

std::vector<Twin> BookState::close_twins() const {
    std::vector<Twin> found = twins;
    std::erase_if(found, [&](const Twin& twin) {
        const double gap = trackers[twin.asset]->latest.variance /
                           (twin.ratio * twin.ratio * trackers[twin.leader]->latest.variance);
        return !(std::max(gap, 1 / gap) < most_variance_gap);
    });
    return found;
}

void BookState::change_reader(std::size_t asset, const std::function<void(StepReader&)>& change) {
    require_asset(asset);
    auto tracker = std::make_shared<TrackerState>(*trackers[asset]);
    change(tracker->reader);
    trackers[asset] = std::move(tracker);
}

void BookState::for_each_asset(const Execution& execution,
                               const std::function<void(std::size_t)>& task) const {
    for_each_task(size(), execution, [&](std::size_t asset) {
        try {
            task(asset);
        } catch (const InputError& error) {
            refuse("for '", names[asset], "', ", error.what());
        }
    });
}

BookState BookState::after(std::span<const Row> rows, std::span<const std::size_t> closed,
                           const Execution& execution) const {
    if (rows.size() != size()) {
        refuse("the book has ", size(), " assets, but there are ", rows.size(), " prices");
    }
    std::vector<bool> is_closed(size());
    for (const std::size_t asset : closed) {
        require_asset(asset);
        is_closed[asset] = true;
    }
    BookState next = *this;
    std::vector<double>& found = next.scores;
    found.assign(size(), std::nan(""));
    for_each_asset(execution, [&](std::size_t i) {
        if (!is_closed[i]) {
            auto tracker = std::make_shared<TrackerState>(*trackers[i]);
            if (tracker->update(rows[i]) == Step::Kind::observed &&
                is_paired(trackers[i]->reader)) {
                found[i] = trackers[i]->surprise(rows[i]);
            }
            next.trackers[i] = std::move(tracker);
        }
    });
    for (const Twin& twin : close_twins()) {
        double& score = found[twin.asset];
        if (!std::isnan(score + found[twin.leader])) {
            const bool is_alike =
                trackers[twin.asset]->reader.missing == trackers[twin.leader]->reader.missing;
            score = is_alike ? twin_score(twin, *this, rows, found[twin.leader]) : std::nan("");
        }
    }
    next.dependence.update(found);
    ++next.steps;
    return next;
}

}  // namespace hestoncore::detail
