// Positions, and what they lose in a book's scenarios.
#pragma once

#include <cstdint>
#include <iosfwd>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "hestoncore/forecast.hpp"
#include "hestoncore/pricing.hpp"

namespace hestoncore {

namespace detail {
class Valued;
}

struct Position {
    enum class Kind : std::uint8_t { stock, future, cash, call, put };

    // NOLINTBEGIN(readability-redundant-member-init): so that initialisers may leave them out.
    /// A name in the book. For an option it is the underlying's, and cash needs none.
    std::string asset{};
    Kind kind = Kind::stock;
    /// Shares, or contracts times their multiplier. Negative if short.
    double quantity = 0;
    /// Money, which counts in place of the quantity, except for an option.
    std::optional<double> amount = std::nullopt;
    /// Of its price and amount, such as "JPY", or "GBX" for pence. Empty for the base currency. The
    /// rates are assets of the book, named like USDJPY, EUR/USD or EURUSD=X, and may be crossed.
    std::string currency{};

    double strike = 0;
    /// The calendar days to expiry, over 365.
    double life = 0;
    /// An option's volatility is the first of these that it has: what its `price` implies, this
    /// number, and the smile's. It moves as the smile does. The smile follows the asset named
    /// `implied`, such as VIX, or else the model's variance. An index is of 30 days unless its name
    /// ends as VIX9D, VIX3M and VIX1Y do.
    std::optional<double> price = std::nullopt;
    std::optional<double> volatility = std::nullopt;
    std::string implied{};
    /// Yearly, and compounded continuously. If both are zero, they are those of any marked smile.
    double interest = 0;
    double dividend = 0;
    Option::Exercise exercise = Option::Exercise::european;
    /// Amounts by the years to their ex-dates, beside the yield.
    std::vector<Dated> cash_dividends{};
    /// If so, an option that expires within a horizon stops there. Otherwise the shares are then
    /// held. By default, European options are settled in cash, and American ones are not.
    std::optional<bool> is_settled_in_cash = std::nullopt;
    // NOLINTEND(readability-redundant-member-init)
};

/// Positions with the currency of their figures, as a morning run exports them.
struct Holdings {
    static Holdings read(std::istream& input);
    void write(std::ostream& output) const;

    std::string base;
    std::vector<Position> positions;
};

/// A position's sensitivities, in the base currency, with each option's volatility held still.
struct PositionGreeks {
    /// Where an option's volatility comes from.
    enum class Source : std::uint8_t {
        none,
        price,
        volatility,
        market_smile,
        index_smile,
        model_smile
    };

    /// The money in the underlying that gains as much from a small move.
    double delta = 0;
    /// The change in that, at today's price, as the price rises by 1%.
    double gamma = 0;
    /// The gains from one point of volatility, and from one calendar day.
    double vega = 0;
    double decay = 0;
    double volatility = 0;
    Source source = Source::none;
};

/// Positions revalued in each scenario. Money is in the base currency. Copies share the figures.
class Valuation {
   public:
    // Moving copies, which is cheap and leaves the source usable.
    Valuation(const Valuation&) = default;
    Valuation& operator=(const Valuation&) = default;
    ~Valuation() = default;

    /// What each position is worth now. For a future, that is its notional.
    [[nodiscard]] std::vector<double> values() const;
    [[nodiscard]] std::vector<PositionGreeks> greeks() const;
    /// One for each path.
    [[nodiscard]] std::vector<double> losses() const;

    /// These are as in `Scenarios`.
    [[nodiscard]] Risk risk(double level) const;
    [[nodiscard]] double share_at_bound(double level) const;
    [[nodiscard]] std::vector<Risk> contributions(double level,
                                                  const Execution& execution = {}) const;

    /// How much more risk `other` has, on the same scenarios, and that change's errors.
    [[nodiscard]] Risk change_to(const Valuation& other, double level) const;

   private:
    friend class Scenarios;
    explicit Valuation(std::shared_ptr<const detail::Valued> valued);

    std::shared_ptr<const detail::Valued> valued_;
};

}  // namespace hestoncore
