// The connected CDF (Gruszka and Szwabiński, eq. 72) as the filters use it: in single precision, on
// sorted keys, at evenly spaced points. connected_cdf.cpp is the same law on any arrays.
#pragma once

#include "resampling/segment_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Twice the mass of the segments from j on. Each runs from one value to the next, and takes half
/// the weight of both ends.
HESTONCORE_INLINE Floats connected_mass(const SortedCdf& cdf, std::size_t j) {
    const auto weight = detail::weight_of<Floats>(load<Bits>(cdf.keys + j));
    const auto next = detail::weight_of<Floats>(load<Bits>(cdf.keys + j + 1));
    return within(j, cdf.count - 1, weight + next, 0);
}

inline void invert_connected(const SortedCdf cdf, const OutputRun run, const Range range) {
    // A segment is a pair: the value of its first output, and the step to each next one.
    alignas(64) std::array<std::int32_t, detail::block_size> slots;
    alignas(64) std::array<std::uint64_t, detail::block_size> segments;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats position = (load<Floats>(cdf.mass_below + j) * run.scale) + run.offset;
        const Ints slot = first_slot(run, position);
        const auto left = detail::value_of<Floats>(cdf.code, load<Bits>(cdf.keys + j));
        const auto right = detail::value_of<Floats>(cdf.code, load<Bits>(cdf.keys + j + 1));
        const Floats outputs = (connected_mass(cdf, j) * run.scale) + 1e-9F;
        const Floats step = (right - left) / outputs;
        const Floats first = min(left + ((convert<Floats>(slot) - position) * step), right);
        store(&slots[j - range.begin], slot);
        store(&segments[j - range.begin], shuffle<zipped<0>>(first, step));
        store(&segments[j - range.begin + (lanes / 2)], shuffle<zipped<lanes / 2>>(first, step));
    }
    std::memset(run.scratch, 0, 2 * (run.count + lanes) * sizeof(float));
    const std::size_t count = std::min(range.end, cdf.count - 1) - range.begin;
#pragma GCC unroll 8
    for (std::size_t j = 0; j < count; ++j) {
        store(run.scratch + (2 * static_cast<std::size_t>(slots[j])), segments[j]);
    }
    const auto highest = detail::value_of<float>(cdf.code, cdf.keys[range.begin + count]);
    auto first = all<Floats>(detail::value_of<float>(cdf.code, cdf.keys[range.begin]));
    Floats step{};
    Ints start{};
    auto output = lane_numbers<Ints>();
    for (std::size_t i = 0; i < run.count; i += lanes, output += int{lanes}) {
        const auto lower = load<Floats>(run.scratch + (2 * i));
        const auto upper = load<Floats>(run.scratch + (2 * i) + lanes);
        const Floats firsts = shuffle<unzipped<0>>(lower, upper);
        const Floats steps = shuffle<unzipped<1>>(lower, upper);
        // The output at which each output's segment starts; -1 if it is in an earlier vector.
        const Ints source = running_max(output | (as<Ints>(firsts) == 0));
        step = source < 0 ? broadcast_last(step) : permute(steps, source);
        first = source < 0 ? broadcast_last(first) : permute(firsts, source);
        start = max(source, broadcast_last(start));
        const Floats value = first + (step * convert<Floats>(output - start));
        store_first(run.output + i, min(value, all<Floats>(highest)), run.count - i);
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
