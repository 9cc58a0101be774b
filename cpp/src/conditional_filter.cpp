// A particle's state is whether the last return jumped, and the variance before reflection. Given
// both, the transition is one normal law. Jump sizes are integrated out, and drawn at the end.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "checks.hpp"
#include "distributions.hpp"
#include "equations.hpp"
#include "hidden_path.hpp"
#include "parallel.hpp"
#include "particle_step.hpp"
#include "random.hpp"

namespace hestoncore::detail {
namespace {

/// Resampling costs the square of the count, and more particles hardly improve the mixing.
constexpr std::size_t most_particles = 256;

/// Draws a log jump, given the return and the variances around it, in units.
double draw_jump_size(const ScaledModel& scaled, double log_return, double variance, double next,
                      double normal) {
    const auto model = scaled.dynamics<double>();
    const double whole = surprise(model, scaled.excess(log_return), variance);
    const Gaussian<double> diffusion = diffusion_given_jump(model, variance, whole);
    const Gaussian<double> law = next_variance(model, variance, diffusion);
    const double gain = model.leverage * diffusion.variance / law.variance;
    const double left = diffusion.variance * model.own_variance * variance / law.variance;
    return scaled.unit() *
           (whole - diffusion.mean - (gain * (next - law.mean)) - (std::sqrt(left) * normal));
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

std::vector<double> diffusive_returns(std::span<const double> log_returns, const HiddenPath& path) {
    if (path.jumps.size() != log_returns.size() ||
        path.unreflected.size() != log_returns.size() + 1) {
        refuse("the hidden path does not match the ", log_returns.size(), " returns");
    }
    std::vector<double> result(log_returns.size());
    std::ranges::transform(log_returns, path.jumps, result.begin(), std::minus{});
    return result;
}

ConditionalFilter::ConditionalFilter(std::size_t particles)
    : count_((particles + max_lanes - 1) / max_lanes * max_lanes) {
    require_count("particles", particles, 2, most_particles);
    scratch_.resize(5 * count_);
}

void ConditionalFilter::redraw(std::span<const double> log_returns, const Model& model,
                               const Guide& guide, std::uint64_t seed, const Execution& execution,
                               HiddenPath& path) {
    const std::size_t steps = log_returns.size();
    const bool conditional = !path.jumps.empty();
    if (guide.steps.size() != steps || (conditional && path.jumps.size() != steps)) {
        refuse("the guide and the hidden path must match the ", steps, " returns");
    }
    const ScaledModel scaled(model);
    const Kernels& kernel = kernels();
    const Random random(seed);
    const auto array = [&](std::size_t index) { return &scratch_[index * count_]; };
    const Particles particles{array(0), array(1), array(2), array(3), array(4)};
    unreflected_.resize((steps + 1) * count_);
    links_.resize(steps * count_);
    const auto in_units = [&](std::size_t k) {
        return static_cast<float>(std::clamp(path.unreflected[k] / scaled.theta(), -huge, huge));
    };

    for (std::size_t j = 0; j < count_; ++j) {
        const double score = normal_quantile(random.split(0).uniform(j));
        particles.variance[j] = unreflected_[j] =
            conditional && j == 0 ? std::max(in_units(0), static_cast<float>(tiny))
                                  : static_cast<float>(gamma_from_score(scaled.shape(), score));
        particles.carried[j] = 0;
    }
    ParticleStep step = make_step(scaled);
    for (std::size_t k = 0; k < steps; ++k) {
        poll(execution);
        aim(step, scaled, log_returns[k], &guide.steps[k], random.bits((3 * k) + 2));
        const Extent extent = kernel.score(step, particles, {0, count_});
        kernel.weigh(particles, scaled.has_jumps(), extent.peak, {0, count_});
        const Generation next{&unreflected_[(k + 1) * count_], particles.carried,
                              &links_[k * count_]};
        Reference reference{};
        if (conditional) {
            reference = {in_units(k + 1), scaled.has_jumps() && path.jumps[k] != 0,
                         static_cast<float>(random.uniform((3 * k) + 3))};
        }
        kernel.conditional_step(step, particles, next, count_, conditional ? &reference : nullptr);
    }

    // Follow one particle's ancestors back to the start.
    path.unreflected.resize(steps + 1);
    path.jumps.assign(steps, 0);
    std::size_t j = choose({particles.carried, count_}, random.uniform(1));
    for (std::size_t k = steps; k-- > 0;) {
        const double next = unreflected_[((k + 1) * count_) + j];
        const auto link = static_cast<std::size_t>(links_[(k * count_) + j]);
        j = link / 2;
        path.unreflected[k + 1] = scaled.theta() * std::copysign(reflected(next), next);
        if (link % 2 == 1) {
            path.jumps[k] =
                draw_jump_size(scaled, log_returns[k], reflected(unreflected_[(k * count_) + j]),
                               next, normal_quantile(random.uniform((3 * k) + 4)));
        }
    }
    path.unreflected[0] = scaled.theta() * unreflected_[j];
}

}  // namespace hestoncore::detail
