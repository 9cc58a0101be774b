#include "tracker/track_record.hpp"

#include <cmath>

#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace hestoncore {

TrackRecord detail::record_forecasts(TrackerState state, std::span<const double> prices,
                                     const Columns& columns, std::span<const double> levels,
                                     Side side, const Execution& execution) {
    require_positive("prices", prices);
    require_probabilities("levels", levels);
    columns.require_size(prices.size());
    TrackRecord record;
    for (std::size_t k = 0; k < prices.size(); ++k) {
        poll(execution);
        if (!state.price || state.missing > 0) {
            refuse("a track record must start from a tracker whose last step had a price");
        }
        const double log_return = std::log(prices[k]) - std::log(*state.price);
        const auto next = state.next_return();
        record.volatility.push_back(next->volatility());
        record.log_density.push_back(next->log_density(log_return));
        record.probability_below.push_back(next->probability_below(log_return));
        for (const double level : levels) {
            const Risk risk = next->risk(level, side);
            record.value_at_risk.push_back(risk.value_at_risk);
            record.expected_shortfall.push_back(risk.expected_shortfall);
        }
        state.update(prices[k], columns[k]);
    }
    return record;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is released.
TrackRecord track_record(Tracker tracker, std::span<const double> prices,
                         std::span<const double> levels, Side side, const Execution& execution) {
    return detail::record_forecasts(tracker.state(), prices, {}, levels, side, execution);
}

}  // namespace hestoncore
