#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "base/buffer.hpp"

namespace hestoncore::detail {

/// Sorts a fixed number of 32-bit keys: few by the vector network, many by radix passes, whose cost
/// per key does not grow. The result does not depend on the threads.
class Sorter {
   public:
    Sorter(std::size_t count, int threads);

    /// Where the keys go before each `sort`.
    [[nodiscard]] std::uint32_t* keys() { return keys_.data(); }

    /// Orders the keys by their bits from `low_bit` up, a multiple of 8. The result has slack, and
    /// may be changed; it lasts until `keys` is written.
    std::uint32_t* sort(unsigned low_bit);

   private:
    void radix_pass(unsigned shift);

    std::size_t count_;
    int threads_;
    Buffer<std::uint32_t> keys_;
    Buffer<std::uint32_t> sorted_;
    std::vector<std::array<std::uint32_t, 256>> counts_;
};

}  // namespace hestoncore::detail
