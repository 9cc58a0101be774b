#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "hestoncore/model.hpp"

namespace hestoncore {

/// The most returns that any function takes or makes.
inline constexpr std::size_t max_steps = 50'000'000;

/// One entry per step.
struct Simulated {
    std::vector<double> log_returns;
    std::vector<double> variance;
    /// The log jump, or zero where there was none.
    std::vector<double> jumps;
};

Simulated simulate(const Model& model, std::size_t steps, std::uint64_t seed);

}  // namespace hestoncore
