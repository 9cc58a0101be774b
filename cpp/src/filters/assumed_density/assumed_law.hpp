// The law that an assumed-density filter gives a variance, and the quadrature over it.
#pragma once

#include "model/step_law.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// The assumed law is that of (m + s z)² + s² / 4 for a standard normal z. The last term keeps
/// nodes away from zero, where the return's density is too sharp for so few of them.
struct AssumedLaw {
    Floats m;
    Floats s;

    /// Solves mean = m² + 5 s² / 4 and variance = 4 m² s² + 2 s⁴.
    HESTONCORE_INLINE explicit AssumedLaw(const Gaussian<Floats>& moments) {
        const Floats twice = 2 * moments.mean;
        const Floats root = sqrt(max((twice * twice) - (3 * moments.variance), Floats{}));
        const Floats square = min(moments.variance / (twice + root), twice * (1.0F / 3));
        m = sqrt(moments.mean - (1.25F * square));
        s = sqrt(square);
    }

    [[nodiscard]] HESTONCORE_INLINE Floats at(Floats z) const {
        const Floats volatility = m + (s * z);
        return (volatility * volatility) + (0.25F * s * s);
    }
};

/// For a noise that grows faster than the root, that law's quantiles are moved a `share` of the
/// way to the log-normal law's.
struct AssumedBlend {
    AssumedLaw root;
    Floats share;
    Floats log2_median;
    Floats log2_sd;

    HESTONCORE_INLINE AssumedBlend(const Gaussian<Floats>& moments, Floats log_normal_share)
        : root(moments), share(log_normal_share) {
        const Floats log2_spread =
            max(log2(1 + min(moments.variance / (moments.mean * moments.mean), all<Floats>(8))),
                Floats{});
        log2_median = log2(moments.mean) - (log2_spread / 2);
        log2_sd = sqrt(log2_spread * std::numbers::log2e_v<float>);
    }

    [[nodiscard]] HESTONCORE_INLINE Floats at(Floats z) const {
        return ((1 - share) * root.at(z)) +
               (share * exp2(min(log2_median + (log2_sd * z), all<Floats>(40))));
    }
};

// Gauss-Hermite rules. Five nodes suffice with jumps, whose branch explains the outliers. If the
// last node has over `most_at_end` of the posterior weight, all move up by `shift` in z.
struct FiveNodes {
    static constexpr std::array points{-2.8569700F, -1.3556262F, 0.0F, 1.3556262F, 2.8569700F};
    static constexpr std::array log2_weights{-6.4729812F, -2.1708751F, -0.9068906F, -2.1708751F,
                                             -6.4729812F};
    static constexpr float most_at_end = 0.3F;
    static constexpr float shift = 1.4F;
};

struct SevenNodes {
    static constexpr std::array points{-3.7504397F, -2.3667594F, -1.1544054F, 0.0F,
                                       1.1544054F,  2.3667594F,  3.7504397F};
    static constexpr std::array log2_weights{-10.832829F, -5.0229356F, -2.0581534F, -1.1292830F,
                                             -2.0581534F, -5.0229356F, -10.832829F};
    static constexpr float most_at_end = 0.15F;
    static constexpr float shift = 2;
};

struct QuadratureNode {
    Floats variance;
    Floats log2_weight;
};

/// Node i at z = point + shift. Its weight gains the normal density at z over that at the point.
template <class Rule>
HESTONCORE_INLINE QuadratureNode node_of(const auto& law, std::size_t i, Floats shift) {
    const Floats z = Rule::points[i] + shift;
    return {law.at(z), Rule::log2_weights[i] - (half_log2e<float> * shift * (z + Rule::points[i]))};
}

/// A rule's nodes, and their weights on each branch once they have seen a step's observations.
template <class Rule, bool jumps>
struct WeighedNodes {
    static constexpr std::size_t count = Rule::points.size();

    // NOLINTBEGIN(*-avoid-c-arrays): std::array's members lack this instruction set.
    Floats variance[count];
    Floats calm[count];
    Floats jump[count];
    // NOLINTEND(*-avoid-c-arrays)
    Floats peak;
    Floats total;

    /// Turns the log2 exponents in `calm` and `jump` into weights relative to 2^`peak`. At a node v
    /// the return has the variance `slope` v, plus `jump_variance` if it jumped. Returns the lanes
    /// in which the last node has too much of the weight.
    HESTONCORE_INLINE Ints exponentiate(Floats slope, Floats jump_variance) {
        total = Floats{};
        for (std::size_t i = 0; i < count; ++i) {
            total += calm[i] = exp2(calm[i] - peak) / sqrt(slope * variance[i]);
            if constexpr (jumps) {
                total += jump[i] =
                    exp2(jump[i] - peak) / sqrt((slope * variance[i]) + jump_variance);
            }
        }
        return calm[count - 1] + (jumps ? jump[count - 1] : Floats{}) > Rule::most_at_end * total;
    }
};

/// A large return puts the posterior beyond the last node, so the rule is shifted to cover it.
/// `step.weigh(law, shift)` returns the lanes that need a further shift.
template <class Rule, class Step>
HESTONCORE_INLINE void follow_mass(const auto& law, Step& step) {
    Floats shift{};
    for (int attempt = 0; attempt < 30; ++attempt) {
        const Ints beyond = step.weigh(law, shift);
        if (!any(beyond)) [[likely]] {
            break;
        }
        shift += beyond != 0 ? all<Floats>(Rule::shift) : Floats{};
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
