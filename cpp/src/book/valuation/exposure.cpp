#include "book/valuation/exposure.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/checks.hpp"
#include "book/valuation/expected_variance.hpp"
#include "pricing/american/american.hpp"
#include "pricing/black.hpp"
#include "pricing/model.hpp"

namespace hestoncore::detail {
namespace {

using Kind = Position::Kind;

constexpr double most_money = 1e30;
constexpr double longest_life = 100;
/// No annualised volatility is higher. A number above that, or above so many times the asset's own
/// volatility, is in percent.
constexpr double most_volatility = 8;
constexpr double percent_ratio = 30;
constexpr double least_volatility = 1e-4;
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

/// An index's life, from the end of a name such as VIX3M or "VIX9D Index".
double life_of_index(std::string_view name) {
    name = name.substr(0, name.find_first_of(" ._"));
    const std::size_t first = name.find_last_not_of("0123456789", name.size() - 2) + 1;
    const std::size_t unit = std::string_view("DdMmYy").find(name.empty() ? ' ' : name.back());
    double count = 0;
    for (std::size_t i = first; i + 1 < name.size(); ++i) {
        count = (10 * count) + (name[i] - '0');
    }
    constexpr std::array years{1.0 / 365, 1.0 / 12, 1.0};
    return count > 0 && unit != std::string_view::npos
               ? std::min(count * years.at(unit / 2), longest_life)
               : month;
}

/// Takes the volatility at which an option has this value, if there is one.
void imply(Exposure& option, double value) {
    // A quote this near what exercise gives, as a share of the price, is at it.
    constexpr double at_exercise = 0.005;
    const AgedOption now(option, 0);
    OptionQuote quote = now.at(1);
    quote.price = value;
    const double found = implied_volatilities({&quote, 1}, now.dividends, {1}).values[0];
    const double least = now.value(1, least_volatility);
    if (found <= most_volatility) {
        option.volatility = found;
        option.source = PositionGreeks::Source::price;
    } else if (value > least + at_exercise && option.life > 0) {
        refuse("its price is too high for any volatility; give it for one unit of the underlying");
    } else {
        option.is_mispriced =
            option.life > 0 && value > 0 && !(option.is_american && value > least - at_exercise);
    }
}

void add_carry(Exposure& option, const Position& given, const Quotes& quotes, double price) {
    for (const double yield : {given.interest, given.dividend}) {
        if (!(std::abs(yield) < most_yield)) {
            refuse("interest and dividends must be fractions such as 0.05, but one is ", yield);
        }
    }
    option.interest = given.interest;
    option.dividend = given.dividend;
    check_cash_dividends(given.cash_dividends);
    double total = 0;
    for (const auto& [years, amount] : given.cash_dividends) {
        if (years <= option.life && amount > 0) {
            option.cash_dividends.push_back({years, amount / price});
            total += amount / price;
        }
    }
    if (total > 0.5) {
        refuse("its cash dividends are over half of the price, ", price,
               "; give them for one share");
    }
    const auto marked = quotes.smiles.find(given.asset);
    if (marked != quotes.smiles.end() && given.interest == 0 && given.dividend == 0 && total == 0 &&
        option.life > 0) {
        const Expiry market(marked->second.model, option.life);
        option.interest = -std::log(market.discount) / option.life;
        option.dividend =
            option.interest - (std::log(market.forward / marked->second.model.spot) / option.life);
    }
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
    option.life = given.life;
    option.is_american = given.exercise == Option::Exercise::american;
    option.is_settled_in_cash = given.is_settled_in_cash.value_or(!option.is_american);
    add_carry(option, given, quotes, price);
    if (given.price) {
        require_non_negative("its price", *given.price);
        imply(option, *given.price / price);
    }
    const double usual = quotes.volatilities[asset];
    if (given.volatility && !option.volatility) {
        option.volatility = *given.volatility * unit_of(*given.volatility, usual);
        option.source = PositionGreeks::Source::volatility;
    }
    if (!given.implied.empty()) {
        const std::size_t implied = place_of(quotes, given.implied);
        const double level = quotes.prices[implied];
        if (implied == asset) {
            refuse("its implied volatility must be another asset than the underlying");
        }
        option.implied = implied;
        option.implied_life = life_of_index(given.implied);
        option.implied_unit = unit_of(level, usual);
        if (option.volatility) {
            *option.volatility /= level;
        }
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

Position::Kind kind_named(std::string_view name) {
    const auto* const found = std::ranges::find(kind_names, name);
    if (found == kind_names.end()) {
        refuse("a position's kind is unknown");
    }
    return static_cast<Kind>(found - kind_names.begin());
}

double Exposure::sign() const {
    return static_cast<double>(kind == Kind::call) - static_cast<double>(kind == Kind::put);
}

AgedOption::AgedOption(const Exposure& exposure, double years)
    : terms{exposure.strike, std::max(exposure.life - years, 0.0),
            exposure.sign() > 0 ? Option::Kind::call : Option::Kind::put,
            exposure.is_american ? Option::Exercise::american : Option::Exercise::european},
      sign(exposure.sign()),
      discount(std::exp(-exposure.interest * terms.years)),
      kept(std::exp(-exposure.dividend * terms.years)) {
    for (const auto& [time, amount] : exposure.cash_dividends) {
        if (time > years) {
            dividends.push_back({time - years, amount});
            escrow += amount * std::exp(-exposure.interest * (time - years));
        } else {
            paid += amount;
        }
    }
}

OptionQuote AgedOption::at(double growth) const {
    // A price that falls to its dividends keeps a sliver.
    const double rest = std::max(growth - paid - escrow, 1e-9);
    return {terms, 0, rest * kept / discount, discount, rest + escrow};
}

std::vector<double> AgedOption::values(std::span<const double> growths,
                                       std::span<const double> volatilities,
                                       bool only_premiums) const {
    std::vector<double> european(growths.size());
    std::vector<AmericanOption> american;
    const double root = std::sqrt(terms.years);
    for (std::size_t i = 0; i < growths.size(); ++i) {
        const OptionQuote quote = at(growths[i]);
        european[i] =
            discount * baseline::black(sign, quote.forward, terms.strike, volatilities[i] * root);
        if (terms.exercise == Option::Exercise::american) {
            american.emplace_back(quote, dividends);
            american.back().volatility =
                std::clamp(volatilities[i], least_volatility,
                           std::max(0.99 * widest_american / root, least_volatility));
        }
    }
    std::vector<double> found = european;
    add_premiums(american, found);
    for (std::size_t i = 0; i < found.size() && only_premiums; ++i) {
        found[i] -= european[i];
    }
    return found;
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
