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

/// FRED's codes for countries, each before its currency. DEXUSEU is dollars for a euro.
constexpr std::string_view fred_codes =
    "USUSD EUEUR UKGBP JPJPY CACAD CHCNY SZCHF ALAUD NZNZD MXMXN KOKRW ININR BZBRL HKHKD SISGD "
    "SDSEK NONOK DNDKK SFZAR TATWD THTHB MAMYR SLLKR";

std::string fred_currency(std::string_view country) {
    for (std::size_t at = 0; at < fred_codes.size(); at += country.size() + code_length + 1) {
        if (fred_codes.substr(at).starts_with(country)) {
            return std::string(fred_codes.substr(at + country.size(), code_length));
        }
    }
    return {};
}

std::string in_capitals(std::string_view text) {
    std::string result(text);
    for (char& letter : result) {
        letter = letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
    }
    return result;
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

std::pair<std::string, std::string> currencies_of(std::string_view name) {
    // What stands before a colon is a market, as in C:EURUSD.
    std::string letters = in_capitals(name.substr(name.rfind(':') + 1));
    if (letters.starts_with("DEX") && letters.size() == code_length + 4) {
        return {fred_currency(letters.substr(code_length + 2)),
                fred_currency(letters.substr(code_length, 2))};
    }
    // Yahoo leaves out a leading dollar.
    letters.insert(0, letters.ends_with("=X") && letters.size() == code_length + 2 ? "USD" : "");
    for (const std::string_view suffix : {"=X", " CURNCY", ".FOREX"}) {
        letters.resize(letters.size() - (letters.ends_with(suffix) ? suffix.size() : 0));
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
