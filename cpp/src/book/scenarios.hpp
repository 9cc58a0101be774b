// How a book's prices move over a horizon: in simulated scenarios, or as they really did.
#pragma once

#include "base/buffer.hpp"
#include "base/random.hpp"
#include "book/state.hpp"
#include "hestoncore/book.hpp"

namespace hestoncore::detail {

/// Assets' last prices. A book's own come first, and then any whose price never moves.
struct Quotes {
    std::vector<std::string> names;
    std::vector<double> prices;
    /// Rough and annualised. They tell a volatility in percent from a fraction.
    std::vector<double> volatilities;
    MarkedSmiles smiles{};  // NOLINT(readability-redundant-member-init)
};

Quotes quotes_of(const BookState& book);

/// What is behind `Scenarios`. It knows nothing of positions.
struct ScenarioTable {
    /// With no moves yet.
    ScenarioTable(const BookState& book, const ScenarioSettings& settings);

    [[nodiscard]] std::size_t assets() const { return trackers.size(); }
    /// An asset's simple returns.
    [[nodiscard]] std::span<const float> row(std::size_t asset) const;
    /// The same, and null for no asset or a fixed price.
    [[nodiscard]] const float* moves_of(std::optional<std::size_t> asset) const;

    // Where the horizon starts.
    Quotes quotes;
    std::vector<std::shared_ptr<const TrackerState>> trackers;
    /// Its length on the calendar, and in each asset's own steps.
    double years = 0;
    std::vector<std::size_t> steps;

    std::size_t paths;
    std::size_t stride;
    Buffer<float> returns;
    /// For real moves, how far along a row the remainders of their rounding begin.
    std::size_t remainders = 0;
    /// The simulated paths behind each marginal, or zero if the marginals are exact.
    std::size_t marginal_paths = 0;
    /// For each asset, `Marginal::bounded_from` as a simple return.
    std::vector<float> bounded_from;
    std::vector<std::size_t> beyond_model;

    /// Only in drawn scenarios do smiles have noise. In a shift, variances stay, and the moves come
    /// before the days pass.
    enum class Origin : std::uint8_t { drawn, past, shift };
    Origin origin = Origin::drawn;
    double added_volatility = 0;
    /// If so, each option keeps its volatility.
    bool holds_volatilities = false;

    /// Real moves come with each tracker's variance at their end. Others draw it from `random`.
    std::vector<double> later_variances;
    Random random;
};

float simple_return_of(double log_return);

/// Conditions on the moves, if there are any.
ScenarioTable draw_scenarios(const BookState& book, std::span<const Move> moves,
                             const ScenarioSettings& settings, const Execution& execution);

/// Takes simple returns, with a row for each path and a column per asset.
ScenarioTable given_moves(ScenarioTable start, std::span<const double> returns);

/// Throws InputError unless each is possible, and of another asset.
void require_moves(const BookState& book, std::span<const Move> moves);

/// As `Book::shift`.
ScenarioTable shifted(const BookState& book, std::span<const Move> moves,
                      const ShiftSettings& settings);

/// Makes one path: from the table's start to a later state of its book.
ScenarioTable real_moves(ScenarioTable start, const BookState& later);

}  // namespace hestoncore::detail
