// Particles that each carry their own parameters, for learning them online. Time is in steps,
// variances are in units of a reference variance V, and returns in units of sqrt(V dt).
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace hestoncore::detail {

/// The rows of a swarm's table, which has a column per particle.
namespace row {
enum : std::uint8_t {  // NOLINT(readability-enum-initial-value): `memory` is ten rows.
    mu,
    kappa,
    theta,
    sigma,
    rho,
    jump_rate,
    jump_mean,
    jump_sd,
    variance,
    /// The last return without its jump, plus v / 2.
    diffusion,
    /// The log2 weight, and then the weight.
    weight,
    /// What a particle remembers: sufficient statistics, or its parameters' unbounded coordinates.
    /// The statistics are those of `JointRegression`: the upper half of X'X, then X'y and y'y.
    memory,
    jump_count = memory + 10,
    jump_sum,
    jump_squares,
    count
};
}  // namespace row

inline constexpr std::size_t learned = row::variance;

struct Swarm {
    float* table;
    /// A multiple of `max_lanes`.
    std::size_t particles;

    [[nodiscard]] float* at(std::size_t row, std::size_t j) const {
        return table + (row * particles) + j;
    }
};

struct SwarmStep {
    float log_return;
    float convexity;
    bool keeps_statistics;
    bool knows_variance;
    bool knows_jump;
    float variance;
    float jump;
    std::uint64_t key;
};

/// Sums relative to 2^`peak`.
struct SwarmWeights {
    float peak;
    double total;
    double variance;
    double jumps;
};

struct NormalPrior {
    float mean;
    float precision;
};

struct GammaPair {
    float shape;
    float other;
};

/// Independent priors, each conjugate given the others.
struct SwarmPrior {
    NormalPrior mu;
    /// Of kappa (theta - `centre`), kappa, and sigma rho.
    std::array<NormalPrior, 3> coefficients;
    NormalPrior jump_mean;
    GammaPair omega;          ///< inverse gamma: shape and scale
    GammaPair jump_variance;  ///< the same
    GammaPair jump_rate;      ///< beta
    float centre;
    std::array<bool, learned> free;
};

/// Liu and West's kernel: z becomes keep z + shift + root times a standard normal vector.
struct Shrinkage {
    float keep;
    std::array<float, learned> shift;
    std::array<std::array<float, learned>, learned> root;
    std::array<bool, learned> free;
};

}  // namespace hestoncore::detail
