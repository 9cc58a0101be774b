// Running sums and maxima within one vector, in log2(lanes) steps.
#pragma once

#include "base/simd/vector.hpp"

namespace hestoncore::HESTONCORE_ISA {

// Where a lane looks at each step; `lanes` stands for zero. The first two steps stay inside groups
// of four lanes, where shuffles are cheapest, and the later ones read the end of the group before.
template <std::size_t step>
constexpr std::size_t earlier(std::size_t lane) {
    if (step < 4) {
        return lane % 4 < step ? lanes + lane : lane - step;
    }
    return (lane & step) == 0 ? lanes + lane : (lane / step * step) - 1;
}

constexpr std::size_t last_lane(std::size_t /*lane*/) { return lanes - 1; }

template <class Vector>
HESTONCORE_INLINE Vector broadcast_last(Vector x) {
    return shuffle<last_lane>(x, x);
}

template <std::size_t step = 1>
HESTONCORE_INLINE Floats running_sum(Floats x) {
    if constexpr (step == lanes) {
        return x;
    } else {
        return running_sum<2 * step>(x + shuffle<earlier<step>>(x, Floats{}));
    }
}

// For a maximum, a lane with nothing to look at can look at any lane up to itself.
template <std::size_t step>
constexpr std::size_t earlier_or_self(std::size_t lane) {
    return earlier<step>(lane) % lanes;
}

template <std::size_t step = 1>
HESTONCORE_INLINE Ints running_max(Ints x) {
    if constexpr (step == lanes) {
        return x;
    } else {
        return running_max<2 * step>(max(x, shuffle<earlier_or_self<step>>(x, x)));
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
