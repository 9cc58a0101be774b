// The filter inside Algorithms 1 and 2 of Gruszka and Szwabiński, in their ratio-form model.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "hestoncore/execution.hpp"
#include "model/parameters.hpp"

namespace hestoncore::detail {

/// How jump particles are drawn (eqs. 75-76). A share of zero turns jumps off.
struct JumpProposal {
    double share = 0;
    double mean = 0;
    double sd = 0;
};

struct MeanPath {
    /// n + 1 means of the resampled particles (eq. 74); the last repeats the one before.
    std::vector<double> variance;
    /// Eq. 79.
    std::vector<double> jump_probability;
    /// Eq. 81.
    std::vector<double> jump_size;
    /// The price ratios with jumps taken out (eq. 84).
    std::vector<double> neutral_ratios;
};

/// Filters n price ratios. The model's own jump parameters are not used, and the particles start
/// at `v0`, or else at theta (eq. 60). Negative variances are reflected. A model with parts is
/// refused.
MeanPath mean_path_filter(std::span<const double> ratios, const FullModel& model,
                          const JumpProposal& jumps, std::size_t particles, std::uint64_t seed,
                          const Execution& execution = {});

}  // namespace hestoncore::detail
