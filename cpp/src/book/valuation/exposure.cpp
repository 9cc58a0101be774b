#include "book/valuation/exposure.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/checks.hpp"
#include "base/roots.hpp"
#include "pricing/black.hpp"

namespace hestoncore::detail {
namespace {

using Kind = Position::Kind;

constexpr double most_money = 1e30;
constexpr double longest_life = 100;
/// No annualised volatility is higher. A number above that, or above so many times the asset's own
/// volatility, is in percent.
constexpr double most_volatility = 8;
constexpr double percent_ratio = 30;
/// A strike this many times from the price is in another unit.
constexpr double farthest_strike = 50;
/// Beyond this, a yearly rate of interest or dividends was given in percent.
constexpr double most_yield = 1;

void require_amount(std::string_view name, double amount) {
    if (!(std::abs(amount) <= most_money)) {
        refuse(name, " must be a finite amount of money, but is ", amount);
    }
}

std::size_t place_of(const Quotes& quotes, const std::string& name) {
    const auto found = std::ranges::find(quotes.names, name);
    if (found == quotes.names.end()) {
        refuse("the book has no asset '", name, "'");
    }
    return static_cast<std::size_t>(found - quotes.names.begin());
}

/// What makes a fraction of a quoted volatility.
double unit_of(double quoted, double usual) {
    require_positive("its implied volatility", quoted);
    if (quoted > 100 * most_volatility) {
        refuse("its implied volatility is ", quoted, ", which is too high even in percent");
    }
    return quoted > most_volatility || quoted > std::max(percent_ratio * usual, 1.0) ? 0.01 : 1;
}

/// The volatility at which an option has this value, if there is one.
std::optional<double> implied_by(const Exposure& option, double value) {
    if (value >= option.value_at(most_volatility) && option.life > 0) {
        refuse("its price is too high for any volatility; give it for one unit of the underlying");
    }
    if (value <= option.value_at(0) || option.life == 0) {
        return std::nullopt;
    }
    constexpr double middle = most_volatility / 2;
    return middle +
           solve_rising([&](double x) { return option.value_at(middle + x); }, value, middle);
}

void add_terms(Exposure& option, const Position& given, const Quotes& quotes, std::size_t asset) {
    const double price = quotes.prices[asset];
    require_positive("its strike", given.strike);
    option.strike = given.strike / price;
    if (std::max(option.strike, 1 / option.strike) > farthest_strike) {
        refuse("its strike of ", given.strike, " cannot be in the unit of the price, ", price);
    }
    if (!(given.life >= 0 && given.life <= longest_life)) {
        refuse("its life must be from 0 to ", longest_life, " years, but is ", given.life);
    }
    for (const double yield : {given.interest, given.dividend}) {
        if (!(std::abs(yield) < most_yield)) {
            refuse("interest and dividends must be fractions such as 0.05, but one is ", yield);
        }
    }
    option.life = given.life;
    option.interest = given.interest;
    option.dividend = given.dividend;
    if (given.price) {
        require_non_negative("its price", *given.price);
        option.volatility = implied_by(option, *given.price / price);
        option.is_mispriced = !option.volatility && option.life > 0 && *given.price > 0;
    }
    const double usual = quotes.volatilities[asset];
    if (given.volatility && !option.volatility) {
        option.volatility = *given.volatility * unit_of(*given.volatility, usual);
    }
    if (!given.implied.empty()) {
        const std::size_t implied = place_of(quotes, given.implied);
        const double level = quotes.prices[implied];
        if (implied == asset) {
            refuse("its implied volatility must be another asset than the underlying");
        }
        option.implied = implied;
        option.volatility = option.volatility ? *option.volatility / level : unit_of(level, usual);
    }
}

Exposure exposure_of(const Position& given, const Conversion& conversion, const Quotes& quotes) {
    Exposure found;
    found.kind = given.kind;
    found.rates = conversion.rates;
    found.money = given.quantity;
    if (given.kind != Kind::cash) {
        const std::size_t asset = place_of(quotes, given.asset);
        found.asset = asset;
        found.money *= quotes.prices[asset];
        if (found.sign() != 0) {
            add_terms(found, given, quotes, asset);
        }
    }
    found.money =
        conversion.factor * (found.sign() != 0 ? found.money : given.amount.value_or(found.money));
    for (const auto [rate, is_inverse] : found.rates) {
        found.money *= is_inverse ? 1 / quotes.prices[rate] : quotes.prices[rate];
    }
    require_amount("its size", found.money);
    return found;
}

}  // namespace

double Exposure::sign() const {
    return static_cast<double>(kind == Kind::call) - static_cast<double>(kind == Kind::put);
}

double Exposure::value_at(double own_volatility) const {
    return baseline::black(sign(), std::exp(-dividend * life), strike * std::exp(-interest * life),
                           own_volatility * std::sqrt(life));
}

std::vector<Exposure> exposures_of(std::span<const Position> positions, std::string_view base,
                                   const Quotes& quotes) {
    std::map<std::string, Conversion> conversions;
    std::vector<Exposure> found;
    for (const Position& given : positions) {
        try {
            if (!conversions.contains(given.currency)) {
                conversions[given.currency] = find_conversion(quotes.names, given.currency, base);
            }
            found.push_back(exposure_of(given, conversions[given.currency], quotes));
        } catch (const InputError& error) {
            if (given.kind == Kind::call || given.kind == Kind::put) {
                refuse("for the ", given.kind == Kind::call ? "call" : "put", " on '", given.asset,
                       "' at ", given.strike, ", ", error.what());
            }
            refuse("for '", given.asset.empty() ? given.currency : given.asset, "', ",
                   error.what());
        }
    }
    return found;
}

std::vector<Exposure> exposures_of(std::span<const double> held, std::size_t assets) {
    if (held.size() != assets) {
        refuse("the book has ", assets, " assets, but there are ", held.size(), " amounts");
    }
    std::vector<Exposure> found(assets);
    for (std::size_t i = 0; i < assets; ++i) {
        require_amount("held[" + std::to_string(i) + "]", held[i]);
        found[i].asset = i;
        found[i].money = held[i];
    }
    return found;
}

}  // namespace hestoncore::detail
