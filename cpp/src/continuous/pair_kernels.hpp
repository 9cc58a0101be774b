// The two sums of factor_pair.hpp.
#pragma once

#include "continuous/table.hpp"
#include "simd/vector.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Adds each term's multiple of its source's masses to its level's row.
inline void sum_slow_moves(const detail::PairSums& given, const float* mass, std::size_t nodes,
                           float* rows) {
    const detail::PairSums sums = given;
    for (std::size_t i = 0; i < nodes; i += lanes) {
        for (std::size_t t = 0; t < sums.count; ++t) {
            const auto [source, level, weight] = sums.terms[t];
            store(rows + level + i,
                  load<Floats>(rows + level + i) + (weight * load<Floats>(mass + source + i)));
        }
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
