#pragma once

#include <cstddef>
#include <cstdint>

#include "base/buffer.hpp"

namespace hestoncore::detail {

/// A key's value is (its float's bits - `origin`) / 2^`shift`. See keys.hpp.
struct KeyCode {
    std::uint32_t origin;
    std::uint32_t shift;
};

/// Sorted keys, and the mass from the start of each block up to each key.
struct SortedCdf {
    const std::uint32_t* keys;
    std::size_t count;
    KeyCode code;
    bool connected;
    float* mass_below;
};

/// The outputs that fall on one block: number i lies at mass (i - `offset`) / `scale`.
struct OutputRun {
    float offset;
    float scale;
    std::size_t count;
    float* output;
    float* scratch;  ///< room for count + max_lanes
};

inline constexpr std::size_t bin_count = 4096;

/// Bin i holds the values whose root is nearest to `origin` + i `width`.
struct BinCode {
    float origin;
    float width;
};

/// The outputs from number `slot` on, up to the next line's: `first`, and then even steps.
struct Line {
    std::int32_t slot;
    float first;
    float step;
    float most;
};

struct ResamplingKernels {
    void (*encode)(const float* values, const float* weights, KeyCode code, std::uint32_t* keys,
                   Range range);
    float (*accumulate)(const SortedCdf& cdf, Range range);
    void (*invert)(const SortedCdf& cdf, const OutputRun& run, Range range);
    void (*add_to_bins)(const float* values, const float* weights, BinCode code,
                        std::uint64_t* masses, Range range);
    void (*draw_lines)(const Line* line, float* output, Range range);
};

const ResamplingKernels& resampling_kernels();

}  // namespace hestoncore::detail
