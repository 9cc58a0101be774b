// The likelihood of two factors, summed over the product of their nodes.
//
// The return ties the factors only through their integrals' sum h1 + h2. Its density f is
// interpolated in h1 between a few levels g[r], with weights L[r], and a step then takes two sums:
//
//   rows[j1][r][i2] = sum over i1 of  mass[i1][i2] P1(i1, j1) E[L[r](h1)]
//   next[j1][j2]    = sum over r and i2 of  rows[j1][r][i2] P2(i2, j2) E[f(y | g[r] + h2)]
//
// So f is needed for each level and fast move, and not for each pair of moves.
#pragma once

#include "continuous/diagonals.hpp"
#include "continuous/factors.hpp"

namespace hestoncore::detail {

class FactorPair {
   public:
    /// The quadrature's resolution also spaces the levels.
    FactorPair(const Diffusion& model, const Quadrature& quadrature);

    /// Takes the next return, and gives its log density.
    double update(double log_return);

   private:
    /// How mass arrives at one node of the slow factor.
    struct Arrival {
        Range sources{~std::size_t{0}, 0};
        Range levels{~std::size_t{0}, 0};
        std::vector<PairSums::Term> terms;
        /// Where its rows begin.
        std::size_t rows = 0;
    };

    void tabulate_fast(const Nodes& fast);
    void tabulate_slow(const Nodes& slow, double spacing, double least_weight);
    /// Takes the first sum, and returns the levels that it needs.
    Range sum_rows();
    /// Fills those levels' records.
    WeightTotal weigh(Range levels, double log_return, float log2_peak, float log2_scale);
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
    /// About what the next step expects of h1 + h2.
    double typical_ = 1;
    std::vector<double> slow_values_;
};

}  // namespace hestoncore::detail
