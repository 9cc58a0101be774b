#include "risk/tracker/track_record.hpp"

#include <algorithm>
#include <cmath>

#include "base/checks.hpp"
#include "base/parallel.hpp"

namespace hestoncore {

detail::FullTrackRecord detail::record_forecasts(TrackerState& state, const Rows& rows,
                                                 std::span<const double> levels, Side side,
                                                 const Execution& execution) {
    require_positive("prices", rows.closes());
    require_probabilities("levels", levels);
    FullTrackRecord full;
    TrackRecord& record = full.forecasts;
    for (std::size_t k = 0; k < rows.size(); ++k) {
        poll(execution);
        if (!state.reader.close || state.reader.missing > 0) {
            refuse("a track record must start from a tracker whose last step had a price");
        }
        const double log_return = std::log(rows.closes()[k]) - std::log(*state.reader.close);
        const auto next = state.next_return(rows[k].time);
        record.volatility.push_back(next->volatility());
        record.log_density.push_back(next->log_density(log_return));
        record.probability_below.push_back(next->probability_below(log_return));
        double share = 0;
        for (const double level : levels) {
            const BoundedRisk risk = next->risk(level, side);
            record.value_at_risk.push_back(risk.value_at_risk);
            record.expected_shortfall.push_back(risk.expected_shortfall);
            share = std::max(share, risk.share_at_bound);
        }
        full.share_at_bound.push_back(share);
        state.update(rows[k]);
    }
    return full;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is released.
TrackRecord track_record(Tracker tracker, std::span<const double> prices,
                         std::span<const double> levels, Side side, const Execution& execution) {
    detail::TrackerState state = tracker.state();
    return detail::record_forecasts(state, detail::Rows(prices), levels, side, execution).forecasts;
}

}  // namespace hestoncore
