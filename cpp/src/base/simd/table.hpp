// The vector primitives that drivers call.
//
// Each folder with vector code has such a table of kernels, with one instance per instruction set;
// dispatch/ chooses among them. A kernel is one stage of an algorithm, on a range of plain arrays
// that have `max_lanes` of slack. Ranges begin at multiples of `max_lanes`. Kernels neither
// allocate nor throw.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/buffer.hpp"

namespace hestoncore::detail {

/// The most keys that the sorting network takes.
inline constexpr std::size_t network_limit = 4096;

/// The most rows when each lane is sorted on its own: a row and a lane must fit in 16 bits.
inline constexpr std::size_t column_limit = 2048;

/// The log2 weight of what cannot happen.
inline constexpr float log2_of_nothing = -1e30F;

struct VectorKernels {
    std::size_t lanes;
    void (*sort)(std::uint32_t* keys, std::uint32_t* sorted, std::size_t count);
    void (*uniforms)(std::uint64_t key, std::uint32_t* bits, Range range);
    float (*total)(const float* values, Range range);
};

const VectorKernels& vector_kernels();

}  // namespace hestoncore::detail
