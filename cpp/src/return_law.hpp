// The law of one log return given its variance, in natural units.
#pragma once

#include "hestoncore/model.hpp"

namespace hestoncore::detail {

/// `sign` is one for the returns below `x`, and minus one for those above.
double return_tail(const Model& model, double variance, double x, double sign);

/// The mean of exp(return) over the same event.
double return_tail_growth(const Model& model, double variance, double x, double sign);

double return_log_density(const Model& model, double variance, double x);

}  // namespace hestoncore::detail
