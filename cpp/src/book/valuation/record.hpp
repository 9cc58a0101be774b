// Taking a book through many steps, with or without forecasts on the way.
#pragma once

#include <tuple>

#include "book/valuation/exposure.hpp"

namespace hestoncore::detail {

/// Step after step, a row for each asset, and whether its market is `closed`: one if so, or zero.
struct BookSteps {
    Rows rows;
    std::span<const double> closed;
};

/// What to forecast. Horizons do not overlap.
struct BookTrial {
    std::vector<Exposure> held;
    /// For each horizon: its first step, the step after its last, and the calendar days between, or
    /// NaN if they are not known.
    std::vector<std::tuple<std::size_t, std::size_t, double>> horizons;
    std::vector<double> levels;
    ScenarioSettings settings;
};

/// A row for each forecast. The first two have a column per level.
struct BookRecord {
    std::vector<double> value_at_risk;
    std::vector<double> expected_shortfall;
    /// The loss that came, and the forecast's chance of a larger one.
    std::vector<double> loss;
    std::vector<double> tail_chance;
    /// A row for each step, and a column per asset.
    std::vector<double> scores;
    /// The largest `share_at_bound` of them all.
    double share_at_bound = 0;
};

/// Moves the book through the steps, and forecasts each of the trial's horizons before it comes.
BookRecord advance_book(BookState& book, const BookSteps& steps, const BookTrial& trial,
                        const Execution& execution);

}  // namespace hestoncore::detail
