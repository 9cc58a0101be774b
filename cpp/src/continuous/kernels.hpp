// The density of a return in continuous time, for many moves of the variance at once.
#pragma once

#include "continuous/return_mixture.hpp"
#include "continuous/table.hpp"
#include "simd/math.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// 2^log2_weight times the mixture's density at the standardised return z, less its constant.
HESTONCORE_INLINE Floats mixture_density(Floats z, Floats asymmetry, Floats shape,
                                         Floats log2_weight) {
    const Floats w = sqrt(detail::mixture_argument(z, asymmetry, shape));
    const auto terms = detail::mixture_terms(z, asymmetry, shape, w);
    return exp2(log2_weight + (0.5F * log2(terms.square)) -
                (std::numbers::log2e_v<float> * terms.exponent));
}

/// Adds to each node the mass that moves to it, times the return's density on the way.
inline void sum_moves(const detail::MoveTable& given, const detail::MoveStep& step, float* next) {
    const detail::MoveTable table = given;
    for (std::size_t from = 0; from < step.nodes; ++from) {
        if (step.mass[from] <= step.negligible) {
            continue;
        }
        const Floats log2_mass = log2(all<Floats>(step.mass[from])) + step.log2_scale;
        const auto [first, offset, count] = table.rows[from];
        for (std::size_t i = 0; i < count; i += lanes) {
            const std::size_t at = offset + i;
            const Floats z = (step.scaled_return - load<Floats>(table.centre + at)) *
                             load<Floats>(table.per_unit + at);
            const Floats density = mixture_density(
                z, load<Floats>(table.asymmetry + at), load<Floats>(table.shape + at),
                log2_mass + load<Floats>(table.log2_weight + at));
            store(next + first + i, load<Floats>(next + first + i) + density);
        }
    }
}

/// Writes the return's density for each particle, and returns their total.
inline double weigh_bridges(const detail::BridgeStep& step, float* weights, std::size_t count) {
    Floats total{};
    for (std::size_t j = 0; j < count; j += lanes) {
        const auto mean = load<Floats>(step.mean + j);
        const Floats root = sqrt(mean);
        const Floats ratio = mean / load<Floats>(step.variance + j);
        const Floats asymmetry = step.beta * root;
        const Floats log2_height = 0.5F * log2(ratio * (std::numbers::inv_pi_v<float> / 2));
        const Floats density = mixture_density((step.scaled_return / root) - asymmetry, asymmetry,
                                               mean * ratio, log2_height + step.log2_scale);
        store(weights + j, density);
        total += lane_numbers<Floats>() < static_cast<float>(count - j) ? density : Floats{};
    }
    return sum(total);
}

inline constexpr detail::ContinuousKernels continuous_table{.sum_moves = sum_moves,
                                                            .weigh_bridges = weigh_bridges};

}  // namespace hestoncore::HESTONCORE_ISA
