// What the kernel of a book's scenarios works on.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "support/buffer.hpp"

namespace hestoncore::detail {

inline constexpr std::size_t most_components = 48;
/// Paths are drawn this many at a time, so that their factors stay in the nearest cache.
inline constexpr std::size_t scenario_block = 128;
/// A Student variable x has the place sign(x) log2(1 + |x|). An asset's simple return is tabulated
/// at evenly spaced places, with this many cells on either side of zero.
inline constexpr std::size_t half_cells = 160;

/// One asset's row of `Loadings`, and its table of returns.
struct AssetRecipe {
    std::uint64_t key;
    float own;
    float shift;
    std::array<float, most_components> common;
    std::array<float, (2 * half_cells) + 1> returns;
};

struct ScenarioRecipe {
    const AssetRecipe* assets;
    std::size_t count;
    std::size_t factors;
    std::array<std::uint64_t, most_components> factor_keys;
    float cells_per_place;
    /// A row per asset, so far apart.
    float* returns;
    std::size_t stride;
};

struct BookKernels {
    /// Fills the block of paths from `first` on. Each has its sqrt(spread / c) in `scales`.
    void (*draw_block)(const ScenarioRecipe& recipe, const float* scales, std::size_t first);
};

const BookKernels& book_kernels();

}  // namespace hestoncore::detail
