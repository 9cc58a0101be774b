#pragma once

#include "hestoncore/forecast.hpp"
#include "risk/tracker/state.hpp"

namespace hestoncore::detail {

struct FullTrackRecord {
    TrackRecord forecasts;
    /// For each step, the largest `share_at_bound` over the levels.
    std::vector<double> share_at_bound;
};

/// `hestoncore::track_record`, for models with parts too. The state moves through the rows.
FullTrackRecord record_forecasts(TrackerState& state, const Rows& rows,
                                 std::span<const double> levels, Side side,
                                 const Execution& execution);

}  // namespace hestoncore::detail
