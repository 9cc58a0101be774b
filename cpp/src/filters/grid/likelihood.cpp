#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"
#include "filters/grid/grid_filter.hpp"
#include "filters/grid/inference.hpp"

namespace hestoncore {
namespace detail {
namespace {

/// Asks the filter about each return, before it takes that step.
std::vector<double> ask_before_each(const Observations& data, const FullModel& model,
                                    const Grid& grid, const Execution& execution,
                                    double (GridFilter::*question)(const Observation&)) {
    GridFilter filter(model, grid);
    std::vector<double> answers(data.size());
    for (std::size_t k = 0; k < data.size(); ++k) {
        answers[k] = (filter.*question)(data[k]);
        filter.advance(data[k], execution);
    }
    return answers;
}

}  // namespace

GridFiltered filter_on_grid(const Observations& data, const FullModel& model, const Grid& grid,
                            const Execution& execution) {
    const std::vector<double> blank(data.size());
    GridFiltered result{0, blank, blank, blank};
    GridFilter filter(model, grid);
    for (std::size_t k = 0; k < data.size(); ++k) {
        const GridFilter::Estimate found = filter.advance(data[k], execution);
        result.log_likelihood += found.log_density;
        result.log_densities[k] = found.log_density;
        result.variance[k] = found.variance;
        result.jump_probability[k] = found.jump_probability;
    }
    return result;
}

std::vector<double> log_densities_on_grid(const Observations& data,
                                          std::span<const FullModel> models, const Grid& grid,
                                          const Execution& execution) {
    validate(grid);
    std::vector<double> result(models.size() * data.size());
    for_each_task(models.size(), execution, [&](std::size_t i) {
        const auto row = std::span(result).subspan(i * data.size(), data.size());
        try {
            GridFilter filter(models[i], grid);
            for (std::size_t k = 0; k < data.size(); ++k) {
                row[k] = filter.advance(data[k], execution).log_density;
            }
        } catch (const InputError&) {
            std::ranges::fill(row, -HUGE_VAL);
        }
    });
    return result;
}

std::vector<double> residuals_on_grid(const Observations& data, const FullModel& model,
                                      const Grid& grid, const Execution& execution) {
    return ask_before_each(data, model, grid, execution, &GridFilter::residual);
}

std::vector<double> return_scores_on_grid(const Observations& data, const FullModel& model,
                                          const Grid& grid, const Execution& execution) {
    return ask_before_each(data, model, grid, execution, &GridFilter::return_log_density);
}

double sufficient_depth(const Observations& data, const FullModel& model,
                        const Execution& execution) {
    const auto log_likelihood = [&](double depth) {
        return filter_on_grid(data, model, {1, depth}, execution).log_likelihood;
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

}  // namespace detail

GridFiltered grid_filter(std::span<const double> log_returns, const Model& model, const Grid& grid,
                         const Execution& execution) {
    return detail::filter_on_grid(log_returns, model, grid, execution);
}

std::vector<double> grid_log_densities(std::span<const double> log_returns,
                                       std::span<const Model> models, const Grid& grid,
                                       const Execution& execution) {
    return detail::log_densities_on_grid(log_returns, detail::full_models(models), grid, execution);
}

std::vector<double> predictive_residuals(std::span<const double> log_returns, const Model& model,
                                         const Grid& grid, const Execution& execution) {
    return detail::residuals_on_grid(log_returns, model, grid, execution);
}

double choose_depth(std::span<const double> log_returns, const Model& model,
                    const Execution& execution) {
    return detail::sufficient_depth(log_returns, model, execution);
}

}  // namespace hestoncore
