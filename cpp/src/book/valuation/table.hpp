// What the kernel that values a position works on.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

namespace hestoncore::detail {

/// A currency reaches the base through at most so many exchange rates.
inline constexpr std::size_t most_rates = 3;

/// Nodes about zero, which are closest there. Node i, from -half to half, is at
/// scale ((1 + step |i|)² - 1), with the sign of i.
struct SmileAxis {
    float scale = 1;
    float step = 1;
    int half = 1;
};

/// The values at a cell's corners: low and high in the price, first at the low index and then at
/// the high one.
struct alignas(16) SmileCell {
    std::array<float, 4> corners;
};

/// What the options share that move with one asset and one index.
struct SmileGrid {
    /// In the asset's log return, and in the index's simple return.
    SmileAxis price;
    SmileAxis index;
    /// If so, there is a cell for each path instead, and only its first corner counts.
    bool is_by_path = false;
    /// Of the asset's log return over the horizon.
    float sd = 1;
    /// For the smile's kinds of noise, and then for the price on the way to the horizon.
    static constexpr std::size_t noises = 4;
    std::array<std::uint64_t, noises + 1> keys{};
};

/// One position in some paths. Each row has a value for each path, and slack after its end; a null
/// one stands for zeros. Values are per unit of the asset's price now.
struct PositionRecipe {
    enum Row : unsigned char {  // NOLINT(*-use-enum-class): these index `rows`.
        asset_return,
        index_return,
        first_rate
    };
    std::array<const float*, first_rate + most_rates> rows{};
    /// If the rows hold only some paths, their numbers.
    const std::uint32_t* paths = nullptr;
    /// If not zero, what single precision left out of each value lies this much further on.
    std::size_t remainders = 0;
    /// Whether the currency falls as each rate rises.
    std::array<bool, most_rates> is_inverse{};

    double money = 0;
    double value_now = 1;
    /// A future is worth its gain alone.
    double paid = 0;

    /// Zero unless it is an option. With g the asset's growth, Black's formula takes the present
    /// values `kept` (g - `escrow`) and `strike`.
    double sign = 0;
    double kept = 1;
    double escrow = 0;
    double strike = 1;
    /// If it has expired within the horizon and was settled in cash: how far through that was.
    double settled_at = 1;

    /// Its width is `width` (1 + change) (1 + noise) + `added_width`.
    double width = 0;
    double added_width = 0;
    const SmileGrid* grid = nullptr;
    const SmileCell* changes = nullptr;
    std::array<float, SmileGrid::noises> noise_loads{};

    /// For an American option: what early exercise adds, and the g at which exercise gives nothing.
    const SmileCell* premiums = nullptr;
    double exercise_at = 0;
};

struct ValuationKernels {
    /// Adds the losses of some positions on the paths from `begin` up to `end`, and on those that
    /// fill the last vector. If any is an option, all are, with one asset and one grid.
    void (*add_losses)(std::span<const PositionRecipe> alike, std::size_t begin, std::size_t end,
                       double* losses);
};

const ValuationKernels& valuation_kernels();

}  // namespace hestoncore::detail
