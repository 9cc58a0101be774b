// The stages of resampling at evenly spaced points: encode, accumulate, invert.
#pragma once

#include "resampling/connected_cdf_kernels.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline void encode(const float* values, const float* weights, detail::KeyCode code,
                   std::uint32_t* keys, Range range) {
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        store(keys + j,
              detail::make_key<Bits>(code, load<Floats>(values + j), load<Floats>(weights + j)));
    }
}

/// The mass of the empirical CDF's steps from j on.
HESTONCORE_INLINE Floats step_mass(const SortedCdf& cdf, std::size_t j) {
    return within(j, cdf.count, detail::weight_of<Floats>(load<Bits>(cdf.keys + j)), 0);
}

inline float accumulate(const SortedCdf& cdf, Range range) {
    return cdf.connected ? accumulate_segments<connected_mass>(cdf, range)
                         : accumulate_segments<step_mass>(cdf, range);
}

inline void invert_steps(const SortedCdf cdf, const OutputRun run, const Range range) {
    alignas(64) std::array<std::int32_t, detail::block_size> slots;
    alignas(64) std::array<float, detail::block_size> values;
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        const Floats position = (load<Floats>(cdf.mass_below + j) * run.scale) + run.offset;
        store(&slots[j - range.begin], first_slot(run, position));
        store(&values[j - range.begin],
              detail::value_of<Floats>(cdf.code, load<Bits>(cdf.keys + j)));
    }
    std::memset(run.scratch, 0, (run.count + lanes) * sizeof(float));
    run.scratch[0] = detail::value_of<float>(cdf.code, cdf.keys[range.begin]);
#pragma GCC unroll 8
    for (std::size_t j = 0; j < range.end - range.begin; ++j) {
        run.scratch[slots[j]] = values[j];
    }
    // Positive floats order like their bits, so a running maximum fills the gaps.
    Ints before{};
    for (std::size_t i = 0; i < run.count; i += lanes) {
        const Ints filled = running_max(load<Ints>(run.scratch + i));
        store_first(run.output + i, max(filled, before), run.count - i);
        before = max(before, broadcast_last(filled));
    }
}

inline void invert(const SortedCdf& cdf, const OutputRun& run, Range range) {
    cdf.connected ? invert_connected(cdf, run, range) : invert_steps(cdf, run, range);
}

inline constexpr detail::ResamplingKernels resampling_table{
    .encode = encode, .accumulate = accumulate, .invert = invert};

}  // namespace hestoncore::HESTONCORE_ISA
