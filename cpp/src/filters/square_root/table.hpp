// What the kernels of the continuous-time filters work on. Returns are in units of their usual
// size, and variances in its square.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>

#include "base/simd/table.hpp"
#include "model/continuous/diffusion.hpp"

namespace hestoncore::detail {

/// The sum of some weights, and the largest log2 weight.
struct WeightTotal {
    double total = 0;
    float peak = log2_of_nothing;

    void include(const WeightTotal& other) {
        total += other.total;
        peak = other.peak > peak ? other.peak : peak;
    }
};

/// A scaled sum above this has lost nothing to the floor of exp2.
inline constexpr double usual_total = 0x1p30;

/// The vector exp2 never falls below 2^-80, so tiny weights need rescaling. `attempt(peak, scale)`
/// must sum 2^(log2 weight - peak + scale), and is repeated with the true peak if the sum comes
/// near that floor. Returns the log of the unscaled sum.
template <class Attempt>
double rescaled_log_total(const Attempt& attempt) {
    constexpr float usual = 40;  // Lifts ordinary weights well clear of the floor.
    double log2_scale = usual;
    WeightTotal found = attempt(0.0F, usual);
    if (!(found.total > usual_total) && found.peak > log2_of_nothing / 2) {
        log2_scale -= found.peak;
        found = attempt(found.peak, usual);
    }
    return found.total > 1 ? std::log(found.total) - (log2_scale * std::numbers::ln2) : -HUGE_VAL;
}

/// See diagonals.hpp.
struct MoveBlock {
    std::ptrdiff_t first;
    std::ptrdiff_t count;
    /// The records before it.
    std::size_t offset;
};

/// The moves between one factor's nodes, each with the law of a return along it.
struct MoveTable {
    /// A record has a vector for each. The weight is the move's probability times its density's
    /// constant, and the last two give the integrated variance.
    enum class Field : std::uint8_t {
        centre,
        per_unit,
        asymmetry,
        shape,
        log2_weight,
        integral,
        integral_slope
    };
    static constexpr std::size_t fields = 7;

    const MoveBlock* blocks;
    std::size_t block_count;
    const float* records;
};

struct MoveStep {
    /// It has `max_lanes` of nothing on each side.
    const float* log2_mass;
    /// The nodes that hold mass.
    Range active;
    float scaled_return;
    /// Every log2 weight loses the first, and then gains the second.
    float log2_peak;
    float log2_scale;
};

/// See tabulated_chain.hpp. A record has a vector of weights for each of a cell's three points.
struct CellStep {
    /// The weights are scaled by this power of two.
    static constexpr float log2_scale = 40;

    const MoveBlock* blocks;
    std::size_t block_count;
    const float* records;
    /// It has `max_lanes` of zeros on each side.
    const float* mass;
    Range active;
    /// Each point's share in the step's own weights.
    float shares[3];  // NOLINT(*-avoid-c-arrays): std::array's members lack the instruction sets.
};

/// The next masses' sum: for the step's return, and for those at the cell's outer points.
struct CellTotals {
    double total;
    double low;
    double high;
};

struct BridgeStep {
    /// The moments of each bridge's integrated variance.
    const float* mean;
    const float* variance;
    /// The return less its drift and its jumps' mean.
    float scaled_return;
    /// Of the jumps, and of any known part of the integral.
    float added_variance;
    float beta;
    float log2_chance;
    float log2_peak;
    float log2_scale;
};

/// How mass reaches one node of the slow factor, in factor_pair.hpp. Rows run over the fast
/// factor's nodes, and have `max_lanes` of zeros on each side.
struct PairSums {
    /// A row of weights for each level, and a column for each source.
    const float* weights;
    std::size_t levels;
    std::size_t sources;
    std::size_t row_size;
};

struct PairStep {
    const MoveBlock* blocks;
    std::size_t block_count;
    /// The floats in a row of sums, and in a level's records.
    std::size_t row_size;
    std::size_t level_size;
};

struct SquareRootKernels {
    Range (*take_logs)(float* mass, std::size_t count, float factor, float negligible,
                       float* log2_mass);
    WeightTotal (*sum_moves)(const MoveTable& table, const MoveStep& step, float* next,
                             double* integral);
    void (*list_moves)(const MoveTable& table, const MoveStep& step, std::size_t block,
                       float* log2_weights);
    void (*tabulate_moves)(const MoveTable& table, const MoveStep& step, float* records);
    CellTotals (*sum_tabulated)(const CellStep& step, float* next);
    WeightTotal (*weigh_bridges)(const BridgeStep& step, float* weights, std::size_t count);
    void (*sum_slow_moves)(const PairSums& sums, const float* mass, std::size_t nodes, float* rows);
    void (*blend)(const float* low, const float* high, float share, std::size_t count,
                  float* blended);
    float (*sum_fast_moves)(const PairStep& step, const float* rows, const float* records,
                            std::size_t levels, float* next);
};

const SquareRootKernels& square_root_kernels();

}  // namespace hestoncore::detail
