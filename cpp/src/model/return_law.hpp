// What the step law implies for a log return x before it is seen, at a variance in units of theta.
#pragma once

#include "model/scaled_model.hpp"

namespace hestoncore::detail {

double return_log_density(const ScaledModel& model, double variance, double x);

/// The chance of a return below `x` if `sign` is one, and above it if that is minus one.
double return_tail(const ScaledModel& model, double variance, double x, double sign);

/// The mean of |exp(return) - exp(x)| on that event, and of zero off it. The return is held at
/// `largest_log_return`, and `x` is below that.
double return_tail_excess(const ScaledModel& model, double variance, double x, double sign);

}  // namespace hestoncore::detail
