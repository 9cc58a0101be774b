// Vector types and the operations that differ between instruction sets.
//
// Code in the namespace HESTONCORE_ISA is compiled once per instruction set, by dispatch/isa_*.cpp.
// A double counts as a vector of one, so that mathematics is written once for both.
#pragma once

#include "base/simd/prelude.hpp"

// Unless the including file has switched another on: 128-bit vectors, SSE2 on x86-64 or NEON on
// ARM.
#ifndef HESTONCORE_ISA
#define HESTONCORE_ISA baseline
#define HESTONCORE_VECTOR_BYTES 16
#ifdef __x86_64__
#define HESTONCORE_X86(operation) _mm_##operation
#endif
#endif

#define HESTONCORE_INLINE [[gnu::always_inline]] inline

namespace hestoncore::HESTONCORE_ISA {

inline constexpr std::size_t vector_bytes = HESTONCORE_VECTOR_BYTES;

using Floats = float __attribute__((vector_size(vector_bytes)));
using Ints = std::int32_t __attribute__((vector_size(vector_bytes)));
using Bits = std::uint32_t __attribute__((vector_size(vector_bytes)));
using Doubles = double __attribute__((vector_size(vector_bytes)));
using WideBits = std::uint64_t __attribute__((vector_size(vector_bytes)));

template <class Vector>
struct Element {
    using Type = std::remove_cvref_t<decltype(std::declval<Vector>()[0])>;
};

template <>
struct Element<double> {
    using Type = double;
};

template <class Vector>
using Scalar = Element<Vector>::Type;

template <class Vector>
inline constexpr std::size_t lanes_of = sizeof(Vector) / sizeof(Scalar<Vector>);

inline constexpr std::size_t lanes = lanes_of<Floats>;
inline constexpr std::size_t double_lanes = lanes_of<Doubles>;

template <class Vector>
HESTONCORE_INLINE Vector load(const void* from) {
    Vector x;
    std::memcpy(&x, from, sizeof x);
    return x;
}

template <class Vector>
HESTONCORE_INLINE void store(void* to, Vector x) {
    std::memcpy(to, &x, sizeof x);
}

/// Stores only the first `count` lanes, if there are more.
template <class Vector>
HESTONCORE_INLINE void store_first(void* to, Vector x, std::size_t count) {
    if (count >= lanes_of<Vector>) [[likely]] {
        store(to, x);
    } else {
        const Vector spilled = x;
        std::memcpy(to, &spilled, count * sizeof(Scalar<Vector>));
    }
}

template <class Vector>
HESTONCORE_INLINE Vector all(Scalar<Vector> x) {
    return x - Vector{};
}

/// The same bits as another type.
template <class To, class From>
HESTONCORE_INLINE To as(From x) {
    return __builtin_bit_cast(To, x);
}

/// The same values as another type, rounded toward zero.
template <class To, class From>
HESTONCORE_INLINE To convert(From x) {
    return __builtin_convertvector(x, To);
}

/// Loads as many floats as a vector has doubles.
HESTONCORE_INLINE Doubles widened(const float* from) {
    using Half = float __attribute__((vector_size(vector_bytes / 2)));
    return convert<Doubles>(load<Half>(from));
}

/// 0, 1, 2, ...
template <class Vector>
HESTONCORE_INLINE Vector lane_numbers() {
    Vector x{};
    for (std::size_t lane = 0; lane < lanes_of<Vector>; ++lane) {
        x[lane] = static_cast<Scalar<Vector>>(lane);
    }
    return x;
}

template <auto source, class Vector, std::size_t... lane>
HESTONCORE_INLINE Vector shuffle(Vector a, Vector b, std::index_sequence<lane...> /*lanes*/) {
    return __builtin_shufflevector(a, b, source(lane)...);
}

/// Lane i of the result is lane `source(i)` of `a` followed by `b`.
template <auto source, class Vector>
HESTONCORE_INLINE Vector shuffle(Vector a, Vector b) {
    return shuffle<source>(a, b, std::make_index_sequence<lanes_of<Vector>>{});
}

template <std::size_t mask>
constexpr std::size_t partner(std::size_t lane) {
    return lane ^ mask;
}

template <std::size_t first>
constexpr std::size_t zipped(std::size_t lane) {
    return first + (lane / 2) + ((lane % 2) * lanes);
}

template <std::size_t first>
constexpr std::size_t unzipped(std::size_t lane) {
    return first + (2 * lane);
}

/// The smaller; `b` if either is NaN.
template <class Vector>
HESTONCORE_INLINE Vector min(Vector a, Vector b) {
    return a < b ? a : b;
}

/// The larger; `b` if either is NaN.
template <class Vector>
HESTONCORE_INLINE Vector max(Vector a, Vector b) {
    return a > b ? a : b;
}

// GCC turns the generic floating-point min and max into a compare and a blend, and has no
// generic square root.
#ifdef HESTONCORE_X86
HESTONCORE_INLINE Floats min(Floats a, Floats b) { return HESTONCORE_X86(min_ps)(a, b); }
HESTONCORE_INLINE Floats max(Floats a, Floats b) { return HESTONCORE_X86(max_ps)(a, b); }
HESTONCORE_INLINE Floats sqrt(Floats x) { return HESTONCORE_X86(sqrt_ps)(x); }
HESTONCORE_INLINE Doubles min(Doubles a, Doubles b) { return HESTONCORE_X86(min_pd)(a, b); }
HESTONCORE_INLINE Doubles max(Doubles a, Doubles b) { return HESTONCORE_X86(max_pd)(a, b); }
HESTONCORE_INLINE Doubles sqrt(Doubles x) { return HESTONCORE_X86(sqrt_pd)(x); }
#else
template <class Vector>
HESTONCORE_INLINE Vector sqrt(Vector x) {
    for (std::size_t lane = 0; lane < lanes_of<Vector>; ++lane) {
        x[lane] = std::sqrt(x[lane]);
    }
    return x;
}
#endif

HESTONCORE_INLINE double sqrt(double x) { return std::sqrt(x); }

/// Lane i of the result is `x[index[i] % lanes]`.
HESTONCORE_INLINE Floats permute(Floats x, Ints index) {
#ifdef __clang__
    Floats result;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        result[lane] = x[static_cast<std::size_t>(index[lane]) % lanes];
    }
    return result;
#else
    return __builtin_shuffle(x, index);
#endif
}

/// Holds `x` within bounds; NaN becomes `low`.
template <class Vector>
HESTONCORE_INLINE Vector clamp(Vector x, Scalar<Vector> low, Scalar<Vector> high) {
    return min(max(x, all<Vector>(low)), all<Vector>(high));
}

HESTONCORE_INLINE Floats abs(Floats x) { return as<Floats>(as<Bits>(x) & 0x7FFFFFFFU); }
HESTONCORE_INLINE Doubles abs(Doubles x) { return max(x, -x); }
HESTONCORE_INLINE double abs(double x) { return std::abs(x); }

/// `x` for the entries from `first` up to `end`, and `filler` for the lanes after those.
HESTONCORE_INLINE Floats within(std::size_t first, std::size_t end, Floats x, float filler) {
    if (first + lanes <= end) [[likely]] {
        return x;
    }
    return lane_numbers<Ints>() < static_cast<int>(end - first) ? x : all<Floats>(filler);
}

template <class Vector, std::size_t distance = lanes_of<Vector> / 2>
HESTONCORE_INLINE Scalar<Vector> sum(Vector x) {
    if constexpr (distance == 0) {
        return x[0];
    } else {
        return sum<Vector, distance / 2>(x + shuffle<partner<distance>>(x, x));
    }
}

/// Whether a comparison holds in some lane.
HESTONCORE_INLINE bool any(Ints mask) {
#if defined(HESTONCORE_X86) && HESTONCORE_VECTOR_BYTES < 64
    return HESTONCORE_X86(movemask_ps)(as<Floats>(mask)) != 0;
#elif defined(HESTONCORE_X86)
    return _mm512_movepi32_mask(as<__m512i>(mask)) != 0;
#else
    return sum(mask) != 0;
#endif
}

/// `any(a < b)`, which compilers would take through a vector of masks.
HESTONCORE_INLINE bool any_less(Floats a, Floats b) {
#if defined(HESTONCORE_X86) && HESTONCORE_VECTOR_BYTES == 64
    return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ) != 0;
#else
    return any(a < b);
#endif
}

template <class Vector, std::size_t distance = lanes_of<Vector> / 2>
HESTONCORE_INLINE Scalar<Vector> largest(Vector x) {
    if constexpr (distance == 0) {
        return x[0];
    } else {
        return largest<Vector, distance / 2>(max(x, shuffle<partner<distance>>(x, x)));
    }
}

template <class Vector>
HESTONCORE_INLINE Scalar<Vector> smallest(Vector x) {
    return -largest(-x);
}

}  // namespace hestoncore::HESTONCORE_ISA
