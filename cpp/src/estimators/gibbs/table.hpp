// What the Gibbs sampler's kernels work on.
#pragma once

#include <cstdint>

#include "filters/guided/table.hpp"

namespace hestoncore::detail {

/// The particles after one step.
struct Generation {
    float* unreflected;
    float* log2_carried;
    std::int32_t* link;  ///< twice the ancestor's index, plus one if the return jumped
};

/// The next state of the path that a conditional filter keeps.
struct Reference {
    float unreflected;
    bool jumped;
    float uniform;
};

/// One step's return, and the standard normal variables that the non-centred move holds fixed.
struct HeldStep {
    double log_return;
    double variance_normal;
    bool jumped;
    double jump_normal;
};

/// A variance path under a different model in each lane. The returns' density so far is
/// 2^`exponent` / sqrt(`product`).
struct Replay {
    Coefficients<PerLane<double>> law;
    PerLane<double> variance;
    PerLane<double> product;
    PerLane<double> exponent;
};

struct GibbsKernels {
    void (*conditional_step)(const ParticleStep& step, const GuideStep& guide,
                             const Particles& particles, const Generation& next, std::size_t count,
                             const Reference* reference);
    void (*replay)(Replay& state, const HeldStep* steps, Range range);
};

const GibbsKernels& gibbs_kernels();

}  // namespace hestoncore::detail
