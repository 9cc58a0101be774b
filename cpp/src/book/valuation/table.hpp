// What the kernel that values a position works on.
#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace hestoncore::detail {

/// A currency reaches the base through at most so many exchange rates.
inline constexpr std::size_t most_rates = 3;

/// The mean variance expected over an option's life, given the variance v: slope v + intercept.
struct ExpectedVariance {
    double slope = 0;
    double intercept = 1;
};

/// One position in some paths. Each row has a value for each path, and slack after its end; a null
/// one stands for zeros. Values are per unit of the asset's price now.
struct PositionRecipe {
    enum Row : unsigned char {  // NOLINT(*-use-enum-class): these index `rows`.
        asset_return,
        volatility_return,
        variance_before,
        variance_after,
        first_rate
    };
    std::array<const float*, first_rate + most_rates> rows{};
    /// If not zero, what single precision left out of each value lies this much further on.
    std::size_t remainders = 0;
    /// Whether the currency falls as each rate rises.
    std::array<bool, most_rates> is_inverse{};

    double money = 0;
    double value_now = 1;
    /// A future is worth its gain alone.
    double paid = 0;

    /// Zero unless it is an option. The rest are as in black.hpp, at the horizon and before a move.
    double sign = 0;
    double asset = 1;
    double strike = 1;
    double width = 0;
    ExpectedVariance before;
    ExpectedVariance after;
};

struct ValuationKernels {
    /// Adds the losses of some positions on the paths from `begin` up to `end`, and on those that
    /// fill the last vector. If any is an option, all are, with one asset and one volatility's row.
    void (*add_losses)(std::span<const PositionRecipe> alike, std::size_t begin, std::size_t end,
                       double* losses);
};

const ValuationKernels& valuation_kernels();

}  // namespace hestoncore::detail
