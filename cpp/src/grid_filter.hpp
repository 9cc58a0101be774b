#pragma once

#include <span>

#include "buffer.hpp"
#include "dynamics.hpp"
#include "hestoncore/grid.hpp"
#include "kernels/table.hpp"

namespace hestoncore::detail {

void validate(const Grid& grid);

/// The grid filter, one step at a time. Its nodes follow the variance: each step covers only the
/// range that holds mass, so a small sigma or a large |rho| needs no more of them.
class GridFilter {
   public:
    GridFilter(const Model& model, const Grid& grid);

    /// Conditions on a return. Leaves each node's filtered mass and transition in `step()`.
    Observed observe(double log_return);

    /// The normal score of a return under its predicted law. Call it before `observe`.
    [[nodiscard]] double residual(double log_return) const;

    /// Moves on to the variance behind the next return.
    void advance(const Observed& observed);

    /// Goes back to an earlier `nodes()` and `predicted()`.
    void restore(const Lattice& nodes, std::span<const double> predicted);

    [[nodiscard]] const ScaledModel& model() const { return model_; }
    [[nodiscard]] const GridStep& step() const { return step_; }
    [[nodiscard]] const Lattice& nodes() const { return step_.nodes; }
    /// The probability of each node before `observe`.
    [[nodiscard]] std::span<const double> predicted() const {
        return {predicted_.data(), step_.nodes.count};
    }

   private:
    [[nodiscard]] Lattice cover(double low_root, double high_root) const;
    void start_stationary();
    void move_to(const Lattice& nodes);

    Model given_;
    ScaledModel model_;
    double spacing_;
    double most_nodes_;
    GridStep step_{};
    Buffer<double> predicted_;
    Buffer<double> branches_;
};

/// The width in variance of the cell around node i.
inline double cell_width(const Lattice& nodes, std::size_t i) {
    return 2 * nodes.at(i) * nodes.spacing;
}

}  // namespace hestoncore::detail
