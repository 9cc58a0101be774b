#pragma once

#include "hestoncore/simulate.hpp"
#include "model/known.hpp"
#include "model/parameters.hpp"

namespace hestoncore::detail {

struct FullSimulated : Simulated {
    /// At each price, if the model has one.
    std::vector<double> implied;
};

/// `hestoncore::simulate`, for a model with parts too. `known` is empty, or has each step's events
/// and season.
FullSimulated simulate_path(const FullModel& model, std::size_t steps, std::uint64_t seed,
                            std::span<const Known> known = {});

}  // namespace hestoncore::detail
