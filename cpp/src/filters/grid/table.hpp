// What the grid's kernels work on. They use doubles for their range: a crash can hang on variances
// whose probability the day before was far below what a float can hold.
#pragma once

#include <cstddef>

#include "model/coefficients.hpp"
#include "model/observations.hpp"

namespace hestoncore::detail {

/// Node i lies at start + i spacing, in the step law's coordinate: by default sqrt(v / theta).
struct GridNodes {
    double start;
    double spacing;
    std::size_t count;

    [[nodiscard]] double at(std::size_t i) const {
        return start + (static_cast<double>(i) * spacing);
    }
};

/// Each node's filtered mass and next variance, on one branch of the step law.
struct GridBranch {
    double* mass;
    double* mean;
    double* sd;
    double* reach;  ///< how far from the mean the mass stays above the depth; zero if nowhere
    double* begin;  ///< the next nodes within reach
    double* end;
    // With variance jumps only, and otherwise null. See variance_jump.hpp for x and its law.
    double* mean_per_x;  ///< the next variance's mean rises by this times x
    double* span;        ///< and by up to this, within the depth
    double* rate;
    double* curve;
    double* mantissa;  ///< of the law's integral
    double* exponent;
    double* mean_x;
};

struct GridStep {
    double excess;
    Measurements measured;
    double depth;
    GridNodes nodes;
    const double* variance;  ///< at each node
    GridBranch calm;
    GridBranch jump;
};

struct GridUpdate {
    double log2_density;
    double variance;
    double jump_probability;
    /// The range that the next variance reaches.
    double low;
    double high;
};

/// Where transitions land.
struct Destination {
    GridNodes nodes;
    const double* variance;
};

/// For each node of a branch, sums over its transition: of a function of the next variance, of that
/// times the standard shock, and of that times x.
struct TransitionSums {
    double* plain;
    double* shock;
    double* x;
};

struct GridKernels {
    void (*place)(const LawData<double>& law, const GridNodes& nodes, double* variance,
                  double* cell_width);
    GridUpdate (*update)(const LawData<double>& law, const GridStep& step, const double* predicted);
    void (*bound)(const LawData<double>& law, const GridBranch& from, std::size_t count,
                  const GridNodes& to);
    void (*predict)(const GridBranch& from, std::size_t count, const Destination& to,
                    double* density);
    void (*pull_back)(const GridBranch& from, std::size_t count, const Destination& to,
                      const double* function, const TransitionSums& sums);
};

const GridKernels& grid_kernels();

}  // namespace hestoncore::detail
