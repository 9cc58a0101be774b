#include "book/state.hpp"

#include <cmath>
#include <set>
#include <utility>

#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace hestoncore::detail {
namespace {

bool is_paired(const StepReader& before) {
    return before.missing + (before.skips_unchanged ? before.unchanged : 0) <= most_missing_paired;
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

void BookState::schedule(std::size_t asset, std::span<const Event> events) {
    require_asset(asset);
    auto tracker = std::make_shared<TrackerState>(*trackers[asset]);
    tracker->reader.known.schedule(events);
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
    std::vector<double> scores(size(), std::nan(""));
    for_each_asset(execution, [&](std::size_t i) {
        if (!is_closed[i]) {
            auto tracker = std::make_shared<TrackerState>(*trackers[i]);
            if (tracker->update(rows[i]) == Step::Kind::observed &&
                is_paired(trackers[i]->reader)) {
                scores[i] = trackers[i]->surprise(rows[i]);
            }
            next.trackers[i] = std::move(tracker);
        }
    });
    next.dependence.update(scores);
    ++next.steps;
    return next;
}

}  // namespace hestoncore::detail
