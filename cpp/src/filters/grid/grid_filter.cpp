// The rule is the midpoint rule in the step law's coordinate, where a transition has nearly the
// same width everywhere. In sqrt(v) the integrand is even about zero once the return's density is
// included, so the rule stays accurate there provided that transitions are not renormalised.
#include "filters/grid/grid_filter.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "base/checks.hpp"
#include "base/distributions.hpp"
#include "base/parallel.hpp"
#include "base/scaled_sum.hpp"
#include "model/return_law.hpp"
#include "model/step_law.hpp"

namespace hestoncore::detail {
namespace {

// At a resolution of one, in units of sqrt(theta). The widest spacing still resolves the return's
// density; the node limit bounds the cost of absurd parameters.
constexpr double widest_spacing = 0.15;
constexpr double node_limit = 512;

constexpr std::size_t arrays_per_branch = 6;
constexpr std::size_t variance_jump_arrays = 7;

/// The standard deviation of a step in the coordinate, at theta.
double step_sd(const ScaledModel& model) {
    const baseline::ScalarLaw law(model.law());
    return law.given(1.0, 0.0).calm_next_sd(1) / law.variance_slope(law.coordinate(1.0));
}

}  // namespace

void validate(const Grid& grid) {
    if (!(grid.resolution >= 0.5 && grid.resolution <= 32)) {
        refuse("resolution must be between 0.5 and 32, but is ", grid.resolution);
    }
    if (!(grid.depth >= 10 && grid.depth <= max_depth)) {
        refuse("depth must be between 10 and ", max_depth, ", but is ", grid.depth);
    }
}

GridFilter::GridFilter(const FullModel& model, const Grid& grid)
    : model_(model),
      spacing_(std::min(step_sd(model_), widest_spacing) / grid.resolution),
      most_nodes_(node_limit * grid.resolution * std::sqrt(grid.depth / 20)) {
    validate(grid);
    const auto stride = (static_cast<std::size_t>(most_nodes_) / max_lanes * max_lanes) + 40;
    variances_.resize(stride);
    widths_.resize(stride);
    predicted_.resize(stride);
    step_.depth = grid.depth;
    step_.variance = variances_.data();
    const bool variance_jumps = model_.law().features.variance_jumps;
    branches_.resize(((2 * arrays_per_branch) + (variance_jumps ? variance_jump_arrays : 0)) *
                     stride);
    std::size_t taken = 0;
    const auto array = [&](bool needed = true) {
        return needed ? &branches_[taken++ * stride] : nullptr;
    };
    const auto branch = [&](bool all) -> GridBranch {
        return {array(),    array(),    array(),    array(),    array(),    array(),   array(all),
                array(all), array(all), array(all), array(all), array(all), array(all)};
    };
    step_.calm = branch(false);
    step_.jump = branch(variance_jumps);
    if (const auto& known = model_.first_variance().known()) {
        move_to({baseline::ScalarLaw(model_.law()).coordinate(std::sqrt(*known)), spacing_, 1});
        predicted_[0] = 1;
    } else {
        start_stationary();
    }
}

GridNodes GridFilter::cover(double low_volatility, double high_volatility) const {
    const baseline::ScalarLaw law(model_.law());
    const double low = law.coordinate(low_volatility);
    const double high = law.coordinate(high_volatility);
    const double spacing = std::max(spacing_, (high - low) / most_nodes_);
    // One node of margin on each side, for transitions that are widened.
    const double first = std::max(std::floor(low / spacing) - 1, 0.0);
    const double count = std::ceil(high / spacing) + 1 - first;
    return {(first + 0.5) * spacing, spacing,
            static_cast<std::size_t>(std::clamp(count, 1.0, most_nodes_ + 4))};
}

void GridFilter::move_to(const GridNodes& nodes) {
    step_.nodes = nodes;
    grid_kernels().place(model_.law(), nodes, variances_.data(), widths_.data());
    std::fill_n(predicted_.begin(), nodes.count + max_lanes, 0.0);
}

void GridFilter::start_stationary() {
    const FirstVariance& first = model_.first_variance();
    const baseline::ScalarLaw law(model_.law());
    const auto [low, high] = first.volatilities(step_.depth);
    move_to(cover(low, high));
    const GridNodes& nodes = step_.nodes;
    for (std::size_t i = 0; i < nodes.count; ++i) {
        const auto edge = [&](double side) {
            return std::pow(law.volatility_at(std::max(nodes.at(i) + (side * nodes.spacing), 0.0)),
                            2);
        };
        predicted_[i] = first.cell_weight({edge(-0.5), edge(0.5)}, variances_[i], widths_[i]);
    }
    const auto masses = std::span(predicted_).first(nodes.count);
    const double total = std::accumulate(masses.begin(), masses.end(), 0.0);
    for (double& mass : masses) {
        mass /= total;
    }
}

GridFilter::Estimate GridFilter::update(const Observation& observation) {
    model_.set_step(observation.known);
    step_.excess = model_.excess(observation.log_return);
    step_.measured = observation.measurements;
    latest_ = grid_kernels().update(model_.law(), step_, predicted_.data());
    if (!(std::abs(latest_.log2_density) < 1e15 && latest_.high < huge)) {
        refuse("a return of ", observation.log_return,
               " is too far from what these parameters allow");
    }
    return {(std::numbers::ln2 * latest_.log2_density) + model_.log_normaliser(),
            model_.step_theta() * latest_.variance, latest_.jump_probability};
}

double GridFilter::residual(const Observation& observation) {
    const double log_return = observation.log_return;
    model_.set_step(observation.known);
    // The nearer tail keeps its precision.
    const double side = model_.excess(log_return) < 0 ? 1 : -1;
    double tail = 0;
    double total = 0;
    for (std::size_t i = 0; i < step_.nodes.count; ++i) {
        tail += predicted_[i] * return_tail(model_, variances_[i], log_return, side);
        total += predicted_[i];
    }
    return side * normal_quantile(std::clamp(tail / total, 1e-299, 1 - 1e-16));
}

double GridFilter::return_log_density(const Observation& observation) {
    const double log_return = observation.log_return;
    model_.set_step(observation.known);
    ScaledSum density;
    double total = 0;
    for (std::size_t i = 0; i < step_.nodes.count; ++i) {
        if (predicted_[i] > 0) {
            density.add(predicted_[i],
                        detail::return_log_density(model_, variances_[i], log_return));
            total += predicted_[i];
        }
    }
    return density.log() - std::log(total);
}

void GridFilter::predict() {
    const std::size_t sources = step_.nodes.count;
    move_to(cover(std::sqrt(latest_.low), std::sqrt(latest_.high)));
    const GridNodes& nodes = step_.nodes;
    const auto carry = [&](const GridBranch& branch) {
        grid_kernels().bound(model_.law(), branch, sources, nodes);
        grid_kernels().predict(branch, sources, {nodes, variances_.data()}, predicted_.data());
    };
    carry(step_.calm);
    if (model_.has_jumps()) {
        carry(step_.jump);
    }
    for (std::size_t i = 0; i < nodes.count; ++i) {
        predicted_[i] *= widths_[i];
    }
    std::fill_n(&predicted_[nodes.count], max_lanes, 0.0);
}

GridFilter::Estimate GridFilter::advance(const Observation& observation,
                                         const Execution& execution) {
    poll(execution);
    const Estimate estimate = update(observation);
    predict();
    return estimate;
}

void GridFilter::restore(const GridNodes& nodes, std::span<const double> predicted) {
    move_to(nodes);
    std::ranges::copy(predicted, predicted_.begin());
}

}  // namespace hestoncore::detail
