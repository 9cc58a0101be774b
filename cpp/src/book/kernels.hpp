#pragma once

#include "book/table.hpp"
#include "simd/random.hpp"

namespace hestoncore::HESTONCORE_ISA {

/// Interpolates an asset's table at Student variables.
HESTONCORE_INLINE Floats return_at(const float* table, float cells_per_place, Floats x) {
    constexpr auto middle = static_cast<float>(detail::half_cells);
    const Floats size = min(log2(1 + abs(x)) * cells_per_place, all<Floats>(middle - 0.01F));
    const Floats position = middle + (x < 0 ? -size : size);
    const auto cell = convert<Ints>(position);
    Floats left{};
    Floats right{};
#pragma GCC unroll 16
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        left[lane] = table[cell[lane]];
        right[lane] = table[cell[lane] + 1];
    }
    return left + ((position - convert<Floats>(cell)) * (right - left));
}

inline void draw_block(const detail::ScenarioRecipe& recipe, const float* scales,
                       std::size_t first) {
    constexpr std::size_t vectors = detail::scenario_block / lanes;
    // So many sums at once fill the processor's pipelines, and still fit its registers.
    constexpr std::size_t group = 8;
    // NOLINTBEGIN(*-avoid-c-arrays): std::array's members lack this instruction set.
    Floats factors[detail::most_components][vectors];
    Floats sums[group];
    // NOLINTEND(*-avoid-c-arrays)
    for (std::size_t f = 0; f < recipe.factors; ++f) {
        for (std::size_t v = 0; v < vectors; ++v) {
            factors[f][v] = to_normal(independent(recipe.factor_keys[f], first + (v * lanes)));
        }
    }
    for (std::size_t i = 0; i < recipe.count; ++i) {
        const detail::AssetRecipe& asset = recipe.assets[i];
        float* const row = recipe.returns + (i * recipe.stride) + first;
        for (std::size_t v = 0; v < vectors; v += group) {
            for (std::size_t g = 0; g < group; ++g) {
                sums[g] = asset.own * to_normal(independent(asset.key, first + ((v + g) * lanes)));
            }
            for (std::size_t f = 0; f < recipe.factors; ++f) {
#pragma GCC unroll 8
                for (std::size_t g = 0; g < group; ++g) {
                    sums[g] += asset.common[f] * factors[f][v + g];
                }
            }
            for (std::size_t g = 0; g < group; ++g) {
                const std::size_t j = (v + g) * lanes;
                const Floats x = asset.shift + (load<Floats>(scales + j) * sums[g]);
                store(row + j, return_at(asset.returns.data(), recipe.cells_per_place, x));
            }
        }
    }
}

inline constexpr detail::BookKernels book_table{.draw_block = draw_block};

}  // namespace hestoncore::HESTONCORE_ISA
