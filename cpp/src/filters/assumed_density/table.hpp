// What the assumed-density filters' kernels work on. Returns are in units of their usual size, and
// variances in its square.
#pragma once

#include "filters/batch/table.hpp"
#include "model/continuous/diffusion.hpp"

namespace hestoncore::detail {

/// An assumed-density filter's state.
struct AssumedMoments {
    PerLane<float> mean;
    PerLane<float> variance;
    /// With variance jumps, the same given that one came lately, and the chance of that.
    PerLane<float> jumped_mean;
    PerLane<float> jumped_variance;
    PerLane<float> jumped;
};

/// One model in each lane, for the assumed-density filter. The moments are those of `StepShares`,
/// with the variance's noise per unit of its average.
template <class Real>
struct MomentModel {
    struct Factor {
        Real theta;
        Real kept;
        Real average;
        Real of_end;
        Real of_average;
        Real shared;
    };

    std::array<Factor, max_factors> factors;
    Real drift;
    Real per_unit;
    Real beta;
    /// The first factor's covariances with the return.
    Real end_leverage;
    Real average_leverage;
    /// The odds of any jumps, and the moments of their sum.
    Real log2_jump_odds;
    Real jump_mean;
    Real jump_variance;
};

struct BatchDiffusions {
    MomentModel<PerLane<float>> model;
    std::size_t factors;
    bool jumps;
    /// The parts that scale each step.
    PartSet scales;
    PartTable<PerLane<float>> parts;
};

/// The factors' means, and their covariances.
struct FactorMoments {
    std::array<PerLane<float>, max_factors> mean;
    std::array<std::array<PerLane<float>, max_factors>, max_factors> covariance;
};

struct AssumedDensityKernels {
    BatchKernel<AssumedMoments> discrete_steps;
    void (*continuous_steps)(const BatchDiffusions& models, FactorMoments& state,
                             const double* log_returns, const Known* known, std::size_t count,
                             float* log2_density);
};

const AssumedDensityKernels& assumed_density_kernels();

}  // namespace hestoncore::detail
