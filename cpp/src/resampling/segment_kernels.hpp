// What the connected and the empirical CDF share: both are segments with masses, inverted at evenly
// spaced points.
//
// Inversion needs no search. Segment j of the CDF knows its first output, ceil(its lower end), and
// writes itself to that slot; later segments overwrite empty ones.
#pragma once

#include "base/simd/scan.hpp"
#include "resampling/keys.hpp"
#include "resampling/table.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::OutputRun;
using detail::Range;
using detail::SortedCdf;

/// Records the mass below each segment of a range, and returns their total.
template <Floats (*segment_mass)(const SortedCdf&, std::size_t)>
float accumulate_segments(const SortedCdf cdf, const Range range) {
    Floats total{};
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats mass = segment_mass(cdf, j);
        const Floats through = running_sum(mass);
        store(cdf.mass_below + j, total + (through - mass));
        total += broadcast_last(through);
    }
    return total[0];
}

/// The first output above `position`, which is at least -1. Slot `count` takes what falls beyond.
HESTONCORE_INLINE Ints first_slot(const OutputRun& run, Floats position) {
    return min(convert<Ints>(position + 1.0F), all<Ints>(static_cast<int>(run.count)));
}

}  // namespace hestoncore::HESTONCORE_ISA
