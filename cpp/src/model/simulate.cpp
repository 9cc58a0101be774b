#include "model/simulate.hpp"

#include <algorithm>
#include <cmath>

#include "model/gain_bound.hpp"
#include "model/scaled_model.hpp"
#include "model/step_law.hpp"
#include "support/checks.hpp"
#include "support/random.hpp"

namespace hestoncore {

Simulated detail::simulate_path(const FullModel& model, std::size_t steps, std::uint64_t seed) {
    require_count("steps", steps, 1, max_steps);
    const ScaledModel scaled(model);
    const baseline::ScalarLaw law(scaled.law());
    // A stream that no filter uses, so that data and filter may share a seed.
    const Random random = Random(seed).split(max_steps + 1);
    std::uint64_t counter = 0;
    const auto uniform = [&] { return random.uniform(counter++); };

    const FirstVariance& first = scaled.first_variance();
    double variance = first.known().value_or(first.at_normal_score(normal_quantile(uniform())));
    Simulated path{std::vector<double>(steps), std::vector<double>(steps),
                   std::vector<double>(steps)};
    for (std::size_t k = 0; k < steps; ++k) {
        baseline::StepNoise<double> noise{};
        noise.return_normal = normal_quantile(uniform());
        noise.jump_uniform = uniform();
        if (law.has_variance_jumps() && noise.jump_uniform < law.coefficients().jump_chance) {
            noise.jump_exponential = -std::log(uniform());
        }
        noise.jump_normal = normal_quantile(uniform());
        noise.variance_normal = normal_quantile(uniform());
        const auto [excess, jump, next] = law.draw(variance, noise);
        path.variance[k] = scaled.theta() * variance;
        path.jumps[k] = scaled.unit() * jump;
        path.log_returns[k] =
            std::min(law.coefficients().drift + (scaled.unit() * excess), largest_log_return());
        variance = next;
    }
    return path;
}

Simulated simulate(const Model& model, std::size_t steps, std::uint64_t seed) {
    return detail::simulate_path(model, steps, seed);
}

}  // namespace hestoncore
