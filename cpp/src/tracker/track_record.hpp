#pragma once

#include "hestoncore/forecast.hpp"
#include "tracker/state.hpp"

namespace hestoncore::detail {

/// `hestoncore::track_record`, for models with parts too. The columns have a value per price.
TrackRecord record_forecasts(TrackerState state, std::span<const double> prices,
                             const Columns& columns, std::span<const double> levels, Side side,
                             const Execution& execution);

}  // namespace hestoncore::detail
