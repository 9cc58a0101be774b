// What the particle filters' kernels work on.
#pragma once

#include <cstdint>

#include "base/buffer.hpp"
#include "base/random.hpp"
#include "base/shock_table.hpp"
#include "model/coefficients.hpp"
#include "model/observations.hpp"

namespace hestoncore::detail {

struct Particles {
    float* variance;
    float* log2_carried;  ///< the weight from the last step, if the filter carries weights
    float* log2_calm;     ///< the weight without a jump
    float* log2_jump;     ///< and with one
    float* weight;
    /// `shock_table()`, if the cloud is small enough for it.
    const float* shocks = nullptr;
};

struct ParticleStep {
    LawData<float> law;
    float excess = 0;
    Measurements measured = no_measurements;
    /// Shifts the lattices that the moves draw from.
    std::uint64_t noise = 0;
    /// If not null, the part of the excess that each particle has had already.
    const float* unseen = nullptr;
};

/// The range of the particles' values, and the largest log2 weight.
struct Extent {
    float low;
    float high;
    float peak;
};

/// Weighted sums of one, of the variance, of the jump indicator and of the weight.
struct Sums {
    double weight;
    double variance;
    double jumps;
    double squares;
};

/// What a step with nothing observed moves on, for each particle or path.
struct Unobserved {
    float* variance;
    /// The step's excess is added to it.
    float* excess_total;
    /// If not null, they get the variance behind the step with its known scale, and hold log2 of
    /// the implied volatility.
    float* scaled_variance = nullptr;
    float* log2_implied = nullptr;
};

struct ParticleKernels {
    Extent (*log_weights)(const ParticleStep& step, const Particles& particles, Range range);
    Extent (*carry_log_weights)(const ParticleStep& step, float log2_divisor,
                                const Particles& particles, Range range);
    Extent (*auxiliary_log_weights)(const ParticleStep& step, float next_excess,
                                    const Particles& particles, Range range);
    Sums (*weigh)(const Particles& particles, bool jumps, float peak, Range range);
    double (*jump_sizes)(const ParticleStep& step, const Particles& particles, float peak,
                         Range range);
    void (*propagate)(const ParticleStep& step, const Particles& particles, Range range);
    void (*simulate_step)(const LawData<float>& law, const Known& known, const Keys& keys,
                          const Unobserved& arrays, Range range);
};

const ParticleKernels& particle_kernels();

}  // namespace hestoncore::detail
