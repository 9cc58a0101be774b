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

/// Each segment writes its first four outputs from its slot on, and later ones overwrite those that
/// it does not have. The few segments with more are finished afterwards.
inline void invert_connected(const SortedCdf cdf, const OutputRun run, const Range range) {
    using Four = float __attribute__((vector_size(16)));
    alignas(64) std::array<std::int32_t, detail::block_size + (2 * lanes)> slots;
    alignas(64) std::array<float, detail::block_size> firsts;
    alignas(64) std::array<float, detail::block_size> steps;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats position = (load<Floats>(cdf.mass_below + j) * run.scale) + run.offset;
        const Ints slot = first_slot(run, position);
        const auto left = detail::value_of<Floats>(cdf.code, load<Bits>(cdf.keys + j));
        const auto right = detail::value_of<Floats>(cdf.code, load<Bits>(cdf.keys + j + 1));
        const Floats outputs = (connected_mass(cdf, j) * run.scale) + 1e-9F;
        const Floats step = (right - left) / outputs;
        store(&slots[j - range.begin], slot);
        store(&firsts[j - range.begin],
              min(left + ((convert<Floats>(slot) - position) * step), right));
        store(&steps[j - range.begin], min(step, right - left));
    }
    const std::size_t count = std::min(range.end, cdf.count - 1) - range.begin;
    slots[0] = 0;
    store(&slots[count], all<Ints>(static_cast<int>(run.count)));
    store(&slots[count + lanes], all<Ints>(static_cast<int>(run.count)));
#pragma GCC unroll 8
    for (std::size_t j = 0; j < count; ++j) {
        store(run.scratch + slots[j], firsts[j] + (steps[j] * Four{0, 1, 2, 3}));
    }
    Ints longest{};
    for (std::size_t j = 0; j < count; j += lanes) {
        longest = max(longest, load<Ints>(&slots[j + 1]) - load<Ints>(&slots[j]));
    }
    for (std::size_t j = largest(longest) > 4 ? 0 : count; j < count; ++j) {
        for (std::int32_t i = 4; i < slots[j + 1] - slots[j]; ++i) {
            run.scratch[slots[j] + i] = firsts[j] + (steps[j] * static_cast<float>(i));
        }
    }
    const auto highest =
        all<Floats>(detail::value_of<float>(cdf.code, cdf.keys[range.begin + count]));
    for (std::size_t i = 0; i < run.count; i += lanes) {
        store_first(run.output + i, min(load<Floats>(run.scratch + i), highest), run.count - i);
    }
}

}  // namespace hestoncore::HESTONCORE_ISA
