#pragma once

#include "hestoncore/pricing.hpp"

namespace hestoncore::detail {

/// Throws InputError unless the times rise from zero or later, and the paths can be held.
void check_paths(std::span<const double> times, std::size_t paths);

/// `Pricer::paths`, into arrays of the caller's.
void simulate_paths(const PricingModel& model, std::span<const double> times, std::size_t paths,
                    std::uint64_t seed, double* prices, double* variance,
                    const Execution& execution);

}  // namespace hestoncore::detail
