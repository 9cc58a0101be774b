#pragma once

#include <cstddef>
#include <functional>
#include <span>

#include "base/buffer.hpp"
#include "filters/grid/table.hpp"
#include "hestoncore/execution.hpp"
#include "hestoncore/grid.hpp"
#include "model/scaled_model.hpp"
#include "model/step_law.hpp"

namespace hestoncore::detail {

/// One step's nodes, given all the observations. Its figures are in natural units.
struct SmoothedStep {
    const ScaledModel* model;
    GridNodes nodes;
    std::span<const double> mass;
    /// The backward information function: p(later steps | node, this step), up to a constant.
    std::span<const double> information;
    /// The information function after a jump, over that after none.
    std::span<const double> jump_information_ratio;
    /// The mean standard shock that leads from each node to the next variance.
    std::span<const double> shock;
    /// Before any known scale, as the volatilities below are.
    double variance;
    double jump_probability;
    /// The mean log jump and the mean variance jump, given that there was a jump.
    double jump_size;
    double variance_jump;

    [[nodiscard]] double scale() const { return model->step_theta() / model->theta(); }

    /// The volatility at a place among the nodes, which count from zero.
    [[nodiscard]] double volatility_at(double place) const {
        const baseline::ScalarLaw law(model->law());
        return law.coefficients().root_theta *
               law.volatility_at(std::max(nodes.start + (place * nodes.spacing), 0.0));
    }

    /// The inverse of `volatility_at`, as a function.
    [[nodiscard]] auto places() const {
        const baseline::ScalarLaw law(model->law());
        return [law, per_unit = 1 / law.coefficients().root_theta, start = nodes.start,
                per_node = 1 / nodes.spacing](double volatility) {
            return (law.coordinate(volatility * per_unit) - start) * per_node;
        };
    }

    /// The nodes from the first to the last whose mass exceeds `least`.
    [[nodiscard]] Range occupied(double least) const;
};

/// Filters forward, then calls `visit(k, smoothed step)` from the last step to the first.
void backward_pass(const Observations& data, const FullModel& model, const Grid& grid,
                   const Execution& execution,
                   const std::function<void(std::size_t, const SmoothedStep&)>& visit);

}  // namespace hestoncore::detail
