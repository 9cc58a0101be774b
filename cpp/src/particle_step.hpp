#pragma once

#include <cmath>

#include "dynamics.hpp"
#include "kernels/table.hpp"

namespace hestoncore::detail {

/// What the particle kernels need to know about a model.
inline ParticleStep make_step(const ScaledModel& model) {
    const double chance = model.dynamics<double>().jump_chance;
    ParticleStep step{};
    step.model = model.dynamics<float>();
    step.calm_odds = static_cast<float>(std::log2(1 - chance));
    step.jump_odds = chance > 0 ? static_cast<float>(std::log2(chance)) : 0;
    return step;
}

/// Sets the step up for the next return.
inline void aim(ParticleStep& step, const ScaledModel& model, double log_return,
                const GuideStep* guide, std::uint64_t noise) {
    step.excess = static_cast<float>(model.excess(log_return));
    step.noise = noise;
    step.guide = guide;
    if (guide != nullptr) {
        step.guide_slope = static_cast<float>(std::sqrt(model.theta())) / guide->radius;
        step.guide_intercept = -guide->centre / guide->radius;
        step.guide_scale =
            1 / ((static_cast<float>(model.theta()) * step.model.variance_jump) + 1e-30F);
    }
}

}  // namespace hestoncore::detail
