#pragma once

#include <span>

#include "base/buffer.hpp"
#include "filters/grid/table.hpp"
#include "hestoncore/grid.hpp"
#include "model/scaled_model.hpp"

namespace hestoncore::detail {

void validate(const Grid& grid);

/// The grid filter, one step at a time. Its nodes follow the variance: each step covers only the
/// range that holds mass, so a small sigma or a large |rho| needs no more of them.
class GridFilter {
   public:
    /// In natural units.
    struct Estimate {
        double log_density;
        double variance;
        double jump_probability;
    };

    GridFilter(const FullModel& model, const Grid& grid);

    /// Conditions on a step. Leaves each node's filtered mass and transition in `step()`.
    Estimate update(const Observation& observation);

    /// The normal score of a return under its predicted law. Call it before `update`.
    [[nodiscard]] double residual(const Observation& observation);

    /// Its log density under that law, whatever else the step will show.
    [[nodiscard]] double return_log_density(const Observation& observation);

    /// Moves on to the variance behind the next return.
    void predict();

    /// `update` and then `predict`, unless the caller has cancelled.
    Estimate advance(const Observation& observation, const Execution& execution);

    /// Goes back to an earlier `nodes()` and `predicted()`.
    void restore(const GridNodes& nodes, std::span<const double> predicted);

    /// That of the latest step.
    [[nodiscard]] const ScaledModel& model() const { return model_; }
    [[nodiscard]] const GridStep& step() const { return step_; }
    [[nodiscard]] const GridNodes& nodes() const { return step_.nodes; }
    /// Each node's variance, the width in variance of its cell, and its probability before
    /// `update`.
    [[nodiscard]] std::span<const double> variances() const { return used(variances_); }
    [[nodiscard]] std::span<const double> cell_widths() const { return used(widths_); }
    [[nodiscard]] std::span<const double> predicted() const { return used(predicted_); }

   private:
    [[nodiscard]] std::span<const double> used(const Buffer<double>& array) const {
        return {array.data(), step_.nodes.count};
    }
    [[nodiscard]] GridNodes cover(double low_volatility, double high_volatility) const;
    void start_stationary();
    void move_to(const GridNodes& nodes);

    ScaledModel model_;
    double spacing_;
    double most_nodes_;
    GridStep step_{};
    GridUpdate latest_{};
    Buffer<double> variances_;
    Buffer<double> widths_;
    Buffer<double> predicted_;
    Buffer<double> branches_;
};

}  // namespace hestoncore::detail
