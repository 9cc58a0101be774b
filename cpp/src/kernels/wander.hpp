// One step of the model with nothing observed, for many paths at once.
#pragma once

#include "kernels/particles.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Draws each path's return, adds it to `total` less its drift, and moves its variance on.
inline void wander(const detail::Dynamics<float>& given, const detail::Keys& given_keys,
                   float* variances, float* total, Range range) {
    const detail::Dynamics<float> model = given;
    const detail::Keys keys = given_keys;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const auto variance = load<Floats>(variances + j);
        const Floats diffusion = sqrt(variance) * to_normal(independent(keys[0], j));
        Floats step = diffusion - (model.convexity * variance);
        Gaussian<Floats> next = detail::next_variance(model, variance, diffusion);
        const Floats shock = to_normal(independent(keys[1], j));
        if (model.jump_chance > 0) {
            const Ints jumped = to_unit(independent(keys[2], j)) < model.jump_chance;
            const Floats x = to_exponential(independent(keys[4], j));
            const Floats size =
                model.jump_mean + (model.jump_push * x) +
                (std::sqrt(model.jump_variance) * to_normal(independent(keys[3], j)));
            step += jumped != 0 ? size : Floats{};
            next.mean += jumped != 0 ? model.variance_jump * x : Floats{};
        }
        store(total + j, load<Floats>(total + j) + step);
        store(variances + j, reflect(next.mean + (sqrt(next.variance) * shock)));
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
