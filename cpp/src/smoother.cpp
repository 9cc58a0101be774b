#include "hestoncore/smoother.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "backward_pass.hpp"
#include "checks.hpp"
#include "parallel.hpp"

namespace hestoncore {
namespace {

using detail::Hindsight;

/// A step's volatility is summarised by its CDF at this many evenly spaced edges.
constexpr std::size_t edges = 64;

struct Ruler {
    double low = 0;
    double spacing = 0;
};

struct Summary {
    double variance = 0;
    double jump_probability = 0;
    double jump_total = 0;
    std::array<float, edges> cdf{};

    void add(const Summary& other) {
        variance += other.variance;
        jump_probability += other.jump_probability;
        jump_total += other.jump_total;
        std::ranges::transform(cdf, other.cdf, cdf.begin(), std::plus{});
    }
};

/// Covers one model's volatility, with room for the others, whose theta may differ.
Ruler ruler_for(const Hindsight& seen, double least_root, double most_root) {
    const detail::Range range = detail::occupied(seen.mass, 1e-6);
    const double low = least_root * std::max(seen.nodes.at(range.begin) - seen.nodes.spacing, 0.0);
    const double high = most_root * seen.nodes.at(range.end);
    return {low, (high - low) / (edges - 1)};
}

Summary summarise(const Hindsight& seen, double theta, const Ruler& ruler) {
    Summary summary{0, seen.jump_probability, seen.jump_probability * seen.jump_size};
    for (std::size_t i = 0; i < seen.mass.size(); ++i) {
        summary.variance += theta * seen.mass[i] * seen.nodes.at(i) * seen.nodes.at(i);
    }
    // Each node's mass is spread evenly over its cell.
    const double per_cell = 1 / (std::sqrt(theta) * seen.nodes.spacing);
    const double origin = (ruler.low * per_cell) - (seen.nodes.start / seen.nodes.spacing) + 0.5;
    std::size_t cell = 0;
    double below = 0;
    for (std::size_t edge = 0; edge < edges; ++edge) {
        const double position = origin + (static_cast<double>(edge) * ruler.spacing * per_cell);
        while (cell + 1 < seen.mass.size() && static_cast<double>(cell + 1) <= position) {
            below += seen.mass[cell++];
        }
        const double part = std::clamp(position - static_cast<double>(cell), 0.0, 1.0);
        summary.cdf[edge] = static_cast<float>(below + (part * seen.mass[cell]));
    }
    return summary;
}

double variance_quantile(const Summary& sum, const Ruler& ruler, double mass) {
    const float* const above = std::lower_bound(&sum.cdf[1], &sum.cdf.back(), mass);
    const double rise = *above - *(above - 1);
    const double part = rise > 0 ? std::clamp((mass - *(above - 1)) / rise, 0.0, 1.0) : 0.5;
    const auto edge = static_cast<double>(above - 1 - sum.cdf.data());
    return std::pow(ruler.low + ((edge + part) * ruler.spacing), 2);
}

/// One ruler per step, from the first model.
std::vector<Ruler> make_rulers(std::span<const double> log_returns, std::span<const Model> models,
                               const Grid& grid, const Execution& execution) {
    const auto theta = [](const Model& model) { return model.params.theta; };
    const auto [least, most] = std::ranges::minmax(models, {}, theta);
    // The returns, not theta, set the level of the variance, except when it hardly moves.
    const double own = theta(models[0]);
    const double least_root = std::sqrt(std::max(theta(least), 0.5 * own));
    const double most_root = std::sqrt(std::min(theta(most), 2 * own));
    std::vector<Ruler> rulers(log_returns.size());
    detail::backward_pass(log_returns, models[0], grid, execution,
                          [&](std::size_t k, const Hindsight& seen) {
                              rulers[k] = ruler_for(seen, least_root, most_root);
                          });
    return rulers;
}

}  // namespace

Smoothed smooth(std::span<const double> log_returns, std::span<const Model> models,
                std::span<const double> levels, const Grid& grid, const Execution& execution) {
    detail::require_finite("log_returns", log_returns);
    detail::require_probabilities("levels", levels);
    detail::require_count("the number of models", models.size(), 1, 100'000);
    const std::size_t steps = log_returns.size();
    const std::vector<Ruler> rulers = make_rulers(log_returns, models, grid, execution);

    // Threads take a wave of models at a time, and the wave is added in order.
    const std::size_t wave =
        std::min(models.size(), static_cast<std::size_t>(detail::thread_count(execution)));
    std::vector<Summary> sums(steps);
    std::vector<Summary> latest(wave * steps);
    for (std::size_t first = 0; first < models.size(); first += wave) {
        const std::size_t count = std::min(wave, models.size() - first);
        detail::for_each_task(count, execution, [&](std::size_t i) {
            const Model& model = models[first + i];
            detail::backward_pass(
                log_returns, model, grid, execution, [&](std::size_t k, const Hindsight& seen) {
                    latest[(i * steps) + k] = summarise(seen, model.params.theta, rulers[k]);
                });
        });
        for (std::size_t i = 0; i < count * steps; ++i) {
            sums[i % steps].add(latest[i]);
        }
    }

    const auto total = static_cast<double>(models.size());
    Smoothed result;
    for (const Summary& sum : sums) {
        result.variance.push_back(sum.variance / total);
        result.jump_probability.push_back(sum.jump_probability / total);
        result.jump_size.push_back(sum.jump_probability > 0 ? sum.jump_total / sum.jump_probability
                                                            : 0);
    }
    for (const double level : levels) {
        for (std::size_t k = 0; k < steps; ++k) {
            result.variance_quantiles.push_back(
                variance_quantile(sums[k], rulers[k], level * total));
        }
    }
    return result;
}

}  // namespace hestoncore
