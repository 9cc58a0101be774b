// Positions as text: see docs/file-format.md.
#include <algorithm>
#include <ostream>

#include "base/text.hpp"
#include "book/valuation/exposure.hpp"

namespace hestoncore {
namespace {

constexpr const char* positions_signature = "hestoncore-positions";
constexpr int positions_version = 1;

constexpr std::array plain_figures{
    std::pair{"quantity", &Position::quantity}, std::pair{"strike", &Position::strike},
    std::pair{"life", &Position::life}, std::pair{"interest", &Position::interest},
    std::pair{"dividend", &Position::dividend}};
constexpr std::array optional_figures{std::pair{"amount", &Position::amount},
                                      std::pair{"price", &Position::price},
                                      std::pair{"volatility", &Position::volatility}};
constexpr std::array quoted_names{std::pair{"asset", &Position::asset},
                                  std::pair{"currency", &Position::currency},
                                  std::pair{"implied", &Position::implied}};

void write_position(const Position& x, std::ostream& text) {
    text << '\n' << detail::kind_names.at(static_cast<std::size_t>(x.kind));
    for (const auto& [name, field] : quoted_names) {
        text << ' ' << name << ' ' << std::quoted(x.*field);
    }
    for (const auto& [name, field] : plain_figures) {
        text << ' ' << name << ' ' << x.*field;
    }
    for (const auto& [name, field] : optional_figures) {
        detail::write_or_absent(text << ' ' << name, (x.*field).value_or(std::nan("")));
    }
    text << " american " << (x.exercise == Option::Exercise::american) << " settled_in_cash";
    detail::write_or_absent(
        text, x.is_settled_in_cash ? static_cast<double>(*x.is_settled_in_cash) : std::nan(""));
    text << " cash_dividends " << x.cash_dividends.size();
    for (const auto& [years, amount] : x.cash_dividends) {
        text << ' ' << years << ' ' << amount;
    }
}

Position read_position(detail::TextReader& text) {
    const auto optional = [&](const char* name) {
        text.expect(name);
        const double found = text.value_or_nan(name);
        return std::isnan(found) ? std::nullopt : std::optional(found);
    };
    Position x{.kind = detail::kind_named(text.word())};
    for (const auto& [name, field] : quoted_names) {
        text.expect(name);
        x.*field = text.quoted(name);
    }
    for (const auto& [name, field] : plain_figures) {
        x.*field = text.field<double>(name);
    }
    for (const auto& [name, field] : optional_figures) {
        x.*field = optional(name);
    }
    x.exercise = static_cast<Option::Exercise>(text.field<bool>("american"));
    if (const auto in_cash = optional("settled_in_cash")) {
        x.is_settled_in_cash = *in_cash != 0;
    }
    for (auto left = text.field<std::size_t>("cash_dividends"); left > 0; --left) {
        x.cash_dividends.push_back(
            {text.value<double>("cash_dividends"), text.value<double>("cash_dividends")});
    }
    return x;
}

}  // namespace

Holdings Holdings::read(std::istream& input) {
    detail::TextReader text(input, "holding");
    text.version(positions_signature, positions_version);
    text.expect("base");
    Holdings found{text.quoted("base"), {}};
    for (auto left = text.field<std::size_t>("positions"); left > 0; --left) {
        found.positions.push_back(read_position(text));
    }
    text.expect("end");
    return found;
}

void Holdings::write(std::ostream& output) const {
    std::ostringstream text = detail::exact_text();
    text << positions_signature << ' ' << positions_version << "\nbase " << std::quoted(base)
         << "\npositions " << positions.size();
    for (const Position& position : positions) {
        write_position(position, text);
    }
    output << text.str() << "\nend\n";
}

}  // namespace hestoncore
