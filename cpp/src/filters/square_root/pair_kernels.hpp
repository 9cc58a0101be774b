// The two sums of factor_pair.hpp.
#pragma once

#include "base/simd/vector.hpp"
#include "filters/square_root/table.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Writes each level's row: the weighted sum of the sources' rows of masses.
inline void sum_slow_moves(const detail::PairSums& given, const float* mass, std::size_t nodes,
                           float* rows) {
    const detail::PairSums sums = given;
    // The rows have slack for a second vector.
    for (std::size_t i = 0; i < nodes; i += 2 * lanes) {
        for (std::size_t level = 0; level < sums.levels; ++level) {
            Floats first{};
            Floats second{};
            for (std::size_t source = 0; source < sums.sources; ++source) {
                const float weight = sums.weights[(level * sums.sources) + source];
                first += weight * load<Floats>(mass + (source * sums.row_size) + i);
                second += weight * load<Floats>(mass + (source * sums.row_size) + i + lanes);
            }
            store(rows + (level * sums.row_size) + i, first);
            store(rows + (level * sums.row_size) + i + lanes, second);
        }
    }
}

inline void blend(const float* low, const float* high, float share, std::size_t count,
                  float* blended) {
    for (std::size_t i = 0; i < count; i += lanes) {
        const auto start = load<Floats>(low + i);
        store(blended + i, start + (share * (load<Floats>(high + i) - start)));
    }
}

/// Carries each level's row along its records, and writes the sum. Returns its total.
inline float sum_fast_moves(const detail::PairStep& given, const float* rows, const float* records,
                            std::size_t levels, float* next) {
    const detail::PairStep step = given;
    Floats total{};
    for (std::size_t b = 0; b < step.block_count; ++b) {
        const detail::MoveBlock block = step.blocks[b];
        const auto count = static_cast<std::size_t>(block.count);
        Floats arriving{};
        for (std::size_t level = 0; level < levels; ++level) {
            const float* const row = rows + (level * step.row_size) + block.first;
            const float* const own = records + (level * step.level_size) + (block.offset * lanes);
            // Two sums halve the chain of additions.
            Floats even{};
            Floats odd = load<Floats>(row + count - 1) * load<Floats>(own + ((count - 1) * lanes));
            odd = count % 2 == 1 ? odd : Floats{};
            for (std::size_t j = 0; j + 1 < count; j += 2) {
                even += load<Floats>(row + j) * load<Floats>(own + (j * lanes));
                odd += load<Floats>(row + j + 1) * load<Floats>(own + ((j + 1) * lanes));
            }
            arriving += even + odd;
        }
        // Interpolation can undershoot.
        arriving = max(arriving, Floats{});
        store(next + (b * lanes), arriving);
        total += arriving;
    }
    return sum(total);
}

}  // namespace hestoncore::HESTONCORE_ISA
