// The per-particle stages of resampling at evenly spaced points: encode, accumulate, invert.
//
// Inversion needs no search. Segment j of the CDF knows its first output, ceil(its lower end), and
// writes itself to that slot; later segments overwrite empty ones. The slots in between are then
// filled from the left.
#pragma once

#include "kernels/particles.hpp"
#include "keys.hpp"
#include "simd/scan.hpp"

namespace hestoncore::HESTONCORE_ISA {

using detail::KeyCode;
using detail::Ladder;
using detail::Share;

inline void encode(const float* values, const float* weights, KeyCode code, std::uint32_t* keys,
                   Range range) {
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        store(keys + j,
              detail::make_key<Bits>(code, load<Floats>(values + j), load<Floats>(weights + j)));
    }
}

/// The mass of the segments from j on. Connected segments run from one value to the next, and take
/// the weight of both ends (eq. 72, doubled); otherwise a segment is one value.
template <bool connected>
HESTONCORE_INLINE Floats segment_mass(const Ladder& ladder, std::size_t j) {
    const auto weight = detail::weight_of<Floats>(load<Bits>(ladder.keys + j));
    if constexpr (connected) {
        const auto next = detail::weight_of<Floats>(load<Bits>(ladder.keys + j + 1));
        return within(j, ladder.count - 1, weight + next, 0);
    } else {
        return within(j, ladder.count, weight, 0);
    }
}

template <bool connected>
float accumulate(const Ladder ladder, const Range range) {
    Floats total{};
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats mass = segment_mass<connected>(ladder, j);
        const Floats through = running_sum(mass);
        store(ladder.mass_below + j, total + (through - mass));
        total += spread_last(through);
    }
    return total[0];
}

inline float accumulate(const Ladder& ladder, Range range) {
    return ladder.connected ? accumulate<true>(ladder, range) : accumulate<false>(ladder, range);
}

/// The first output above `position`, which is at least -1. Slot `count` takes what falls beyond.
HESTONCORE_INLINE Ints first_slot(const Share& share, Floats position) {
    return min(convert<Ints>(position + 1.0F), all<Ints>(static_cast<int>(share.count)));
}

inline void invert_steps(const Ladder ladder, const Share share, const Range range) {
    alignas(64) std::array<std::int32_t, detail::block_size> slots;
    alignas(64) std::array<float, detail::block_size> values;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats position = (load<Floats>(ladder.mass_below + j) * share.scale) + share.offset;
        store(&slots[j - range.begin], first_slot(share, position));
        store(&values[j - range.begin],
              detail::value_of<Floats>(ladder.code, load<Bits>(ladder.keys + j)));
    }
    std::memset(share.scratch, 0, (share.count + lanes) * sizeof(float));
    share.scratch[0] = detail::value_of<float>(ladder.code, ladder.keys[range.begin]);
#pragma GCC unroll 8
    for (std::size_t j = 0; j < range.end - range.begin; ++j) {
        share.scratch[slots[j]] = values[j];
    }
    // Positive floats order like their bits, so a running maximum fills the gaps.
    Ints before{};
    for (std::size_t i = 0; i < share.count; i += lanes) {
        const Ints filled = running_max(load<Ints>(share.scratch + i));
        store_first(share.output + i, max(filled, before), share.count - i);
        before = max(before, spread_last(filled));
    }
}

inline void invert_connected(const Ladder ladder, const Share share, const Range range) {
    // A segment is a pair: the value of its first output, and the step to each next one.
    alignas(64) std::array<std::int32_t, detail::block_size> slots;
    alignas(64) std::array<std::uint64_t, detail::block_size> segments;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats position = (load<Floats>(ladder.mass_below + j) * share.scale) + share.offset;
        const Ints slot = first_slot(share, position);
        const auto left = detail::value_of<Floats>(ladder.code, load<Bits>(ladder.keys + j));
        const auto right = detail::value_of<Floats>(ladder.code, load<Bits>(ladder.keys + j + 1));
        const Floats outputs = (segment_mass<true>(ladder, j) * share.scale) + 1e-9F;
        const Floats step = (right - left) / outputs;
        const Floats first = min(left + ((convert<Floats>(slot) - position) * step), right);
        store(&slots[j - range.begin], slot);
        store(&segments[j - range.begin], shuffle<zipped<0>>(first, step));
        store(&segments[j - range.begin + (lanes / 2)], shuffle<zipped<lanes / 2>>(first, step));
    }
    std::memset(share.scratch, 0, 2 * (share.count + lanes) * sizeof(float));
    const std::size_t count = std::min(range.end, ladder.count - 1) - range.begin;
#pragma GCC unroll 8
    for (std::size_t j = 0; j < count; ++j) {
        store(share.scratch + (2 * static_cast<std::size_t>(slots[j])), segments[j]);
    }
    const auto highest = detail::value_of<float>(ladder.code, ladder.keys[range.begin + count]);
    auto first = all<Floats>(detail::value_of<float>(ladder.code, ladder.keys[range.begin]));
    Floats step{};
    Ints start{};
    auto output = lane_numbers<Ints>();
    for (std::size_t i = 0; i < share.count; i += lanes, output += int{lanes}) {
        const auto lower = load<Floats>(share.scratch + (2 * i));
        const auto upper = load<Floats>(share.scratch + (2 * i) + lanes);
        const Floats firsts = shuffle<unzipped<0>>(lower, upper);
        const Floats steps = shuffle<unzipped<1>>(lower, upper);
        // The output at which each output's segment starts; -1 if it is in an earlier vector.
        const Ints source = running_max(output | (as<Ints>(firsts) == 0));
        step = source < 0 ? spread_last(step) : permute(steps, source);
        first = source < 0 ? spread_last(first) : permute(firsts, source);
        start = max(source, spread_last(start));
        const Floats value = first + (step * convert<Floats>(output - start));
        store_first(share.output + i, min(value, all<Floats>(highest)), share.count - i);
    }
}

inline void invert(const Ladder& ladder, const Share& share, Range range) {
    ladder.connected ? invert_connected(ladder, share, range) : invert_steps(ladder, share, range);
}

}  // namespace hestoncore::HESTONCORE_ISA
