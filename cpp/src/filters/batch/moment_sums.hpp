// The mean and variance of a mixture of normal laws, for one model in each lane.
#pragma once

#include "model/step_law.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// A weight, and weighted sums of the next variance's distance from `origin` and of its square.
struct MomentSums {
    Floats origin;
    Floats weight{};
    Floats first{};
    Floats second{};

    HESTONCORE_INLINE void add(Floats own, const Gaussian<Floats>& next) {
        const Floats change = next.mean - origin;
        weight += own;
        first += own * change;
        second += own * (next.variance + (change * change));
    }

    /// Of a variance that has yet to be reflected.
    [[nodiscard]] HESTONCORE_INLINE Gaussian<Floats> signed_moments() const {
        const Floats inverse = 1 / (weight + 1e-35F);
        const Floats change = first * inverse;
        return {origin + change, (second * inverse) - (change * change)};
    }

    [[nodiscard]] HESTONCORE_INLINE Gaussian<Floats> moments() const {
        const Gaussian<Floats> found = signed_moments();
        const Floats mean = clamp(found.mean, 1e-8F, 1e8F);
        return {mean, max(found.variance, 1e-12F * mean * mean)};
    }
};

}  // namespace hestoncore::HESTONCORE_ISA
