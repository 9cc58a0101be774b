// Particles that each carry their own parameters, for learning them online. Time is in steps,
// variances are in units of a reference variance V, and returns in units of sqrt(V dt).
// They are for the Heston and Bates models only: a swarm's table has no row for anything more.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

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
    /// The same row, from when a step is weighed until its jump is drawn.
    jump_probability = diffusion,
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
inline constexpr std::array<std::string_view, learned> learned_names{
    "mu", "kappa", "theta", "sigma", "rho", "jump_rate", "jump_mean", "jump_sd"};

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

struct InverseGammaPrior {
    float shape;
    float scale;
};

struct BetaPrior {
    float hits;
    float misses;
};

/// Independent priors, each conjugate given the others.
struct SwarmPrior {
    NormalPrior mu;
    /// Of kappa (theta - `centre`), kappa, and sigma rho.
    std::array<NormalPrior, 3> coefficients;
    NormalPrior jump_mean;
    InverseGammaPrior omega;
    InverseGammaPrior jump_variance;
    BetaPrior jump_rate;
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

struct OnlineKernels {
    void (*transit)(const SwarmStep& step, const Swarm& swarm);
    SwarmWeights (*weigh)(const SwarmStep& step, const Swarm& swarm);
    void (*draw_jumps)(const SwarmStep& step, const Swarm& swarm);
    void (*redraw)(const SwarmPrior& prior, float transitions, float returns, std::uint64_t key,
                   const Swarm& swarm);
    void (*shrink)(const Shrinkage& kernel, std::uint64_t key, const Swarm& swarm);
};

const OnlineKernels& online_kernels();

}  // namespace hestoncore::detail
