// The density of a return along many bridges, without leverage.
#pragma once

#include <span>

#include "filters/square_root/table.hpp"
#include "model/continuous/factors.hpp"

namespace hestoncore::detail {

/// The moments of their integrated variances, in a `unit`, and a known `level` that adds to each.
struct Bridges {
    std::span<const float> mean;
    const float* variance;
    double unit;
    double level = 0;
};

/// As `rescaled_log_total` gives it.
struct Log2Scale {
    float peak;
    float scale;
};

/// Adds to each weight the density of the return over the root of the unit, with any jumps.
WeightTotal add_densities(const Factors& factors, JumpCounts::Likely likely, double log_return,
                          const Bridges& bridges, Log2Scale log2, float* weights);

}  // namespace hestoncore::detail
