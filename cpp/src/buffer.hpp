#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace hestoncore::detail {

/// The most 32-bit lanes of any instruction set. Arrays have this much slack after their end.
inline constexpr std::size_t max_lanes = 16;

template <class T>
struct CacheAligned {
    using value_type = T;
    static constexpr std::align_val_t alignment{64};

    CacheAligned() = default;
    template <class Other>
    explicit CacheAligned(const CacheAligned<Other>& /*other*/) {}

    T* allocate(std::size_t count) {
        return static_cast<T*>(::operator new(count * sizeof(T), alignment));
    }
    void deallocate(T* data, std::size_t /*count*/) { ::operator delete(data, alignment); }
    bool operator==(const CacheAligned&) const = default;
};

/// An array whose vectors never straddle a cache line.
template <class T>
using Buffer = std::vector<T, CacheAligned<T>>;

}  // namespace hestoncore::detail
