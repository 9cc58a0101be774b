// The likelihood of two factors, summed over the product of their nodes.
//
// The return ties the factors only through their integrals' sum h1 + h2. Its density f is
// interpolated in h1 between a few levels g[r], with weights L[r], and a step then takes two sums:
//
//   rows[j1][r][i2] = sum over i1 of  mass[i1][i2] P1(i1, j1) E[L[r](h1)]
//   next[j1][j2]    = sum over r and i2 of  rows[j1][r][i2] P2(i2, j2) E[f(y | g[r] + h2)]
//
// So f is needed for each level and fast move, and not for each pair of moves. It is kept at
// knots in y, between which it is interpolated too, so that most steps compute none.
#pragma once

#include <map>
#include <memory>

#include "filters/square_root/bridge_weights.hpp"
#include "filters/square_root/diagonals.hpp"

namespace hestoncore::detail {

class FactorPair {
   public:
    /// The quadrature's resolution also spaces the levels and the knots.
    FactorPair(const Diffusion& model, const Quadrature& quadrature);

    /// Takes the next return, and gives its log density.
    double update(double log_return);

   private:
    /// How mass arrives at one node of the slow factor.
    struct Arrival {
        Range sources{~std::size_t{0}, 0};
        Range levels{~std::size_t{0}, 0};
        std::vector<float> weights;
        /// Where its rows begin.
        std::size_t rows = 0;
    };

    struct Knot {
        Range levels;
        /// Never filled as a whole, so that the levels that it does not need cost no memory.
        std::unique_ptr<float[]> records;  // NOLINT(*-avoid-c-arrays)
    };

    void tabulate_fast(const Nodes& fast);
    void tabulate_slow(const Nodes& slow, double spacing, double least_weight);
    /// Takes the first sum, and returns the levels that it needs.
    Range sum_rows();
    /// Writes P2 E[f] for one level, and returns the largest log2 of f.
    float weigh(std::size_t level, double log_return, Log2Scale log2, float* records) const;
    /// The records of all levels, of which at least these have been computed.
    const float* at_knot(long knot, Range levels, float log2_scale);
    /// These fill the records of some levels.
    void interpolate(Range levels, double log_return, float log2_scale);
    float compute(Range levels, double log_return, Log2Scale log2);
    void normalise(double total);
    [[nodiscard]] bool is_reached(const Arrival& arrival) const {
        return arrival.sources.begin < active_.end && arrival.sources.end > active_.begin;
    }

    Factors factors_;
    /// The long-run mean of h1 + h2, which is their unit.
    double unit_;
    float negligible_;
    Nodes fast_;
    Diagonals diagonals_;
    std::size_t row_size_;
    /// By fast move, in the diagonals' order.
    Buffer<float> mean_;
    Buffer<float> variance_;
    Buffer<float> chance_;
    std::vector<double> levels_;
    std::vector<Arrival> arrivals_;
    Buffer<float> records_;
    Buffer<float> rows_;
    Buffer<float> mass_;
    /// The slow factor's nodes that hold mass.
    Range active_{};
    /// The knots lie at `knot_scale_` sinh(`knot_spacing_` i).
    double knot_scale_ = 0;
    double knot_spacing_;
    std::map<long, Knot> knots_;
};

}  // namespace hestoncore::detail
