// Scenarios, and positions valued in them. Neither ever changes.
#include <utility>

#include "bindings.hpp"
#include "book/valuation/valued.hpp"

namespace hestoncore::bindings {
namespace {

using detail::Exposure;
using detail::Quotes;
using detail::ScenarioTable;
using detail::Valued;

Position to_position(const Record& given) {
    const auto field = [&]<class Value>(const char* name, Value& value) {
        value = given[name].cast<Value>();
    };
    Position found;
    found.kind = detail::kind_named(given["kind"].cast<std::string>());
    field("asset", found.asset);
    field("quantity", found.quantity);
    field("amount", found.amount);
    field("currency", found.currency);
    field("strike", found.strike);
    field("life", found.life);
    field("price", found.price);
    field("volatility", found.volatility);
    field("implied", found.implied);
    field("interest", found.interest);
    field("dividend", found.dividend);
    field("is_settled_in_cash", found.is_settled_in_cash);
    found.exercise = static_cast<Option::Exercise>(given["is_american"].cast<bool>());
    found.cash_dividends = to_dated(given["cash_dividends"].cast<DatedPairs>());
    return found;
}

std::vector<Position> to_positions(const std::vector<Record>& given) {
    std::vector<Position> positions(given.size());
    std::ranges::transform(given, positions.begin(), to_position);
    return positions;
}

std::vector<Exposure> exposures(const Quotes& quotes, const std::vector<Record>& given,
                                const std::string& base) {
    return detail::exposures_of(to_positions(given), base, quotes);
}

py::bytes positions_text(const std::vector<Record>& given, const std::string& base) {
    std::ostringstream text;
    Holdings{base, to_positions(given)}.write(text);
    return text.str();
}

Quotes new_quotes(std::vector<std::string> names, std::vector<double> prices,
                  std::vector<double> volatilities) {
    for (const std::size_t count : {prices.size(), volatilities.size()}) {
        detail::require_count("the number of quotes", count, names.size(), names.size());
    }
    return {std::move(names), std::move(prices), std::move(volatilities)};
}

/// The factor, and each rate's name with the power of its price.
std::pair<double, std::vector<std::pair<std::string, int>>> conversion(
    const std::vector<std::string>& names, const std::string& currency, const std::string& base) {
    const auto [factor, rates] = detail::find_conversion(names, currency, base);
    std::vector<std::pair<std::string, int>> powers;
    powers.reserve(rates.size());
    for (const auto& rate : rates) {
        powers.emplace_back(names[rate.asset], rate.is_inverse ? -1 : 1);
    }
    return {factor, powers};
}

/// Those whose prices its loss depends on.
std::vector<std::size_t> assets_of(const Exposure& exposure) {
    std::vector<std::size_t> found;
    if (exposure.money != 0) {
        for (const auto& asset : {exposure.asset, exposure.implied}) {
            if (asset) {
                found.push_back(*asset);
            }
        }
        for (const auto& rate : exposure.rates) {
            found.push_back(rate.asset);
        }
    }
    return found;
}

/// A row per asset. The array keeps the scenarios alive, and must not be written to.
py::array scenario_returns(const py::object& owner) {
    const auto& table = owner.cast<const ScenarioTable&>();
    return py::array_t<float>({table.assets(), table.paths},
                              {table.stride * sizeof(float), sizeof(float)}, table.returns.data(),
                              owner);
}

std::unique_ptr<Valued> revalue(const std::shared_ptr<ScenarioTable>& table,
                                const std::vector<Exposure>& held, int threads) {
    return interruptibly(threads, [&](const Execution& execution) {
        return std::make_unique<Valued>(table, held, execution);
    });
}

Record valued_contributions(const Valued& valued, double level, int threads) {
    const auto parts = interruptibly(threads, &Valued::contributions, valued, level);
    return Record()
        .add("value_at_risk", gather(parts, &Risk::value_at_risk))
        .add("expected_shortfall", gather(parts, &Risk::expected_shortfall));
}

Record valued_greeks(const Valued& valued) {
    const auto found = without_gil([&] { return valued.greeks(); });
    const auto source = [](const PositionGreeks& x) { return static_cast<double>(x.source); };
    return Record()
        .add("delta", gather(found, &PositionGreeks::delta))
        .add("gamma", gather(found, &PositionGreeks::gamma))
        .add("vega", gather(found, &PositionGreeks::vega))
        .add("decay", gather(found, &PositionGreeks::decay))
        .add("volatility", gather(found, &PositionGreeks::volatility))
        .add("source", gather(found, source));
}

Quotes at_prices(const Quotes& quotes, std::vector<double> prices,
                 std::vector<double> volatilities) {
    Quotes found = new_quotes(quotes.names, std::move(prices), std::move(volatilities));
    found.smiles = quotes.smiles;
    return found;
}

Record valued_risk(const Valued& valued, double level) {
    return risk_record(without_gil([&] { return valued.risk(level); }));
}

Record valued_change(const Valued& valued, const Valued& other, double level) {
    return risk_record({without_gil([&] { return valued.change_to(other, level); })});
}

}  // namespace

void bind_valuation(py::module_& m) {
    m.def("position_kinds", [] { return detail::kind_names; });
    m.def("positions_text", &positions_text, "positions"_a, "base"_a);
    m.def("whole_unit", &detail::whole_unit, "currency"_a);
    m.def("currencies_of", &detail::currencies_of, "name"_a);
    m.def("conversion", &conversion, "names"_a, "currency"_a, "base"_a);
    py::class_<Exposure>(m, "Exposure")
        .def_readonly("is_mispriced", &Exposure::is_mispriced)
        .def_readonly("volatility", &Exposure::volatility)
        .def_readonly("money", &Exposure::money)
        .def_property_readonly("assets", &assets_of);
    py::class_<Quotes>(m, "Quotes")
        .def(py::init(&new_quotes), "names"_a, "prices"_a, "volatilities"_a)
        .def_readonly("names", &Quotes::names)
        .def_readonly("prices", &Quotes::prices)
        .def_readonly("volatilities", &Quotes::volatilities)
        .def("at", &at_prices, "prices"_a, "volatilities"_a)
        .def("exposures", &exposures, "positions"_a, "base"_a);
    py::class_<Valued>(m, "Valuation")
        .def("values", [](const Valued& x) { return to_array(x.values()); })
        .def("losses", [](const Valued& x) { return to_array(std::vector(x.losses())); })
        .def(
            "losses_in",
            [](const Valued& x, std::size_t path) { return to_array(x.losses_in(path)); }, "path"_a)
        .def("greeks", &valued_greeks)
        .def("risk", &valued_risk, "level"_a)
        .def("change_to", &valued_change, "other"_a, "level"_a)
        .def("contributions", &valued_contributions, "level"_a, "threads"_a);
    py::class_<ScenarioTable, std::shared_ptr<ScenarioTable>>(m, "Scenarios")
        .def_readonly("quotes", &ScenarioTable::quotes)
        .def_readonly("beyond_model", &ScenarioTable::beyond_model)
        .def("returns", &scenario_returns)
        .def("revalue", &revalue, "held"_a, "threads"_a);
}

}  // namespace hestoncore::bindings
