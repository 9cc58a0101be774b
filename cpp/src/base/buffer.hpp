#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <new>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace hestoncore::detail {

/// The most 32-bit lanes of any instruction set. Arrays have this much slack after their end.
inline constexpr std::size_t max_lanes = 16;

template <class T>
using PerLane = std::array<T, max_lanes>;

/// The particles that a kernel takes at most in one call.
inline constexpr std::size_t block_size = 1024;

/// How many groups of a size hold `count` items, and the items in that many full groups.
constexpr std::size_t groups_of(std::size_t count, std::size_t size) {
    return (count + size - 1) / size;
}
constexpr std::size_t round_up(std::size_t count, std::size_t size) {
    return groups_of(count, size) * size;
}

/// The entries of an array from `begin` up to `end`.
struct Range {
    std::size_t begin;
    std::size_t end;

    [[nodiscard]] std::size_t size() const { return end - begin; }
    /// Widens it to hold another.
    void include(Range other) { *this = {std::min(begin, other.begin), std::max(end, other.end)}; }
};

inline constexpr std::size_t huge_page = 2U << 20U;

template <class T>
struct CacheAligned {
    using value_type = T;

    CacheAligned() = default;
    template <class Other>
    explicit CacheAligned(const CacheAligned<Other>& /*other*/) {}

    T* allocate(std::size_t count) {
        void* const data = ::operator new(count * sizeof(T), alignment(count));
#ifdef MADV_HUGEPAGE
        // Sorting a large cloud touches more small pages than the processor can keep track of.
        if (count * sizeof(T) >= huge_page) {
            madvise(data, count * sizeof(T), MADV_HUGEPAGE);
        }
#endif
        return static_cast<T*>(data);
    }
    void deallocate(T* data, std::size_t count) { ::operator delete(data, alignment(count)); }
    static std::align_val_t alignment(std::size_t count) {
        return std::align_val_t{count * sizeof(T) >= huge_page ? huge_page : 64};
    }
    bool operator==(const CacheAligned&) const = default;
};

/// An array whose vectors never straddle a cache line.
template <class T>
using Buffer = std::vector<T, CacheAligned<T>>;

/// Rounds, within the range in which the kernels' products stay finite.
inline float to_float(double x) { return static_cast<float>(std::clamp(x, -1e12, 1e12)); }

}  // namespace hestoncore::detail
