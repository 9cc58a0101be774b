#include "resampling/sorter.hpp"

#include <bit>
#include <span>
#include <utility>

#include "base/parallel.hpp"
#include "base/simd/table.hpp"

namespace hestoncore::detail {

Sorter::Sorter(std::size_t count, int threads)
    : count_(count),
      threads_(threads),
      keys_((count <= network_limit ? std::bit_ceil(count) : count) + (2 * max_lanes)),
      sorted_(keys_.size()),
      counts_(count <= network_limit ? 0 : static_cast<std::size_t>(threads)) {}

std::uint32_t* Sorter::sort(unsigned low_bit) {
    if (count_ <= network_limit) {
        vector_kernels().sort(keys_.data(), sorted_.data(), count_);
        return sorted_.data();
    }
    for (unsigned shift = low_bit; shift < 32; shift += 8) {
        radix_pass(shift);
    }
    return keys_.data();
}

// A stable counting sort on one byte. Each thread counts and then places its own part.
void Sorter::radix_pass(unsigned shift) {
    const std::size_t parts = counts_.size();
    const auto part_keys = [&](std::size_t part) {
        const std::size_t begin = count_ * part / parts;
        return std::span(keys_).subspan(begin, (count_ * (part + 1) / parts) - begin);
    };
    for_each_part(parts, threads_, [&, shift](std::size_t part) {
        std::array<std::uint32_t, 256> counts{};
        for (const std::uint32_t key : part_keys(part)) {
            ++counts[(key >> shift) & 0xFFU];
        }
        counts_[part] = counts;
    });
    std::uint32_t placed = 0;
    for (std::size_t digit = 0; digit < 256; ++digit) {
        for (auto& counts : counts_) {
            placed += std::exchange(counts[digit], placed);
        }
    }
    for_each_part(parts, threads_, [&, shift](std::size_t part) {
        std::array<std::uint32_t, 256> next = counts_[part];
        std::uint32_t* const sorted = sorted_.data();
        for (const std::uint32_t key : part_keys(part)) {
            sorted[next[(key >> shift) & 0xFFU]++] = key;
        }
    });
    keys_.swap(sorted_);
}

}  // namespace hestoncore::detail
