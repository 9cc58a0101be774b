// Many assets: a tracker for each, and a copula that joins their returns.
#pragma once

#include <cstddef>
#include <cstdint>
#include <iosfwd>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "hestoncore/execution.hpp"
#include "hestoncore/forecast.hpp"
#include "hestoncore/positions.hpp"
#include "hestoncore/tracker.hpp"

namespace hestoncore {

namespace detail {
struct BookState;
struct ScenarioTable;
}  // namespace detail

/// An asset's simple return over the horizon, such as -0.1.
struct Move {
    std::size_t asset;
    double simple_return;
};

struct ScenarioSettings {
    /// Steps ahead. Beside assets with five prices a week, those with seven take a step for each of
    /// the `days`.
    std::size_t horizon = 1;
    std::size_t paths = 100'000;
    std::uint64_t seed = 0;
    /// The calendar days that those steps span, in which options decay: three from a Friday. By
    /// default, as many as they span on average.
    std::optional<double> days = std::nullopt;
};

struct ShiftSettings {
    /// The calendar days that pass.
    double days = 0;
    /// Added to every option's: 0.01 is one point.
    double volatility = 0;
};

/// Joint simple returns over a horizon. `held` is the money in each asset, in the book's order and
/// negative if short. Losses are in that money. Copies share the paths.
class Scenarios {
   public:
    // Moving copies, which is cheap and leaves the source usable.
    Scenarios(const Scenarios&) = default;
    Scenarios& operator=(const Scenarios&) = default;
    ~Scenarios() = default;

    [[nodiscard]] std::size_t paths() const;
    /// One for each path.
    [[nodiscard]] std::span<const float> returns(std::size_t asset) const;
    [[nodiscard]] std::vector<double> losses(std::span<const double> held) const;

    /// Throws InputError if fewer than ten paths lie beyond `level`.
    [[nodiscard]] Risk risk(std::span<const double> held, double level) const;
    /// The share of the expected shortfall that comes from gains held at `max_step_growth`.
    [[nodiscard]] double share_at_bound(std::span<const double> held, double level) const;
    /// Each position's part of the two measures, without errors. They sum to `risk`'s.
    [[nodiscard]] std::vector<Risk> contributions(std::span<const double> held, double level) const;

    /// Values positions of any kind and currency. `base` is needed if any names a currency.
    [[nodiscard]] Valuation revalue(std::span<const Position> positions, std::string_view base = {},
                                    const Execution& execution = {}) const;

    /// The assets whose moves in a stress lie beyond what the model can speak for.
    [[nodiscard]] std::span<const std::size_t> beyond_model() const;

   private:
    friend class Book;
    explicit Scenarios(std::shared_ptr<const detail::ScenarioTable> table);

    std::shared_ptr<const detail::ScenarioTable> table_;
};

/// Follows many assets one step at a time, at a cost that does not grow with their history. Copies
/// are independent. Const calls are safe on several threads, and a call that throws changes
/// nothing.
class Book {
   public:
    /// Reads what Python's `Book.export`, or `write`, wrote.
    static Book read(std::istream& input);
    void write(std::ostream& output) const;

    // Moving copies, which is cheap and leaves the source usable.
    Book(const Book&) = default;
    Book& operator=(const Book&) = default;
    ~Book() = default;

    [[nodiscard]] std::span<const std::string> names() const;
    /// Of the last prices that Python gave it, in ISO form, or empty. Updates do not change it.
    [[nodiscard]] std::string_view export_date() const;
    /// An asset's place among them. Throws InputError if there is no such name.
    [[nodiscard]] std::size_t find(std::string_view name) const;

    /// Takes a price for each asset. NaN is a missing price, and the next one spans the gap. For
    /// the `closed` assets no time passes, as for shares on a Sunday, and their prices are ignored.
    void update(std::span<const double> prices, std::span<const std::size_t> closed = {},
                const Execution& execution = {});
    void update_bars(std::span<const Bar> bars, std::span<const std::size_t> closed = {},
                     const Execution& execution = {});

    /// As in a `Tracker`. A missing price is no surprise.
    [[nodiscard]] double surprise(std::size_t asset, double price) const;
    void split(std::size_t asset, double shares);
    void schedule(std::size_t asset, std::span<const Event> events);
    /// Gives an asset's options the market's smile, as of its last price.
    void mark(std::size_t asset, const Pricer& smile);
    [[nodiscard]] bool is_scheduled(std::size_t asset, std::size_t horizon = 1) const;

    [[nodiscard]] std::optional<double> price(std::size_t asset) const;
    /// As `Tracker::unchanged`.
    [[nodiscard]] std::size_t unchanged(std::size_t asset) const;
    /// The mean annualised variance behind its latest step.
    [[nodiscard]] double variance(std::size_t asset) const;
    /// The copula's, for the next step, row after row.
    [[nodiscard]] std::vector<double> correlation() const;

    /// Each asset's returns follow its own tracker's forecast.
    [[nodiscard]] Scenarios forecast(const ScenarioSettings& settings = {},
                                     const Execution& execution = {}) const;
    /// The same, given that some assets make these moves.
    [[nodiscard]] Scenarios stress(std::span<const Move> moves,
                                   const ScenarioSettings& settings = {},
                                   const Execution& execution = {}) const;
    /// One scenario with no chance in it: these assets move, and all else stays.
    [[nodiscard]] Scenarios shift(std::span<const Move> moves,
                                  const ShiftSettings& settings = {}) const;

   private:
    explicit Book(std::shared_ptr<const detail::BookState> state);

    std::shared_ptr<const detail::BookState> state_;
};

}  // namespace hestoncore
