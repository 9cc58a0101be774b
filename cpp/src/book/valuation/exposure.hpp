// Positions in the terms that hold at any prices: money in the base currency, and strikes as shares
// of the price. A backtest takes them to earlier dates.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "book/scenarios.hpp"
#include "book/valuation/currencies.hpp"

namespace hestoncore::detail {

/// In the order of `Position::Kind`.
inline constexpr std::array<std::string_view, 5> kind_names{"stock", "future", "cash", "call",
                                                            "put"};
Position::Kind kind_named(std::string_view name);

struct Exposure {
    Position::Kind kind = Position::Kind::stock;
    /// Cash has none.
    std::optional<std::size_t> asset;
    std::vector<Conversion::Rate> rates;
    /// For an option, in the underlying.
    double money = 0;

    double strike = 0;
    double life = 0;
    double interest = 0;
    double dividend = 0;
    /// Over the price.
    std::vector<Dated> cash_dividends;
    bool is_american = false;
    bool is_settled_in_cash = false;

    /// An index of implied volatility: its life in years, and what makes a fraction of its price.
    std::optional<std::size_t> implied;
    double implied_life = 0;
    double implied_unit = 1;
    /// If there is an index, per unit of its price. With none it is the smile's.
    std::optional<double> volatility;
    PositionGreeks::Source source = PositionGreeks::Source::none;
    /// Whether it had a price that no volatility gives.
    bool is_mispriced = false;

    /// As in black.hpp, and zero unless it is an option.
    [[nodiscard]] double sign() const;
};

/// An option some years on. Money is per unit of the underlying's price now.
struct AgedOption {
    AgedOption(const Exposure& exposure, double years);

    /// As a quote with no price, once the underlying with its dividends has grown by a factor.
    [[nodiscard]] OptionQuote at(double growth) const;
    /// Its value at each such factor, and the volatility beside that. `only_premiums` leaves out
    /// the European value.
    [[nodiscard]] std::vector<double> values(std::span<const double> growths,
                                             std::span<const double> volatilities,
                                             bool only_premiums = false) const;
    [[nodiscard]] double value(double growth, double volatility) const {
        return values({&growth, 1}, {&volatility, 1})[0];
    }

    Option terms;
    double sign;
    double discount;
    /// What the yield leaves of a share.
    double kept;
    /// The cash dividends that are still to come, and what they and those since now are worth.
    std::vector<Dated> dividends;
    double escrow = 0;
    double paid = 0;
};

/// Throws InputError, naming the position, if one cannot be valued.
std::vector<Exposure> exposures_of(std::span<const Position> positions, std::string_view base,
                                   const Quotes& quotes);

/// Money in each of so many assets.
std::vector<Exposure> exposures_of(std::span<const double> held, std::size_t assets);

}  // namespace hestoncore::detail
