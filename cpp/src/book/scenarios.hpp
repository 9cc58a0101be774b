// A book's scenarios, and the risk of positions in them.
#pragma once

#include "book/state.hpp"
#include "hestoncore/book.hpp"
#include "support/buffer.hpp"

namespace hestoncore::detail {

/// What is behind `Scenarios`, whose interface says what these mean.
struct ScenarioTable {
    [[nodiscard]] std::span<const float> row(std::size_t asset) const;
    [[nodiscard]] std::vector<double> losses(std::span<const double> held) const;
    [[nodiscard]] BoundedRisk risk(std::span<const double> held, double level) const;
    [[nodiscard]] std::vector<Risk> contributions(std::span<const double> held, double level) const;

    std::size_t assets = 0;
    std::size_t paths = 0;
    std::size_t stride = 0;
    /// Behind each margin, or zero if those are exact.
    std::size_t margin_paths = 0;
    Buffer<float> returns;
    /// For each asset, `Margin::bounded_from` as a simple return.
    std::vector<float> bounded_from;
};

/// Conditions on the moves, if there are any.
ScenarioTable draw_scenarios(const BookState& book, std::span<const Move> moves,
                             const ScenarioSettings& settings, const Execution& execution);

}  // namespace hestoncore::detail
