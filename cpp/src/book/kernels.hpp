#pragma once

#include "base/simd/random.hpp"
#include "book/table.hpp"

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

/// So many sums for each asset of a block fill the processor's pipelines, and fit its registers.
inline constexpr std::size_t sums_per_asset = lanes == 16 ? 4 : 2;
inline constexpr std::size_t paths_at_once = sums_per_asset * lanes;

/// Fills `paths_at_once` paths of the block of assets from `top` on.
HESTONCORE_INLINE void draw_assets(const detail::ScenarioRecipe& recipe, std::size_t top,
                                   const float* normals, const float* scales, std::size_t first) {
    // NOLINTNEXTLINE(*-avoid-c-arrays): std::array's members lack this instruction set.
    Floats sums[detail::asset_block][sums_per_asset]{};
    const float* const loads = recipe.loads + (top * recipe.width);
    for (std::size_t j = 0; j < top + detail::asset_block; ++j) {
#pragma GCC unroll 4
        for (std::size_t a = 0; a < detail::asset_block; ++a) {
#pragma GCC unroll 4
            for (std::size_t v = 0; v < sums_per_asset; ++v) {
                sums[a][v] += loads[(a * recipe.width) + j] *
                              load<Floats>(normals + (j * paths_at_once) + (v * lanes));
            }
        }
    }
#pragma GCC unroll 4
    for (std::size_t a = 0; a < detail::asset_block; ++a) {
        if (top + a < recipe.count) {
            const detail::AssetRecipe& asset = recipe.assets[top + a];
#pragma GCC unroll 4
            for (std::size_t v = 0; v < sums_per_asset; ++v) {
                const Floats x = asset.shift + (load<Floats>(scales + (v * lanes)) * sums[a][v]);
                store(asset.row + first + (v * lanes),
                      return_at(asset.returns.data(), recipe.cells_per_place, x));
            }
        }
    }
}

inline void draw_block(const detail::ScenarioRecipe& recipe, const float* scales, std::size_t first,
                       float* normals) {
    for (std::size_t top = 0; top < recipe.count; top += detail::asset_block) {
        for (std::size_t path = 0; path < detail::scenario_block; path += paths_at_once) {
            float* const own = normals + (path * recipe.width);
            for (std::size_t i = top; i < top + detail::asset_block && i < recipe.count; ++i) {
                for (std::size_t lane = 0; lane < paths_at_once; lane += lanes) {
                    store(own + (i * paths_at_once) + lane,
                          to_normal(independent(recipe.assets[i].key, first + path + lane)));
                }
            }
            draw_assets(recipe, top, own, scales + path, first + path);
        }
    }
}

inline constexpr detail::BookKernels book_table{.draw_block = draw_block};

}  // namespace hestoncore::HESTONCORE_ISA
