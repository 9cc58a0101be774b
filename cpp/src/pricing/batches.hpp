// Options sorted into tasks of one expiry each.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "pricing/european/smile.hpp"
#include "pricing/model.hpp"

namespace hestoncore::detail {

/// Some options that share an expiry, and the smile at their strikes.
struct Batch {
    Expiry expiry;
    std::span<const std::size_t> places;
    Smile& smile;
};

/// Checks the options, evaluates so many rows for each, and visits each batch on some thread. How
/// the options are batched does not depend on the threads.
void for_each_batch(const PricingModel& model, std::span<const Option> options, std::size_t rows,
                    const Execution& execution, const std::function<void(const Batch&)>& visit);

/// The European price of a batch's option `i`, within its bounds.
double european_price(const Batch& batch, std::size_t i, const Option& option);

}  // namespace hestoncore::detail
