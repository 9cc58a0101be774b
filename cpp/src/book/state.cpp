#include "book/state.hpp"

#include <cmath>
#include <set>
#include <utility>

#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace hestoncore::detail {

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
        if (!trackers[i]->price) {
            refuse("'", names[i], "' has no price");
        }
    }
}

void BookState::require_asset(std::size_t asset) const {
    require_count("an asset's place", asset, 0, size() - 1);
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

BookState BookState::after(std::span<const Bar> bars, std::span<const std::size_t> closed,
                           const Execution& execution) const {
    if (bars.size() != size()) {
        refuse("the book has ", size(), " assets, but there are ", bars.size(), " prices");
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
            if (!std::isnan(bars[i].close) && tracker->missing <= most_missing_paired) {
                scores[i] = tracker->surprise(bars[i].close);
            }
            tracker->update_bar(bars[i]);
            next.trackers[i] = std::move(tracker);
        }
    });
    next.dependence.update(scores);
    ++next.steps;
    return next;
}

}  // namespace hestoncore::detail
