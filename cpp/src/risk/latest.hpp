#pragma once

#include <cstddef>

namespace hestoncore::detail {

/// What a tracker says of its latest step.
struct Latest {
    double variance = 0;
    double jump_probability = 0;
};

/// Calls `step(i)` for each of so many models, and averages their estimates.
Latest mean_over(std::size_t models, const auto& step) {
    Latest total;
    for (std::size_t i = 0; i < models; ++i) {
        const auto estimate = step(i);
        total.variance += estimate.variance;
        total.jump_probability += estimate.jump_probability;
    }
    const auto count = static_cast<double>(models);
    return {total.variance / count, total.jump_probability / count};
}

}  // namespace hestoncore::detail
