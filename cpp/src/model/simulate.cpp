#include "model/simulate.hpp"

#include <algorithm>
#include <cmath>

#include "base/checks.hpp"
#include "base/random.hpp"
#include "model/gain_bound.hpp"
#include "model/scaled_model.hpp"
#include "model/step_law.hpp"

namespace hestoncore {

detail::FullSimulated detail::simulate_path(const FullModel& model, std::size_t steps,
                                            std::uint64_t seed, std::span<const Known> known) {
    require_count("steps", steps, 1, max_steps);
    require_count("the number of known steps", known.size(), known.empty() ? 0 : steps, steps);
    const ScaledModel scaled(model);
    const baseline::ScalarLaw law(scaled.law());
    // A stream that no filter uses, so that data and filter may share a seed.
    const Random random = Random(seed).split(max_steps + 1);
    std::uint64_t counter = 0;
    const auto uniform = [&] { return random.uniform(counter++); };

    const FirstVariance& first = scaled.first_variance();
    double variance = first.known().value_or(first.at_normal_score(normal_quantile(uniform())));
    const std::vector<double> blank(steps);
    FullSimulated path{{blank, blank, blank}, {}};
    const auto move_implied = [&](const Known& step, double excess, double normal) {
        path.implied.push_back(std::exp2(baseline::next_implied(
            scaled.law().features.scales, scaled.law().parts, step, excess, normal)));
    };
    const bool has_implied = includes(model.part_set, find_part("implied"));
    if (has_implied) {
        move_implied({}, 0, 0);  // With none before, that gives its level.
    }
    for (std::size_t k = 0; k < steps; ++k) {
        baseline::StepNoise<double> noise{};
        noise.return_normal = normal_quantile(uniform());
        noise.jump_uniform = uniform();
        if (law.has_variance_jumps() && noise.jump_uniform < law.coefficients().jump_chance) {
            noise.jump_exponential = -std::log(uniform());
        }
        noise.jump_normal = normal_quantile(uniform());
        noise.variance_normal = normal_quantile(uniform());
        Known step = known.empty() ? Known{} : known[k];
        if (has_implied) {
            step.implied_age = 0;
            step.log2_implied = static_cast<float>(std::log2(path.implied.back()));
        }
        const double root = scaled.root_scale(step);
        const auto [excess, jump, next] = law.draw(variance, noise, root);
        if (has_implied) {
            move_implied(step, excess, normal_quantile(uniform()));
        }
        path.variance[k] = scaled.theta() * root * root * variance;
        path.jumps[k] = scaled.unit() * jump;
        path.log_returns[k] =
            std::min(law.coefficients().drift + (scaled.unit() * excess), largest_log_return());
        variance = next;
    }
    return path;
}

Simulated simulate(const Model& model, std::size_t steps, std::uint64_t seed) {
    detail::FullSimulated path = detail::simulate_path(model, steps, seed);
    return {std::move(path.log_returns), std::move(path.variance), std::move(path.jumps)};
}

}  // namespace hestoncore
