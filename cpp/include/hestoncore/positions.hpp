// Positions, and what they lose in a book's scenarios.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "hestoncore/forecast.hpp"

namespace hestoncore {

namespace detail {
class Valued;
}

struct Position {
    /// Options are European: early exercise is ignored.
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
    /// number, the last price of the asset named `implied`, and the model's over its life. It moves
    /// with that asset, or else with the model's variance.
    std::optional<double> price = std::nullopt;
    std::optional<double> volatility = std::nullopt;
    std::string implied{};
    // NOLINTEND(readability-redundant-member-init)
    /// Yearly, and compounded continuously.
    double interest = 0;
    double dividend = 0;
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
