// Learning parameters with particles that each carry their own, after Soane, "Latent state and
// parameter estimation of stochastic volatility/jump models via particle filtering".
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "hestoncore/execution.hpp"
#include "kernels/swarm_types.hpp"

namespace hestoncore::detail {

enum class SwarmMethod : std::uint8_t { uniform, liu_west, storvik, particle_learning };

struct SwarmSettings {
    SwarmMethod method;
    SwarmPrior prior;
    float convexity;
    std::uint64_t seed;
};

/// In the swarm's units. The last two are empty if they are hidden.
struct SwarmData {
    std::uint64_t steps_before;
    std::span<const double> log_returns;
    std::span<const double> variance;
    std::span<const double> jumps;
};

/// For each step: each parameter's mean, each one's variance, the filtered variance, the chance of
/// a jump, and the log density of what was seen, less its normal constants.
inline constexpr std::size_t swarm_figures = (2 * learned) + 3;

/// Moves independent swarms through the data, one per thread at a time. Returns their figures,
/// swarm after swarm.
std::vector<double> advance(std::span<const Swarm> swarms, const SwarmSettings& settings,
                            const SwarmData& data, const Execution& execution);

}  // namespace hestoncore::detail
