// Learning parameters with particles that each carry their own, after Soane, "Latent state and
// parameter estimation of stochastic volatility/jump models via particle filtering".
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "estimators/online/table.hpp"
#include "hestoncore/execution.hpp"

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

/// What a swarm says after a step.
struct SwarmFigures {
    std::array<double, learned> parameter_means;
    std::array<double, learned> parameter_variances;
    double variance;
    double jump_probability;
    /// Of what was seen, less the normal laws' constants.
    double log_density;
};

/// Moves independent swarms through the data, one per thread at a time. Returns the figures of each
/// step, swarm after swarm.
std::vector<SwarmFigures> advance(std::span<const Swarm> swarms, const SwarmSettings& settings,
                                  const SwarmData& data, const Execution& execution);

}  // namespace hestoncore::detail
