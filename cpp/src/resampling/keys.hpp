// A weighted particle packed into one 32-bit key, so that sorting moves no payload and resampling
// gathers nothing. Written for scalars and vectors alike.
//
// The upper half places the value on 65,536 levels across the cloud, evenly in its float's bits,
// which is nearly a log scale. The lower half is the weight as a float with 5 exponent and 11
// mantissa bits. Both are rounded to nearest, and the errors are far below Monte Carlo noise.
#pragma once

#include <cstdint>

#include "resampling/table.hpp"

namespace hestoncore::detail {

/// Added to each weight before it is coded, so that the code zero means a weight of zero.
/// Weights must stay below 8, which leaves room to double one.
inline constexpr float weight_floor = 0x1p-27F;
inline constexpr std::uint32_t weight_floor_bits = (127U - 27U) << 23U;
/// Adding this to a key doubles its weight.
inline constexpr std::uint32_t weight_doubler = 1U << 11U;

template <class Word, class Value>
[[gnu::always_inline]] static inline Word weight_code(Value weight) {
    const Word excess = __builtin_bit_cast(Word, weight + weight_floor) - weight_floor_bits;
    return (excess + (1U << 11U)) >> 12U;
}

template <class Word, class Value>
[[gnu::always_inline]] static inline Word make_key(KeyCode code, Value value, Value weight) {
    const std::uint32_t origin = code.origin - ((1U << code.shift) >> 1U);
    const Word level = (__builtin_bit_cast(Word, value) - origin) >> code.shift;
    return (level << 16U) | weight_code<Word>(weight);
}

template <class Value, class Word>
[[gnu::always_inline]] static inline Value value_of(KeyCode code, Word key) {
    return __builtin_bit_cast(Value, ((key >> 16U) << code.shift) + code.origin);
}

template <class Value, class Word>
[[gnu::always_inline]] static inline Value weight_of(Word key) {
    return __builtin_bit_cast(Value, ((key & 0xFFFFU) << 12U) + weight_floor_bits) - weight_floor;
}

}  // namespace hestoncore::detail
