// Given its path, sigma is pinned down so tightly that a plain Gibbs sampler crawls. Given the
// path's shocks instead, it is pinned in another direction, and the two steps together mix
// (Yu and Meng's interweaving).
#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "base/checks.hpp"
#include "estimators/gibbs/hidden_path.hpp"
#include "estimators/gibbs/non_centred_kernels.hpp"

namespace hestoncore::detail {
namespace {

/// Products of this many variances between `tiny` and `huge` cannot overflow.
constexpr std::size_t product_length = 24;

auto step_from(const ScaledModel& model, double unreflected, const HeldStep& held) {
    return baseline::replay_step(model.law().base, baseline::reflect(unreflected / model.theta()),
                                 held);
}

/// The noise that gives the path under its model. Jumps of one fixed size have none.
std::vector<HeldStep> noise_behind(std::span<const double> log_returns, const HiddenPath& path,
                                   const ScaledModel& model) {
    const Coefficients<double>& c = model.law().base;
    std::vector<HeldStep> steps(log_returns.size());
    for (std::size_t k = 0; k < steps.size(); ++k) {
        const auto& jump = path.jumps[k];
        HeldStep& held = steps[k] = {log_returns[k], 0, jump.has_value(), 0};
        if (jump && c.jump_sd > 0) {
            held.jump_normal = ((*jump * c.per_unit) - c.jump_mean) / c.jump_sd;
        }
        const auto next = step_from(model, path.unreflected[k], held).next;
        held.variance_normal =
            ((path.unreflected[k + 1] / model.theta()) - next.mean) / std::sqrt(next.variance);
    }
    return steps;
}

/// The inverse of `noise_behind`.
void rebuild(std::span<const HeldStep> steps, const ScaledModel& model, HiddenPath& path) {
    for (std::size_t k = 0; k < steps.size(); ++k) {
        const auto step = step_from(model, path.unreflected[k], steps[k]);
        const double next =
            step.next.mean + (std::sqrt(step.next.variance) * steps[k].variance_normal);
        path.unreflected[k + 1] = model.theta() * std::copysign(baseline::reflect(next), next);
        if (steps[k].jumped) {
            path.jumps[k] = model.unit() * step.jump;
        }
    }
}

/// Each candidate's log density of the first variance, the jumps' times and the returns, up to a
/// constant.
PerLane<double> log_likelihoods(std::span<const HeldStep> steps, double first,
                                std::span<const FullModel> candidates) {
    const auto jumps = static_cast<double>(std::ranges::count(steps, true, &HeldStep::jumped));
    Replay state{};
    PerLane<double> result{};
    state.variance.fill(1);
    for (std::size_t i = 0; i < candidates.size(); ++i) {
        try {
            const ScaledModel model(candidates[i]);
            each_field(state.law, model.law().base,
                       [&](PerLane<double>& lanes, double value) { lanes[i] = value; });
            state.variance[i] = baseline::reflect(first / model.theta());
            result[i] = model.first_variance().log_density(first / model.theta()) -
                        std::log(model.theta()) +
                        (static_cast<double>(steps.size()) * model.log_normaliser()) +
                        (jumps * std::numbers::ln2 * model.law().base.log2_jump_odds);
        } catch (const InputError&) {
            result[i] = -std::numeric_limits<double>::infinity();
        }
    }
    for (std::size_t k = 0; k < steps.size(); k += product_length) {
        state.product.fill(1);
        state.exponent.fill(0);
        gibbs_kernels().replay(state, steps.data(),
                               {k, std::min(k + product_length, steps.size())});
        for (std::size_t i = 0; i < candidates.size(); ++i) {
            result[i] += (std::numbers::ln2 * state.exponent[i]) - (std::log(state.product[i]) / 2);
        }
    }
    return result;
}

}  // namespace

std::size_t move_with_parameters(std::span<const double> log_returns,
                                 std::span<const FullModel> candidates,
                                 std::span<const double> bonus, HiddenPath& path) {
    require_count("the number of candidates", candidates.size(), 1, max_lanes);
    require_count("the number of bonuses", bonus.size(), candidates.size(), candidates.size());
    for (const FullModel& candidate : candidates) {
        require_heston_or_bates("the Gibbs sampler", candidate);
    }
    path.require_size(log_returns.size());
    const auto steps = noise_behind(log_returns, path, ScaledModel(candidates[0]));
    const PerLane<double> heights = log_likelihoods(steps, path.unreflected[0], candidates);
    std::size_t best = 0;
    for (std::size_t i = 1; i < candidates.size(); ++i) {
        best = heights[i] + bonus[i] > heights[best] + bonus[best] ? i : best;
    }
    if (best != 0) {
        rebuild(steps, ScaledModel(candidates[best]), path);
    }
    return best;
}

}  // namespace hestoncore::detail
