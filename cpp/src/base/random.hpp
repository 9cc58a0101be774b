#pragma once

#include <array>
#include <cstdint>

namespace hestoncore::detail {

/// A counter-based generator: draw i of SplitMix64, reached directly. It has no state to share, so
/// results cannot depend on which thread asks, or when.
class Random {
   public:
    explicit Random(std::uint64_t seed) : key_(mix(seed)) {}

    [[nodiscard]] std::uint64_t bits(std::uint64_t counter) const {
        return mix(key_ + ((counter + 1) * 0x9E3779B97F4A7C15ULL));
    }

    /// Strictly between 0 and 1.
    [[nodiscard]] double uniform(std::uint64_t counter) const {
        return (static_cast<double>(bits(counter) >> 12U) + 0.5) * 0x1p-52;
    }

    /// An independent generator.
    [[nodiscard]] Random split(std::uint64_t counter) const { return Random(bits(counter)); }

   private:
    static std::uint64_t mix(std::uint64_t x) {
        x = (x ^ (x >> 30U)) * 0xBF58476D1CE4E5B9ULL;
        x = (x ^ (x >> 27U)) * 0x94D049BB133111EBULL;
        return x ^ (x >> 31U);
    }

    std::uint64_t key_;
};

/// Keys for several independent streams of uniforms, one uniform per particle in each.
using Keys = std::array<std::uint64_t, 6>;

inline Keys keys_from(const Random& random) {
    return {random.bits(0), random.bits(1), random.bits(2),
            random.bits(3), random.bits(4), random.bits(5)};
}

}  // namespace hestoncore::detail
