#include "hestoncore/simulate.hpp"

#include <cmath>

#include "checks.hpp"
#include "distributions.hpp"
#include "equations.hpp"
#include "random.hpp"

namespace hestoncore {

Simulated simulate(const Model& model, std::size_t steps, std::uint64_t seed) {
    detail::require_count("steps", steps, 1, max_steps);
    const detail::ScaledModel scaled(model);
    const auto dynamics = scaled.dynamics<double>();
    // A stream that no filter uses, so that data and filter may share a seed.
    const detail::Random random = detail::Random(seed).split(max_steps + 1);
    std::uint64_t counter = 0;
    const auto normal = [&] { return detail::normal_quantile(random.uniform(counter++)); };

    const Params& p = model.params;
    double variance = scaled.start().value_or(scaled.level() *
                                              detail::gamma_from_score(scaled.shape(), normal()));
    Simulated path{std::vector<double>(steps), std::vector<double>(steps),
                   std::vector<double>(steps)};
    for (std::size_t k = 0; k < steps; ++k) {
        const double diffusion = std::sqrt(variance) * normal();
        const bool jumped = random.uniform(counter++) < dynamics.jump_chance;
        const double x =
            jumped && scaled.has_variance_jumps() ? -std::log(random.uniform(counter++)) : 0;
        const double size =
            p.jump_mean + (p.jump_slope * p.variance_jump_mean * x) + (p.jump_sd * normal());
        path.variance[k] = p.theta * variance;
        path.jumps[k] = jumped ? size : 0;
        path.log_returns[k] = ((p.mu - (path.variance[k] / 2)) * model.dt) +
                              (scaled.unit() * diffusion) + path.jumps[k];
        const auto next = detail::next_variance(dynamics, variance, diffusion);
        variance = std::abs(next.mean + (dynamics.variance_jump * x) +
                            (std::sqrt(next.variance) * normal()));
    }
    return path;
}

}  // namespace hestoncore
