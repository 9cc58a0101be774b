// From a bar to what the parts observe.
#pragma once

#include "hestoncore/tracker.hpp"
#include "model/observations.hpp"

namespace hestoncore::detail {

/// Whether the high and the low are there, and contain the close up to rounding.
bool contains_close(const Bar& bar);

/// log R², with R the log of max(high, last close) over min(low, last close). It is NaN unless the
/// bar contains its close and has some width.
double log_squared_range(const Bar& bar, double last_close);

Measurements measurements_of(const Bar& bar, double last_close);

}  // namespace hestoncore::detail
