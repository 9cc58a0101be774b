#include "book/valuation/currencies.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <utility>

#include "base/checks.hpp"
#include "book/valuation/table.hpp"

namespace hestoncore::detail {
namespace {

constexpr std::size_t code_length = 3;

/// Hundredths in which exchanges quote shares, and their whole units.
constexpr std::array<std::pair<std::string_view, std::string_view>, 5> hundredths{
    {{"GBX", "GBP"}, {"ZAC", "ZAR"}, {"ZAX", "ZAR"}, {"ILA", "ILS"}, {"USX", "USD"}}};

std::string in_capitals(std::string_view text) {
    std::string result(text);
    for (char& letter : result) {
        letter = letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
    }
    return result;
}

/// The currency that a rate prices and the one that it is priced in. Both are empty for no rate.
std::pair<std::string, std::string> currencies_of(std::string_view name) {
    std::string letters = in_capitals(name);
    if (letters.ends_with("=X")) {
        letters.resize(letters.size() - 2);
        // Yahoo leaves out a leading dollar.
        letters.insert(0, letters.size() == code_length ? "USD" : "");
    }
    if (letters.size() == (2 * code_length) + 1 &&
        std::string_view("/-._ ").find(letters[code_length]) != std::string_view::npos) {
        letters.erase(code_length, 1);
    }
    if (letters.size() != 2 * code_length) {
        return {};
    }
    return {letters.substr(0, code_length), letters.substr(code_length)};
}

double whole_units_in(std::string_view currency) {
    return whole_unit(currency) == in_capitals(currency) && currency != "GBp" ? 1 : 0.01;
}

}  // namespace

std::string whole_unit(std::string_view currency) {
    const std::string code = in_capitals(currency);
    const auto* const found = std::ranges::find(hundredths, code, [](auto x) { return x.first; });
    return found == hundredths.end() ? code : std::string(found->second);
}

Conversion find_conversion(std::span<const std::string> names, std::string_view currency,
                           std::string_view base) {
    if (currency.empty() || currency == base) {
        return {};
    }
    if (base.empty()) {
        refuse("its currency is ", currency, ", so `base` must name the currency of the figures");
    }
    const std::string goal = whole_unit(base);
    std::map<std::string, Conversion> reached{
        {whole_unit(currency), {whole_units_in(currency) / whole_units_in(base), {}}}};
    for (std::size_t round = 0; round < most_rates && !reached.contains(goal); ++round) {
        const auto known = reached;
        for (std::size_t asset = 0; asset < names.size(); ++asset) {
            const auto [priced, in] = currencies_of(names[asset]);
            for (const bool is_inverse : {false, true}) {
                if (const auto from = known.find(is_inverse ? in : priced); from != known.end()) {
                    Conversion further = from->second;
                    further.rates.push_back({asset, is_inverse});
                    reached.try_emplace(is_inverse ? priced : in, std::move(further));
                }
            }
        }
    }
    if (!reached.contains(goal)) {
        const std::string own = whole_unit(currency);
        refuse("there is no exchange rate from ", own, " to ", goal,
               "; add its prices as an asset ", "named ", own, goal, " or ", goal, own);
    }
    return reached.at(goal);
}

}  // namespace hestoncore::detail
