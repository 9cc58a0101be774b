#pragma once

#include <algorithm>
#include <cstddef>

#include "base/buffer.hpp"
#include "base/parallel.hpp"

namespace hestoncore::detail {

/// Splits particles into blocks that fit the first-level cache. Sums are single precision within a
/// block and double across blocks, always in the same order, so threads cannot change a result.
class ParticleBlocks {
   public:
    ParticleBlocks(std::size_t particles, const Execution& execution)
        : particles_(particles),
          count_(groups_of(particles, block_size)),
          threads_(static_cast<int>(
              std::clamp<std::size_t>(particles / particles_per_thread, 1,
                                      static_cast<std::size_t>(thread_count(execution))))) {}

    [[nodiscard]] std::size_t particles() const { return particles_; }
    [[nodiscard]] std::size_t count() const { return count_; }
    [[nodiscard]] int threads() const { return threads_; }

    /// Calls `body(index, range)` for each block.
    template <class Body>
    void for_each(const Body& body) const {
        for_each_part(count_, threads_, [&](std::size_t index) {
            const std::size_t first = index * block_size;
            body(index, Range{first, std::min(first + block_size, particles_)});
        });
    }

   private:
    /// With fewer, a thread costs more in synchronisation than it saves.
    static constexpr std::size_t particles_per_thread = 8192;

    std::size_t particles_;
    std::size_t count_;
    int threads_;
};

}  // namespace hestoncore::detail
