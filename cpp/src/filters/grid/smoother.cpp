#include <algorithm>
#include <cmath>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "filters/grid/backward_pass.hpp"
#include "filters/grid/inference.hpp"
#include "filters/grid/volatility_cdf.hpp"

namespace hestoncore {
namespace detail {
namespace {

/// One step, summed over models.
struct StepSummary {
    double variance = 0;
    double jump_probability = 0;
    double jump_total = 0;
    VolatilityCdf cdf;

    void add(const StepSummary& other) {
        variance += other.variance;
        jump_probability += other.jump_probability;
        jump_total += other.jump_total;
        cdf.add(other.cdf);
    }
};

}  // namespace

Smoothed smooth_on_grid(const Observations& data, std::span<const FullModel> models,
                        std::span<const double> levels, const Grid& grid,
                        const Execution& execution) {
    require_probabilities("levels", levels);
    require_count("the number of models", models.size(), 1, 100'000);
    const std::size_t steps = data.size();

    // Threads take a wave of models at a time, and the wave is added in order.
    const std::size_t wave =
        std::min(models.size(), static_cast<std::size_t>(thread_count(execution)));
    std::vector<StepSummary> sums(steps);
    std::vector<StepSummary> latest(wave * steps);
    for (std::size_t first = 0; first < models.size(); first += wave) {
        const std::size_t count = std::min(wave, models.size() - first);
        for_each_task(count, execution, [&](std::size_t i) {
            backward_pass(data, models[first + i], grid, execution,
                          [&](std::size_t k, const SmoothedStep& step) {
                              latest[(i * steps) + k] = {
                                  step.variance * step.scale(), step.jump_probability,
                                  step.jump_probability * step.jump_size, VolatilityCdf(step)};
                          });
        });
        for (std::size_t i = 0; i < count * steps; ++i) {
            sums[i % steps].add(latest[i]);
        }
    }

    const auto total = static_cast<double>(models.size());
    Smoothed result;
    for (const StepSummary& sum : sums) {
        result.variance.push_back(sum.variance / total);
        result.jump_probability.push_back(sum.jump_probability / total);
        result.jump_size.push_back(sum.jump_probability > 0 ? sum.jump_total / sum.jump_probability
                                                            : 0);
    }
    for (const double level : levels) {
        for (const StepSummary& sum : sums) {
            result.variance_quantiles.push_back(std::pow(sum.cdf.quantile(level), 2));
        }
    }
    return result;
}

}  // namespace detail

Smoothed smooth(std::span<const double> log_returns, std::span<const Model> models,
                std::span<const double> levels, const Grid& grid, const Execution& execution) {
    return detail::smooth_on_grid(log_returns, detail::full_models(models), levels, grid,
                                  execution);
}

}  // namespace hestoncore
