// Positions in the terms that hold at any prices: money in the base currency, and strikes as shares
// of the price. A backtest takes them to earlier dates.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "book/scenarios.hpp"
#include "book/valuation/currencies.hpp"

namespace hestoncore::detail {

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
    std::optional<std::size_t> implied;
    /// If there is an `implied` asset, per unit of its price. With none it is the model's.
    std::optional<double> volatility;
    /// Whether it had a price that no volatility gives.
    bool is_mispriced = false;

    /// As in black.hpp, and zero unless it is an option.
    [[nodiscard]] double sign() const;
    /// An option's, per unit of the underlying's price.
    [[nodiscard]] double value_at(double own_volatility) const;
};

/// Throws InputError, naming the position, if one cannot be valued.
std::vector<Exposure> exposures_of(std::span<const Position> positions, std::string_view base,
                                   const Quotes& quotes);

/// Money in each of so many assets.
std::vector<Exposure> exposures_of(std::span<const double> held, std::size_t assets);

}  // namespace hestoncore::detail
