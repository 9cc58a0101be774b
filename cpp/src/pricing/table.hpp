// What the pricing kernels work on.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "base/buffer.hpp"
#include "hestoncore/pricing.hpp"

namespace hestoncore::detail {

/// That of X, the log of the price at one expiry over its forward.
struct TerminalLaw {
    std::span<const VarianceFactor> factors;
    PriceJumps jumps;
    double years = 0;
    /// By events.
    double added_variance = 0;
    /// A year's mean gain from jumps, which the drift gives back.
    double jump_drift = 0;

    /// Five for each factor, in the order of their fields, and then the jumps' three if they occur.
    [[nodiscard]] std::size_t parameters() const {
        return (5 * factors.size()) + (jumps.rate > 0 ? 3 : 0);
    }
};

/// The rows of an integral: the value, its slope in each parameter, and then these. With F the
/// forward and V the value, they are dV/dF, F d²V/dF², the covariance a year of V / F with the
/// price's return, and dV/dT / F.
enum GreekRow : std::uint8_t {  // NOLINT(*-use-enum-class): these index rows.
    delta_row,
    gamma_row,
    hedge_row,
    time_row,
    greek_rows
};

/// Nodes of an integral are taken so many at a time.
inline constexpr std::size_t node_block = 16;
using NodeValues = std::array<double, node_block>;

struct alignas(64) ComplexRow {
    NodeValues real;
    NodeValues imag;
};

/// With M(z) = E exp(z X), a node's term is weight M(z) exp(shift - z k) / (z (z - 1)).
struct ContourBlock {
    ComplexRow z;
    ComplexRow weight;
    double shift;
    double k;
};

/// Terms at z = power + i (j + 1/2) spacing, for j below `count`: each block's rows in turn.
struct EvenTerms {
    const ComplexRow* terms;
    std::size_t rows;
    std::size_t count;
    double spacing;
    double power;
    double log_factor;
};

/// Options for which to invert Black's formula. `value` exp(`log_scale`) is the undiscounted value
/// of the one out of the money. If it is negative, it is that less the most that it can be.
struct BlackTargets {
    const double* forward;
    const double* strike;
    const double* value;
    const double* log_scale;
};

/// An American put on a strike of one, under Black and Scholes.
struct UnitPut {
    double spot;
    double years;
    double volatility;
    double rate;
    double yield;
};

/// Interpolation of an exercise boundary, and integration over it. See american/kernels.hpp.
struct BoundaryRule {
    static constexpr std::size_t nodes = 8;
    static constexpr std::size_t inner_points = 8;
    static constexpr std::size_t outer_points = 32;

    /// A time t ahead, as a share of the life.
    struct Point {
        double root_time;
        double weight;
        std::array<double, nodes> from_nodes;
    };

    /// For each node: the root of its share of the life, and the points of its own integral.
    std::array<double, nodes> root_life;
    std::array<std::array<Point, inner_points>, nodes> inner;
    std::array<Point, outer_points> outer;
};

/// One step back in a trinomial tree. Exercise at node j gives slope level[j] + intercept.
struct TreeStep {
    double side;
    double middle;
    double slope;
    double intercept;
};

/// One step of a factor v. The first three are affine in v: a slope, and then an intercept.
struct FactorStep {
    std::array<float, 2> mean;
    std::array<float, 2> variance;
    /// The variance of the price's own noise, to which the surprise in v adds `noise_slope` times.
    std::array<float, 2> noise;
    float noise_slope;
    /// The log price's response to that surprise.
    float leverage;
};

struct PriceStep {
    static constexpr std::size_t most_jumps = 7;
    /// The chance of more than 0, 1, ... jumps, times 2^32.
    std::array<std::uint32_t, most_jumps> jump_tails;
    float jump_mean;
    float jump_variance;
    float drift;
    float added_variance;
};

/// Some paths, numbered from `first`. `noise` gathers the variance of the price's next normal move.
struct PathBlock {
    std::size_t first;
    std::size_t count;
    float* log_price;
    float* noise;
};

struct PricingKernels {
    void (*logs)(const double* values, std::size_t count, double* logs);
    /// log M at real powers, or infinity where that moment does not exist.
    void (*log_moments)(const TerminalLaw& law, const NodeValues& powers, NodeValues& found);
    /// Also gives a bound on log |M| at each node that does not oscillate.
    void (*terms)(const TerminalLaw& law, const ContourBlock& nodes, std::span<ComplexRow> rows,
                  NodeValues& log_bound);
    /// Re of the sum of term exp(log_factor + (1 - z) k), for each row and each log strike k.
    void (*strike_sums)(const EvenTerms& terms, const double* log_strikes, std::size_t count,
                        double* sums, std::size_t stride);
    /// A width is a volatility times the root of the life. It is NaN if there is none.
    void (*implied_widths)(const BlackTargets& targets, std::size_t count, double* widths);

    /// Each rate must be positive. An infinite premium means that the put is exercised now.
    void (*put_premiums)(const BoundaryRule& rule, std::span<const UnitPut> puts, double* premiums);
    /// Each array has the European values and then, `stride` further on, the premiums over them.
    void (*step_back)(const TreeStep& step, const double* level, const double* later, double* now,
                      std::size_t stride, Range nodes);

    void (*move_factor)(const FactorStep& step, std::uint64_t key, const PathBlock& paths,
                        float* variance);
    void (*move_price)(const PriceStep& step, std::uint64_t key, std::uint64_t jump_key,
                       const PathBlock& paths);
    /// Writes exactly `count` values.
    void (*write_prices)(const PathBlock& paths, double forward, double* prices);
};

const PricingKernels& pricing_kernels();

}  // namespace hestoncore::detail
