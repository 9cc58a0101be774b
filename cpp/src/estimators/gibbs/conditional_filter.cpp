// A particle's state is whether the last return jumped, and the variance before reflection. Given
// both, the transition is one normal law. Jump sizes are integrated out, and drawn at the end.
#include <algorithm>
#include <cmath>

#include "base/checks.hpp"
#include "base/distributions.hpp"
#include "base/parallel.hpp"
#include "base/random.hpp"
#include "estimators/gibbs/hidden_path.hpp"
#include "estimators/gibbs/table.hpp"
#include "filters/particle/particle_step.hpp"
#include "model/step_law.hpp"

namespace hestoncore::detail {
namespace {

/// Resampling costs the square of the count, and more particles hardly improve the mixing.
constexpr std::size_t most_particles = 256;

/// Draws a log jump, given the return and the variances around it, in units.
double draw_jump_size(const ScaledModel& scaled, double log_return, double variance, double next,
                      double normal) {
    const baseline::ScalarLaw law(scaled.law());
    const auto branches = law.given(variance, scaled.excess(log_return));
    const auto size = branches.jump_size();
    const auto move = branches.jump_next();
    const double gain = branches.jump_covariance() / move.variance;
    // Given the jump's size, the next variance would be as uncertain as on a calm step.
    const double left = size.variance * branches.calm_next().variance / move.variance;
    return scaled.unit() * (size.mean + (gain * (next - move.mean)) + (std::sqrt(left) * normal));
}

std::size_t choose(std::span<float> log2_weights, double uniform) {
    const float peak = std::ranges::max(log2_weights);
    float total = 0;
    for (float& weight : log2_weights) {
        weight = total += std::exp2(weight - peak);
    }
    const auto found =
        std::upper_bound(log2_weights.begin(), log2_weights.end() - 1, uniform * total);
    return static_cast<std::size_t>(found - log2_weights.begin());
}

}  // namespace

ConditionalFilter::ConditionalFilter(std::size_t particles)
    : count_(round_up(particles, max_lanes)) {
    require_count("particles", particles, 2, most_particles);
    scratch_.resize(5 * count_);
}

void ConditionalFilter::redraw(std::span<const double> log_returns, const FullModel& model,
                               const Guide& guide, std::uint64_t seed, const Execution& execution,
                               HiddenPath& path) {
    const std::size_t steps = log_returns.size();
    const bool conditional = !path.jumps.empty();
    require_heston_or_bates("the Gibbs sampler", model);
    if (guide.steps.size() != steps) {
        refuse("the guide must match the ", steps, " returns");
    }
    if (conditional) {
        path.require_size(steps);
    }
    const ScaledModel scaled(model);
    const Random random(seed);
    const auto array = [&](std::size_t index) { return &scratch_[index * count_]; };
    const Particles particles{array(0), array(1), array(2), array(3), array(4)};
    unreflected_.resize((steps + 1) * count_);
    links_.resize(steps * count_);
    const auto in_units = [&](std::size_t k) {
        return static_cast<float>(std::clamp(path.unreflected[k] / scaled.theta(), -huge, huge));
    };

    for (std::size_t j = 0; j < count_; ++j) {
        const double normal = normal_quantile(random.split(0).uniform(j));
        particles.variance[j] = unreflected_[j] =
            conditional && j == 0
                ? std::max(in_units(0), static_cast<float>(tiny))
                : static_cast<float>(scaled.first_variance().at_normal_score(normal));
        particles.log2_carried[j] = 0;
    }
    const auto log_weights = guided_kernels().log_weights;
    const auto weigh = particle_kernels().weigh;
    const auto conditional_step = gibbs_kernels().conditional_step;
    ParticleStep step{scaled.single_precision()};
    for (std::size_t k = 0; k < steps; ++k) {
        poll(execution);
        begin_step(step, scaled, {log_returns[k]}, random.bits((3 * k) + 2));
        const Extent extent = log_weights(step, guide.steps[k], particles, {0, count_});
        weigh(particles, scaled.has_jumps(), extent.peak, {0, count_});
        const Generation next{&unreflected_[(k + 1) * count_], particles.log2_carried,
                              &links_[k * count_]};
        Reference reference{};
        if (conditional) {
            reference = {in_units(k + 1), scaled.has_jumps() && path.jumps[k].has_value(),
                         static_cast<float>(random.uniform((3 * k) + 3))};
        }
        conditional_step(step, guide.steps[k], particles, next, count_,
                         conditional ? &reference : nullptr);
    }

    // Follow one particle's ancestors back to the start.
    path.unreflected.resize(steps + 1);
    path.jumps.assign(steps, std::nullopt);
    std::size_t j = choose({particles.log2_carried, count_}, random.uniform(1));
    for (std::size_t k = steps; k-- > 0;) {
        const double next = unreflected_[((k + 1) * count_) + j];
        const auto link = static_cast<std::size_t>(links_[(k * count_) + j]);
        j = link / 2;
        path.unreflected[k + 1] = scaled.theta() * std::copysign(baseline::reflect(next), next);
        if (link % 2 == 1) {
            path.jumps[k] = draw_jump_size(
                scaled, log_returns[k], baseline::reflect<double>(unreflected_[(k * count_) + j]),
                next, normal_quantile(random.uniform((3 * k) + 4)));
        }
    }
    path.unreflected[0] = scaled.theta() * unreflected_[j];
}

}  // namespace hestoncore::detail
