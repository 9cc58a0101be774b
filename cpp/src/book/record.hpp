// Taking a book through many steps, with or without forecasts on the way.
#pragma once

#include "book/scenarios.hpp"

namespace hestoncore::detail {

/// Step after step, a row for each asset, and whether its market is `closed`: one if so, or zero.
struct BookSteps {
    Rows rows;
    std::span<const double> closed;
};

/// What to forecast. `losses` has what came in the horizon that each step begins, or NaN to skip
/// it.
struct BookTrial {
    std::span<const double> held;
    std::span<const double> losses;
    std::span<const double> levels;
    ScenarioSettings settings;
};

/// A row for each forecast. The first two have a column per level.
struct BookRecord {
    std::vector<double> value_at_risk;
    std::vector<double> expected_shortfall;
    /// The forecast's chance of a larger loss than the one that came.
    std::vector<double> tail_chance;
    /// The largest `share_at_bound` of them all.
    double share_at_bound = 0;
};

/// Moves the book through the steps. Those beyond the trial's `losses` are not forecast.
BookRecord advance_book(BookState& book, const BookSteps& steps, const BookTrial& trial,
                        const Execution& execution);

}  // namespace hestoncore::detail
