// The vector kernels, as a table of functions with one instance per instruction set.
// Each kernel is one stage of an algorithm, on a range of plain arrays that have `max_lanes` of
// slack. Ranges begin at multiples of `max_lanes`. Kernels neither allocate nor throw.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "buffer.hpp"
#include "dynamics.hpp"
#include "guide.hpp"
#include "kernels/bridge_types.hpp"
#include "kernels/swarm_types.hpp"
#include "random.hpp"

namespace hestoncore::detail {

inline constexpr std::size_t block_size = 1024;
/// The most keys that the sorting network takes.
inline constexpr std::size_t network_limit = 4096;

struct Range {
    std::size_t begin;
    std::size_t end;
};

// Particles.

struct Particles {
    float* variance;
    float* carried;     ///< log2 of the weight carried from the last step, if guided or weighted
    float* calm_score;  ///< log2 of the weight without a jump
    float* jump_score;  ///< log2 of the weight with one
    float* weight;
};

struct ParticleStep {
    Dynamics<float> model;
    float calm_odds;  ///< log2 of the chance of no jump
    float jump_odds;
    float excess;
    const GuideStep* guide;  ///< null in the plain filter; its centre and radius are not used
    float guide_slope;       ///< the guide's x is slope sqrt(variance) + intercept
    float guide_intercept;
    std::uint64_t noise;  ///< shifts the two lattices
    const float*
        unseen;         ///< if not null, the part of the excess that each particle has had already
    float guide_scale;  ///< turns the guide's variances into means of the variance jump
    bool weighted;      ///< whether an unguided filter reads and writes carried weights
    float carried_shift;  ///< which are then log2 of this much too large
};

/// The range of the particles' values, and the largest score.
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

// Many small filters, one per lane.

/// The most particles in each: a row and a lane must fit in 16 bits.
inline constexpr std::size_t lane_limit = 2048;

/// Their shocks are tabulated: the normal quantiles of a golden lattice that closes after this many
/// points, a Fibonacci number. Its variance is within 3e-5 of one.
inline constexpr std::uint64_t shock_period = 46368;
inline constexpr std::uint64_t shock_stride = 28657;

template <class T>
using PerLane = std::array<T, max_lanes>;

struct LaneModels {
    Dynamics<PerLane<float>> dynamics;
    PerLane<float> jump_odds;  ///< log2 of the chance of a jump over the chance of none
    PerLane<float> drift;
    PerLane<float> per_unit;
    PerLane<float> root_theta;
    PerLane<std::uint32_t> seed;
    PerLane<std::uint32_t> salt;
    bool jumps;
    bool variance_jumps;
};

/// Each array has one row more than the next power of two, and than `max_lanes`.
struct LaneCloud {
    std::size_t particles;
    float* variance;
    float* carried;
    float* spare;
    std::uint32_t* keys;
    std::uint32_t* chosen;
    const float* shocks;  ///< one period, and `lane_limit` more
};

/// The weights sum to `total` 2^`peak`.
struct LaneWeights {
    PerLane<float> peak;
    PerLane<float> total;
};

// The Gibbs sampler.

/// The particles after one step.
struct Generation {
    float* unreflected;
    float* carried;
    std::int32_t* link;  ///< twice the ancestor's index, plus one if the return jumped
};

/// The next state of the path that a conditional filter keeps.
struct Reference {
    float unreflected;
    bool jumped;
    float uniform;
};

struct Replay {
    Dynamics<PerLane<double>> model;
    PerLane<double> drift;
    PerLane<double> per_unit;
    PerLane<double> variance;
    PerLane<double> product;
    PerLane<double> squares;
};

// Resampling.

/// A key holds a particle in 32 bits: its value above its weight. The value is
/// (its float's bits - `origin`) / 2^`shift`.
struct KeyCode {
    std::uint32_t origin;
    std::uint32_t shift;
};

/// Sorted keys, and the mass from the start of each block up to each key.
struct Ladder {
    const std::uint32_t* keys;
    std::size_t count;
    KeyCode code;
    bool connected;
    float* mass_below;
};

/// The outputs that fall on one block: number i lies at mass (i - `offset`) / `scale`.
struct Share {
    float offset;
    float scale;
    std::size_t count;
    float* output;
    float* scratch;  ///< room for 2 (count + max_lanes)
};

// The published recipe.

struct RecipeStep {
    float ratio;  ///< in units, like `growth`
    float growth;
    float excess;  ///< ratio - growth, without the cancellation
    float jump_share;
    float jump_mean;
    float jump_sd;
    std::uint64_t jump_key;
    std::uint64_t size_key;
};

/// Added to the jump sizes' standard scores, so that they are positive and can be resampled.
inline constexpr float score_offset = 24;

// The grid.

/// Node i lies at sqrt(variance) = start + i spacing.
struct Lattice {
    double start;
    double spacing;
    std::size_t count;

    [[nodiscard]] double at(std::size_t i) const {
        return start + (static_cast<double>(i) * spacing);
    }
};

/// Each node's filtered mass and next variance, either without a jump or with one.
struct Branch {
    double* mass;
    double* mean;
    double* sd;
    double* reach;  ///< how far from the mean the mass stays above the depth; zero if nowhere
    double* begin;  ///< the next lattice's nodes within reach
    double* end;
    // With variance jumps only, and otherwise null. See variance_jump.hpp for x and its law.
    double* lift;  ///< the next variance's mean rises by this times x
    double* span;  ///< and by up to this, within the depth
    double* rate;
    double* curve;
    double* mantissa;  ///< of the law's integral
    double* exponent;
    double* mean_x;
};

struct GridStep {
    Dynamics<double> model;
    double excess;
    double depth;
    Lattice nodes;
    Branch calm;
    Branch jump;
};

struct Observed {
    double log2_density;
    double variance;
    double jump_probability;
    /// The range that the next variance reaches.
    double low;
    double high;
};

struct Kernels {
    std::string_view name;
    std::size_t lanes;

    void (*sort)(std::uint32_t* keys, std::uint32_t* sorted, std::size_t count);
    void (*uniforms)(std::uint64_t key, std::uint32_t* bits, Range range);

    Extent (*score)(const ParticleStep& step, const Particles& particles, Range range);
    Sums (*weigh)(const Particles& particles, bool jumps, float peak, Range range);
    double (*jump_sizes)(const ParticleStep& step, const Particles& particles, float peak,
                         Range range);
    Extent (*anticipate)(const ParticleStep& step, float next_excess, const Particles& particles,
                         Range range);
    void (*propagate)(const ParticleStep& step, const Particles& particles, Range range);

    void (*wander)(const Dynamics<float>& model, const Keys& keys, float* variance, float* total,
                   Range range);

    void (*lane_step)(const LaneModels& models, const LaneCloud& cloud, const GuideStep& guide,
                      float log_return, std::uint32_t number, LaneWeights& weights);

    void (*conditional_step)(const ParticleStep& step, const Particles& particles,
                             const Generation& next, std::size_t count, const Reference* reference);
    void (*replay)(Replay& state, const double* diffusive_returns, const double* shocks,
                   Range range);

    void (*transit)(const SwarmStep& step, const Swarm& swarm);
    SwarmWeights (*weigh_swarm)(const SwarmStep& step, const Swarm& swarm);
    void (*explain)(const SwarmStep& step, const Swarm& swarm);
    void (*redraw)(const SwarmPrior& prior, float transitions, float returns, std::uint64_t key,
                   const Swarm& swarm);
    void (*shrink)(const Shrinkage& kernel, std::uint64_t key, const Swarm& swarm);

    void (*encode)(const float* values, const float* weights, KeyCode code, std::uint32_t* keys,
                   Range range);
    float (*accumulate)(const Ladder& ladder, Range range);
    void (*invert)(const Ladder& ladder, const Share& share, Range range);

    Extent (*recipe_score)(const RecipeStep& step, const Particles& particles, float* sizes,
                           Range range);
    void (*recipe_propagate)(const Dynamics<float>& model, float diffusion, std::uint64_t key,
                             float* variance, Range range);
    float (*total)(const float* values, Range range);

    Observed (*observe)(const GridStep& step, const double* predicted);
    void (*aim)(const Branch& from, std::size_t count, const Lattice& to);
    void (*spread)(const Branch& from, std::size_t count, const Lattice& to, double* density);
    void (*collect)(const Branch& from, std::size_t count, const Lattice& to, const double* ahead,
                    double* outlook, double* shock, double* x);

    void (*sum_moves)(const MoveTable& table, const MoveStep& step, float* next);
    double (*weigh_bridges)(const BridgeStep& step, float* weights, std::size_t count);
};

extern const Kernels baseline_kernels;
extern const Kernels avx2_kernels;
extern const Kernels avx512_kernels;

/// Those that this CPU can run, lowest first.
std::vector<const Kernels*> available_kernels();

/// The table in use.
const Kernels& kernels();

}  // namespace hestoncore::detail
