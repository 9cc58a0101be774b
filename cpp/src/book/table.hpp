// What the kernel of a book's scenarios works on.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/buffer.hpp"

namespace hestoncore::detail {

/// Paths are drawn this many at a time, for this many assets at a time.
inline constexpr std::size_t scenario_block = 128;
inline constexpr std::size_t asset_block = 4;
/// A Student variable x has the place sign(x) log2(1 + |x|). An asset's simple return is tabulated
/// at evenly spaced places, with this many cells on either side of zero.
inline constexpr std::size_t half_cells = 160;

struct AssetRecipe {
    std::uint64_t key;
    float shift;
    /// Where its returns go.
    float* row;
    std::array<float, (2 * half_cells) + 1> returns;
};

/// An asset's Student variable is shift + scale (L e), with e standard normal and L triangular.
struct ScenarioRecipe {
    const AssetRecipe* assets;
    std::size_t count;
    /// L, row after row. Zeros make it square, in whole blocks of assets.
    const float* loads;
    std::size_t width;
    float cells_per_place;
};

struct BookKernels {
    /// Fills the block of paths from `first` on, which have these `scales`. `normals` is room for a
    /// block's values for each column of L, and starts as zeros.
    void (*draw_block)(const ScenarioRecipe& recipe, const float* scales, std::size_t first,
                       float* normals);
};

const BookKernels& book_kernels();

}  // namespace hestoncore::detail
