// Given its path, sigma is pinned down so tightly that a plain Gibbs sampler crawls. Given the
// path's shocks instead, it is pinned in another direction, and the two steps together mix
// (Yu and Meng's interweaving).
#include <algorithm>
#include <cmath>
#include <limits>

#include "checks.hpp"
#include "distributions.hpp"
#include "equations.hpp"
#include "hidden_path.hpp"
#include "kernels/table.hpp"

namespace hestoncore::detail {
namespace {

/// Products of this many variances between `tiny` and `huge` cannot overflow.
constexpr std::size_t stretch = 24;

Gaussian<double> law_after(const ScaledModel& scaled, double log_return, double unreflected) {
    const auto model = scaled.dynamics<double>();
    const double variance = reflected(unreflected / scaled.theta());
    return next_variance(model, variance, surprise(model, scaled.excess(log_return), variance));
}

double log_stationary(const ScaledModel& model, double variance) {
    const double shape = model.shape();
    const double x = variance / model.theta();
    return (shape * (std::log(shape * x) - x)) - log_gamma(shape) - std::log(variance);
}

/// Each candidate's log density of the first variance and the returns, up to a constant.
PerLane<double> log_likelihoods(std::span<const double> returns, std::span<const double> shocks,
                                double first, std::span<const Model> candidates) {
    Replay state{};
    PerLane<double> result{};
    state.variance.fill(1);
    for (std::size_t i = 0; i < candidates.size(); ++i) {
        try {
            const ScaledModel model(candidates[i]);
            each_field(state.model, model.dynamics<double>(),
                       [&](PerLane<double>& lanes, double value) { lanes[i] = value; });
            state.drift[i] = candidates[i].params.mu * candidates[i].dt;
            state.per_unit[i] = 1 / model.unit();
            state.variance[i] = reflected(first / model.theta());
            result[i] = log_stationary(model, first) +
                        (static_cast<double>(returns.size()) * model.log_normaliser());
        } catch (const InputError&) {
            result[i] = -std::numeric_limits<double>::infinity();
        }
    }
    for (std::size_t k = 0; k < returns.size(); k += stretch) {
        state.product.fill(1);
        state.squares.fill(0);
        kernels().replay(state, returns.data(), shocks.data(),
                         {k, std::min(k + stretch, returns.size())});
        for (std::size_t i = 0; i < candidates.size(); ++i) {
            result[i] -= (std::log(state.product[i]) + state.squares[i]) / 2;
        }
    }
    return result;
}

}  // namespace

std::size_t move_with_parameters(std::span<const double> log_returns,
                                 std::span<const Model> candidates, std::span<const double> bonus,
                                 HiddenPath& path) {
    require_count("the number of candidates", candidates.size(), 1, max_lanes);
    require_count("the number of bonuses", bonus.size(), candidates.size(), candidates.size());
    const std::vector<double> returns = diffusive_returns(log_returns, path);
    std::vector<double>& unreflected = path.unreflected;

    const ScaledModel current(candidates[0]);
    std::vector<double> shocks(returns.size());
    for (std::size_t k = 0; k < returns.size(); ++k) {
        const Gaussian<double> law = law_after(current, returns[k], unreflected[k]);
        shocks[k] = ((unreflected[k + 1] / current.theta()) - law.mean) / std::sqrt(law.variance);
    }

    const PerLane<double> heights = log_likelihoods(returns, shocks, unreflected[0], candidates);
    std::size_t best = 0;
    for (std::size_t i = 1; i < candidates.size(); ++i) {
        best = heights[i] + bonus[i] > heights[best] + bonus[best] ? i : best;
    }

    if (best != 0) {
        const ScaledModel chosen(candidates[best]);
        for (std::size_t k = 0; k < returns.size(); ++k) {
            const Gaussian<double> law = law_after(chosen, returns[k], unreflected[k]);
            const double next = law.mean + (std::sqrt(law.variance) * shocks[k]);
            unreflected[k + 1] = chosen.theta() * std::copysign(reflected(next), next);
        }
    }
    return best;
}

}  // namespace hestoncore::detail
