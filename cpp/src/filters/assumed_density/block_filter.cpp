#include "filters/assumed_density/block_filter.hpp"

#include <algorithm>
#include <cmath>

#include "base/checks.hpp"
#include "base/parallel.hpp"

namespace hestoncore::detail {
namespace {

/// Converts an estimate of the variance to one of V, less the bias of doing so.
double level_of(Family family, double variance, double noise) {
    if (family == Family::heston) {
        return variance;
    }
    return family == Family::exp_ou ? (std::log(variance) / 2) + (noise / 4)
                                    : std::sqrt(variance) * (1 + (noise / 8));
}

/// Expected over a block: g(V)², the variance, and the estimate's squared error over `noise`.
struct Scales {
    double shock;
    double variance;
    double error;
};

Scales scales(Family family, double mean, double uncertainty) {
    const double square = (mean * mean) + uncertainty;
    if (family == Family::heston) {
        return {mean, mean, square};
    }
    return family == Family::exp_ou ? Scales{1, std::exp(2 * (mean + uncertainty)), 0.25}
                                    : Scales{square, square, square / 4};
}

BlockRun run(const BlockEstimates& blocks, std::span<const double> levels, const Diffusion& model) {
    const auto [kappa, theta, sigma] = model.factors[0];
    const auto [kept, average, of_end, of_average, of_both, with_shock] =
        StepShares(kappa * model.dt);
    const double rate = sigma * sigma * model.dt;

    // The first block only places the state.
    BlockRun state{.mean = levels[0]};
    const Scales first = scales(model.family, levels[0], 0);
    state.variance = (blocks.noise * first.error) + (rate * first.shock * of_average);
    double squares = 0;
    for (std::size_t k = 1; k < levels.size(); ++k) {
        double level = theta + (average * (state.mean - theta));
        double uncertainty = average * average * state.variance;
        const double shock = rate * scales(model.family, level, uncertainty).shock;
        uncertainty += shock * of_average;
        const Scales expected = scales(model.family, level, uncertainty);

        // Condition on the return, and then on the estimate.
        const double drift = (model.mu + (model.beta * expected.variance)) * model.dt;
        const double z = (blocks.log_returns[k] - drift) / std::sqrt(expected.variance * model.dt);
        const double to_end = model.rho * std::sqrt(shock) * average;
        const double to_level = model.rho * std::sqrt(shock) * with_shock;
        level += to_level * z;
        uncertainty += (blocks.noise * expected.error) - (to_level * to_level);
        const double shared =
            (average * kept * state.variance) + (shock * of_both) - (to_end * to_level);
        const double innovation = levels[k] - level;
        state.mean = theta + (kept * (state.mean - theta)) + (to_end * z) +
                     (shared / uncertainty * innovation);
        state.variance = (kept * kept * state.variance) + (shock * of_end) - (to_end * to_end) -
                         (shared * shared / uncertainty);
        if (model.family != Family::exp_ou) {
            state.mean = std::max(state.mean, levels[k] / 10);
        }
        const double square = innovation * innovation / uncertainty;
        state.log_likelihood -= (std::log(uncertainty * expected.variance) + square + (z * z)) / 2;
        squares += square;
        state.kurtosis += square * square;
    }
    state.kurtosis *= static_cast<double>(levels.size() - 1) / (squares * squares);
    return state;
}

}  // namespace

std::vector<BlockRun> filter_blocks(const BlockEstimates& blocks, std::span<const Diffusion> models,
                                    const Execution& execution) {
    require_positive("variance", blocks.variance);
    require_count("log_returns", blocks.log_returns.size(), blocks.variance.size(),
                  blocks.variance.size());
    std::vector<double> levels;
    for (std::size_t k = 0; k < blocks.variance.size() && !models.empty(); ++k) {
        levels.push_back(level_of(models[0].family, blocks.variance[k], blocks.noise));
    }
    std::vector<BlockRun> runs(models.size(), {.log_likelihood = -HUGE_VAL});
    for_each_task(models.size(), execution, [&](std::size_t m) {
        if (is_possible(models[m])) {
            const BlockRun found = run(blocks, levels, models[m]);
            runs[m] = std::isfinite(found.log_likelihood) ? found : runs[m];
        }
    });
    return runs;
}

}  // namespace hestoncore::detail
