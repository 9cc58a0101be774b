// The rule is the midpoint rule in sqrt(v), where a transition has nearly the same width
// everywhere. The integrand is even about zero once the return's density is included, so the rule
// stays accurate there provided that transitions are not renormalised.
#include "grid_filter.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>

#include "checks.hpp"
#include "distributions.hpp"
#include "parallel.hpp"
#include "return_law.hpp"

namespace hestoncore {
namespace detail {
namespace {

// At a resolution of one, in units of sqrt(theta). The widest spacing still resolves the return's
// density; the node limit bounds the cost of absurd parameters.
constexpr double widest_spacing = 0.15;
constexpr double node_limit = 512;

constexpr std::size_t arrays_per_branch = 6;
constexpr std::size_t variance_jump_arrays = 7;

}  // namespace

void validate(const Grid& grid) {
    if (!(grid.resolution >= 0.5 && grid.resolution <= 32)) {
        refuse("resolution must be between 0.5 and 32, but is ", grid.resolution);
    }
    if (!(grid.depth >= 10 && grid.depth <= max_depth)) {
        refuse("depth must be between 10 and ", max_depth, ", but is ", grid.depth);
    }
}

GridFilter::GridFilter(const Model& model, const Grid& grid)
    : given_(model),
      model_(model),
      spacing_(std::min(std::sqrt(model_.dynamics<double>().own_variance) / 2, widest_spacing) /
               grid.resolution),
      most_nodes_(node_limit * grid.resolution * std::sqrt(grid.depth / 20)) {
    validate(grid);
    step_.model = model_.dynamics<double>();
    step_.depth = grid.depth;
    const auto stride = (static_cast<std::size_t>(most_nodes_) / max_lanes * max_lanes) + 40;
    predicted_.resize(stride);
    const bool lifted = model_.has_variance_jumps();
    branches_.resize(((2 * arrays_per_branch) + (lifted ? variance_jump_arrays : 0)) * stride);
    std::size_t used = 0;
    const auto array = [&](bool needed = true) {
        return needed ? &branches_[used++ * stride] : nullptr;
    };
    const auto branch = [&](bool all) -> Branch {
        return {array(),    array(),    array(),    array(),    array(),    array(),   array(all),
                array(all), array(all), array(all), array(all), array(all), array(all)};
    };
    step_.calm = branch(false);
    step_.jump = branch(lifted);
    if (const auto& start = model_.start()) {
        move_to({std::sqrt(*start), spacing_, 1});
        predicted_[0] = 1;
    } else {
        start_stationary();
    }
}

Lattice GridFilter::cover(double low_root, double high_root) const {
    const double spacing = std::max(spacing_, (high_root - low_root) / most_nodes_);
    // One node of margin on each side, for transitions that are widened.
    const double first = std::max(std::floor(low_root / spacing) - 1, 0.0);
    const double count = std::ceil(high_root / spacing) + 1 - first;
    return {(first + 0.5) * spacing, spacing,
            static_cast<std::size_t>(std::clamp(count, 1.0, most_nodes_ + 4))};
}

void GridFilter::move_to(const Lattice& nodes) {
    step_.nodes = nodes;
    std::fill_n(predicted_.begin(), nodes.count + max_lanes, 0.0);
}

void GridFilter::start_stationary() {
    const double shape = model_.shape();
    const double radius = std::min(std::sqrt(step_.depth / shape), 1e3);
    const double centre = std::sqrt(model_.level());
    move_to(cover(centre * std::max(1 - radius, 0.0), centre * (1 + radius)));
    const Lattice& nodes = step_.nodes;
    for (std::size_t i = 0; i < nodes.count; ++i) {
        const double root = nodes.at(i) / centre;
        const double above = (root - 1) * (root + 1);
        // Below a shape of one the density is unbounded at zero: integrate its power over the cell.
        const auto power = [&](double side) {
            return std::pow(std::max(root + (side * nodes.spacing / centre), 0.0), 2 * shape);
        };
        predicted_[i] = shape < 1 ? (power(0.5) - power(-0.5)) * std::exp(-shape * above)
                                  : std::exp(shape * (std::log1p(above) - above)) / root;
    }
    const auto masses = std::span(predicted_).first(nodes.count);
    const double total = std::accumulate(masses.begin(), masses.end(), 0.0);
    for (double& mass : masses) {
        mass /= total;
    }
}

Observed GridFilter::observe(double log_return) {
    step_.excess = model_.excess(log_return);
    const Observed observed = kernels().observe(step_, predicted_.data());
    if (!(std::abs(observed.log2_density) < 1e15 && observed.high < huge)) {
        refuse("a return of ", log_return, " is too far from what these parameters allow");
    }
    return observed;
}

double GridFilter::residual(double log_return) const {
    // The nearer tail keeps its precision.
    const double side = model_.excess(log_return) < 0 ? 1 : -1;
    double tail = 0;
    double total = 0;
    for (std::size_t i = 0; i < step_.nodes.count; ++i) {
        const double variance = model_.theta() * step_.nodes.at(i) * step_.nodes.at(i);
        tail += predicted_[i] * return_tail(given_, variance, log_return, side);
        total += predicted_[i];
    }
    return side * normal_quantile(std::clamp(tail / total, 1e-299, 1 - 1e-16));
}

void GridFilter::advance(const Observed& observed) {
    const std::size_t sources = step_.nodes.count;
    move_to(cover(std::sqrt(observed.low), std::sqrt(observed.high)));
    const Lattice& nodes = step_.nodes;
    const auto carry = [&](const Branch& branch) {
        kernels().aim(branch, sources, nodes);
        kernels().spread(branch, sources, nodes, predicted_.data());
    };
    carry(step_.calm);
    if (model_.has_jumps()) {
        carry(step_.jump);
    }
    for (std::size_t i = 0; i < nodes.count; ++i) {
        predicted_[i] *= cell_width(nodes, i);
    }
    std::fill_n(&predicted_[nodes.count], max_lanes, 0.0);
}

void GridFilter::restore(const Lattice& nodes, std::span<const double> predicted) {
    move_to(nodes);
    std::ranges::copy(predicted, predicted_.begin());
}

namespace {

/// Calls `record(k, log density, observed)` for each return.
void run(std::span<const double> log_returns, const Model& model, const Grid& grid,
         const Execution& execution, const auto& record) {
    GridFilter filter(model, grid);
    for (std::size_t k = 0; k < log_returns.size(); ++k) {
        poll(execution);
        const Observed observed = filter.observe(log_returns[k]);
        record(k, (std::numbers::ln2 * observed.log2_density) + filter.model().log_normaliser(),
               observed);
        filter.advance(observed);
    }
}

}  // namespace
}  // namespace detail

GridFiltered grid_filter(std::span<const double> log_returns, const Model& model, const Grid& grid,
                         const Execution& execution) {
    detail::require_finite("log_returns", log_returns);
    const std::vector<double> blank(log_returns.size());
    GridFiltered result{0, blank, blank, blank};
    detail::run(log_returns, model, grid, execution,
                [&](std::size_t k, double log_density, const detail::Observed& observed) {
                    result.log_likelihood += log_density;
                    result.log_densities[k] = log_density;
                    result.variance[k] = model.params.theta * observed.variance;
                    result.jump_probability[k] = observed.jump_probability;
                });
    return result;
}

std::vector<double> grid_log_densities(std::span<const double> log_returns,
                                       std::span<const Model> models, const Grid& grid,
                                       const Execution& execution) {
    detail::require_finite("log_returns", log_returns);
    detail::validate(grid);
    std::vector<double> result(models.size() * log_returns.size());
    detail::for_each_task(models.size(), execution, [&](std::size_t i) {
        const auto row = std::span(result).subspan(i * log_returns.size(), log_returns.size());
        try {
            detail::run(log_returns, models[i], grid, execution,
                        [&](std::size_t k, double log_density, const detail::Observed& /*seen*/) {
                            row[k] = log_density;
                        });
        } catch (const InputError&) {
            std::ranges::fill(row, -std::numeric_limits<double>::infinity());
        }
    });
    return result;
}

std::vector<double> predictive_residuals(std::span<const double> log_returns, const Model& model,
                                         const Grid& grid, const Execution& execution) {
    detail::require_finite("log_returns", log_returns);
    detail::GridFilter filter(model, grid);
    std::vector<double> residuals;
    residuals.reserve(log_returns.size());
    for (const double log_return : log_returns) {
        detail::poll(execution);
        residuals.push_back(filter.residual(log_return));
        filter.advance(filter.observe(log_return));
    }
    return residuals;
}

double choose_depth(std::span<const double> log_returns, const Model& model,
                    const Execution& execution) {
    const auto log_likelihood = [&](double depth) {
        return grid_filter(log_returns, model, {1, depth}, execution).log_likelihood;
    };
    double depth = 20;
    double shallow = log_likelihood(depth);
    while (depth < max_depth) {
        const double deep = log_likelihood(2 * depth);
        if (std::abs(deep - shallow) < 0.005) {
            break;
        }
        shallow = deep;
        depth *= 2;
    }
    return depth;
}

}  // namespace hestoncore
