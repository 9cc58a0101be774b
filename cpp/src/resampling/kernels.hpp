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

/// A bin's lowest bit says that it holds a particle, and the others count weight in units of 2^-28.
inline void add_to_bins(const float* values, const float* weights, const detail::BinCode code,
                        std::uint64_t* masses, const Range range) {
    constexpr std::size_t batch = 512;
    alignas(64) std::array<std::uint32_t, batch> bins;
    alignas(64) std::array<std::uint32_t, batch> units;
    const float per_width = 1 / code.width;
    for (std::size_t first = range.begin; first < range.end; first += batch) {
        const std::size_t count = std::min(batch, range.end - first);
        for (std::size_t j = 0; j < count; j += lanes) {
            const Floats place = (sqrt(load<Floats>(values + first + j)) - code.origin) * per_width;
            store(&bins[j], convert<Ints>(clamp(place + 0.5F, 0, detail::bin_count - 1)));
            store(&units[j], as<Bits>(convert<Ints>(
                                 (clamp(load<Floats>(weights + first + j), 0, 7) * 0x1p28F) + 0.5F))
                                 << 1U);
        }
#pragma GCC unroll 8
        for (std::size_t j = 0; j < count; ++j) {
            masses[bins[j]] = (masses[bins[j]] | 1U) + units[j];
        }
    }
}

inline void draw_lines(const detail::Line* line, float* output, const Range range) {
    alignas(64) std::array<float, detail::block_size + lanes> drawn;
    const auto end = static_cast<std::int32_t>(range.end);
    for (auto i = static_cast<std::int32_t>(range.begin); i < end; ++line) {
        const std::int32_t stop = std::min(line[1].slot, end);
        for (; i < stop; i += int{lanes}) {
            const Floats steps = lane_numbers<Floats>() + static_cast<float>(i - line->slot);
            store(&drawn[static_cast<std::size_t>(i) - range.begin],
                  min(line->first + (line->step * steps), all<Floats>(line->most)));
        }
        i = stop;
    }
    std::memcpy(output + range.begin, drawn.data(), (range.end - range.begin) * sizeof(float));
}

inline constexpr detail::ResamplingKernels resampling_table{.encode = encode,
                                                            .accumulate = accumulate,
                                                            .invert = invert,
                                                            .add_to_bins = add_to_bins,
                                                            .draw_lines = draw_lines};

}  // namespace hestoncore::HESTONCORE_ISA
