#pragma once

#include <algorithm>
#include <cmath>

#include "hestoncore/model.hpp"

namespace hestoncore::detail {

/// The largest log return of one step: see `max_step_growth`.
// NOLINTNEXTLINE(modernize-use-std-numbers): the bound only happens to be ten.
inline double largest_log_return() { return std::log(max_step_growth); }

/// Holds the gain at the bound in `excess(x)`, the mean of |exp(return) - exp(x)| beyond an x that
/// is below it. A lower tail, whose `sign` is one, is left as it is.
double bounded_excess(const auto& excess, double x, double sign) {
    return sign > 0 ? excess(x) : std::max(excess(x) - excess(largest_log_return()), 0.0);
}

}  // namespace hestoncore::detail
