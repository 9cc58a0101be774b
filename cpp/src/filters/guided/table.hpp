// What the guided filters' kernels work on.
#pragma once

#include <array>
#include <cstdint>

#include "filters/batch/table.hpp"
#include "filters/particle/table.hpp"

namespace hestoncore::detail {

/// What the later steps say about one step's variance, as polynomials (lowest power first) in
/// x = (sqrt(v) - centre) / radius, held within [-1, 1]. It is in natural units.
struct GuideStep {
    float centre = 0;
    float per_radius = 1;
    /// The backward information function, p(later steps | v, this step), up to a constant.
    std::array<float, 5> log2_information{};
    /// The expected shock to the next variance, in standard deviations, given all the steps.
    std::array<float, 5> shock_mean{};
    /// The standard deviation with which to propose it.
    float shock_sd = 1;
    float log2_shock_sd = 0;
    /// With variance jumps: the factor by which later steps raise the odds of a jump, and the mean
    /// variance jump if there was one.
    std::array<float, 5> log2_jump_gain{};
    float variance_jump = 0;
    /// This step's number of particles, relative to the average step's.
    float effort = 1;
};

// Many small filters, one per lane.

struct BatchSeeds {
    PerLane<std::uint32_t> seed;
    PerLane<std::uint32_t> salt;
};

/// Each array has one row more than the power of two above the most particles, and than
/// `max_lanes`.
struct BatchCloud {
    std::size_t particles;
    std::size_t next_particles;
    float* variance;
    float* log2_carried;
    float* spare;
    std::uint32_t* keys;
    std::uint32_t* chosen;
    const float* shocks;
};

/// The weights sum to `total` 2^`peak`.
struct BatchWeights {
    PerLane<float> peak;
    PerLane<float> total;
};

struct GuidedKernels {
    Extent (*log_weights)(const ParticleStep& step, const GuideStep& guide,
                          const Particles& particles, Range range);
    void (*propagate)(const ParticleStep& step, const GuideStep& guide, const Particles& particles,
                      Range range);
    void (*batch_step)(const BatchModels& models, const BatchSeeds& seeds, const BatchCloud& cloud,
                       const GuideStep& guide, const Observation& observation, std::uint32_t number,
                       BatchWeights& weights);
};

const GuidedKernels& guided_kernels();

}  // namespace hestoncore::detail
