#pragma once

#include "base/simd/random.hpp"
#include "base/simd/sort.hpp"

namespace hestoncore::HESTONCORE_ISA {

inline void uniforms(std::uint64_t key, std::uint32_t* bits, detail::Range range) {
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        store(bits + j, independent(key, j));
    }
}

inline float total(const float* values, detail::Range range) {
    Floats result{};
    for (std::size_t j = range.begin; j < range.end; j += lanes) {
        result += within(j, range.end, load<Floats>(values + j), 0);
    }
    return sum(result);
}

inline constexpr detail::VectorKernels vector_table{
    .lanes = lanes, .sort = network::sort<>, .uniforms = uniforms, .total = total};

}  // namespace hestoncore::HESTONCORE_ISA
