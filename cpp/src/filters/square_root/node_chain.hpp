// The filter for one factor: a sum over all the moves between its nodes.
#pragma once

#include <array>
#include <numeric>
#include <span>

#include "filters/square_root/diagonals.hpp"
#include "model/continuous/factors.hpp"

namespace hestoncore::detail {

/// Calls `take(i)` so many times, for indices that are chosen systematically by weight, from
/// a `shift` between 0 and 1.
void choose_evenly(std::span<const float> weights, std::size_t count, double shift,
                   const auto& take) {
    const double gap =
        std::accumulate(weights.begin(), weights.end(), 0.0) / static_cast<double>(count);
    double left = shift * gap;
    std::size_t i = 0;
    for (std::size_t taken = 0; taken < count; ++taken, left += gap) {
        for (; i + 1 < weights.size() && left >= weights[i]; ++i) {
            left -= weights[i];
        }
        take(i);
    }
}

/// Each node's probability.
class NodeMasses {
   public:
    /// Starts at the quadrature's `start`, or else stationary. Masses beyond its depth are zero.
    NodeMasses(const Nodes& nodes, const Quadrature& quadrature);

    [[nodiscard]] std::span<const float> values() const { return {mass_.data(), size_}; }
    /// The nodes that hold mass.
    [[nodiscard]] Range active() const { return active_; }
    [[nodiscard]] const float* log2_values() const { return log2_mass_.data() + max_lanes; }

    /// Zeroes an array for the next masses, with slack for whole vectors.
    std::span<float> clear_next();
    /// Makes those the masses, after dividing them by `total`.
    void take_next(double total);
    void assign(std::span<const float> masses);

   private:
    std::size_t size_;
    float negligible_;
    Range active_{};
    Buffer<float> mass_;
    Buffer<float> next_;
    Buffer<float> log2_mass_;
};

/// A model's moves, tabulated for each count of jumps. It never changes, so filters may share it.
class NodeChain {
   public:
    NodeChain(const Diffusion& model, const Quadrature& quadrature);
    /// The same nodes, for the return over so many steps.
    NodeChain(const NodeChain& single, std::uint64_t steps);

    /// Given the returns so far.
    struct Estimate {
        /// Annualised, and averaged over the step.
        double variance;
        double jump_probability;
    };

    [[nodiscard]] const Factors& factors() const { return factors_; }
    [[nodiscard]] const Nodes& nodes() const { return nodes_; }
    [[nodiscard]] const Quadrature& quadrature() const { return quadrature_; }

    /// Takes a return, and gives its log density. If that is not finite, the masses stay.
    double update(NodeMasses& masses, double log_return, Estimate* estimate = nullptr) const;

    /// The records of a `CellStep`, in the order of `blocks`, for densities of returns in `unit`s.
    [[nodiscard]] Buffer<float> weights_at(const std::array<double, 3>& log_returns) const;
    [[nodiscard]] std::span<const MoveBlock> blocks() const { return diagonals_.blocks(); }
    [[nodiscard]] double unit() const { return unit_; }

    /// Moves on without a return.
    Estimate skip(NodeMasses& masses) const;

    /// The annualised variance to expect over the next step.
    [[nodiscard]] double mean_variance(const NodeMasses& masses) const;
    [[nodiscard]] double mean_variance(std::size_t node) const {
        return integrals_[node] / factors_.model().dt;
    }

    /// For the nodes of a block: where they came from, given the masses before and the return.
    class Sources {
       public:
        void find(const NodeChain& chain, const NodeMasses& masses, double log_return,
                  std::size_t block);

        /// Writes the weights of the nodes from the one that it returns on.
        std::ptrdiff_t of(std::size_t lane, std::vector<float>& weights) const;

       private:
        std::ptrdiff_t first_ = 0;
        std::size_t count_ = 0;
        Buffer<float> log2_weights_;
    };

   private:
    void tabulate();
    void fill_record(const Bridge& move, std::size_t jumps, float* record) const;
    [[nodiscard]] MoveTable table(std::size_t jumps) const;
    [[nodiscard]] MoveStep step(const NodeMasses& masses, double log_return) const;
    [[nodiscard]] JumpCounts::Likely likely_jumps(const NodeMasses& masses, double y) const;

    Factors factors_;
    Quadrature quadrature_;
    Nodes nodes_;
    Diagonals diagonals_;
    /// Returns are measured in their usual size, so that floats hold them at any scale.
    double unit_;
    /// The floats of one count of jumps.
    std::size_t stride_ = 0;
    Buffer<float> records_;
    /// What each node expects of the next step's integrated variance.
    std::vector<double> integrals_;
};

}  // namespace hestoncore::detail
