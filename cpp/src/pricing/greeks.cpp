// An option is worth A c(K' / A), where A and K' are the present values of the asset and the strike
// at the expiry, and c is the smile's value. The spot, the rates and time act through those two.
#include <algorithm>
#include <cmath>

#include "base/checks.hpp"
#include "hestoncore/pricing.hpp"
#include "pricing/batches.hpp"

namespace hestoncore {
namespace {

std::vector<std::string> greek_names(const PricingModel& model) {
    std::vector<std::string> names{"price", "delta",  "gamma",     "vega", "minimum_variance_delta",
                                   "decay", "d_rate", "d_dividend"};
    for (std::size_t f = 0; f < model.factors.size(); ++f) {
        const std::string suffix =
            model.factors.size() > 1 ? std::string("_").append(std::to_string(f + 1)) : "";
        for (const char* name : {"d_v0", "d_kappa", "d_theta", "d_sigma", "d_rho"}) {
            names.push_back(name + suffix);
        }
    }
    if (model.jumps.rate > 0) {
        names.insert(names.end(), {"d_jump_rate", "d_jump_mean", "d_jump_sd"});
    }
    return names;
}

double short_rate(std::span<const Dated> curve) { return curve.empty() ? 0 : curve[0].value; }

/// `table` has a row of all the options for each name.
void write_greeks(const PricingModel& model, std::span<const Option> options,
                  const detail::Batch& batch, std::vector<double>& table) {
    using namespace detail;
    const auto& [law, discount, kept, escrow, escrow_years, forward] = batch.expiry;
    const double asset = forward * discount;
    const double variance = price_variance(model.factors, model.jumps);
    const double rate = short_rate(model.rate);
    const double asset_growth = (asset * short_rate(model.dividend)) - (kept * escrow * rate);
    const std::size_t rows = 1 + law.parameters();
    const auto widths = batch.smile.widths();
    for (std::size_t i = 0; i < batch.places.size(); ++i) {
        const Option& option = options[batch.places[i]];
        const auto at = [&](std::size_t row) { return batch.smile.at(row, i); };
        // In the money, it is the other kind plus a forward contract.
        const double sign = sign_of(option);
        const double held = (sign > 0) == (option.strike / forward < 1) ? sign : 0;
        const double price = european_price(batch, i, option);
        const double delta = sign * std::clamp(sign * (at(rows + delta_row) + held), 0.0, 1.0);
        const double borrowed = price - (asset * delta);
        // Only an option that is worth nothing, or all that it can be, has a price and no width.
        const double vega = std::isnan(widths[i])
                                ? 0 * price
                                : discount * black_vega(forward, option.strike, widths[i]);
        std::size_t cell = batch.places[i];
        const auto write = [&](double value) {
            table[cell] = value;
            cell += options.size();
        };
        write(price);
        write(kept * delta);
        write(kept * kept * std::max(at(rows + gamma_row), 0.0) / asset);
        write(vega * std::sqrt(law.years));
        write(kept * (variance > 0 ? (at(rows + hedge_row) / variance) + held : delta));
        write((delta * asset_growth) + (borrowed * rate) - (asset * at(rows + time_row)));
        write((delta * kept * escrow_years) - (borrowed * law.years));
        write(-delta * asset * law.years);
        for (std::size_t row = 1; row < rows; ++row) {
            write(asset * at(row));
        }
    }
}

}  // namespace

std::span<const double> Greeks::of(std::string_view name) const {
    const auto row = static_cast<std::size_t>(std::ranges::find(names, name) - names.begin());
    if (row == names.size()) {
        detail::refuse("no Greek is named ", name);
    }
    const std::size_t count = values.size() / names.size();
    return std::span(values).subspan(row * count, count);
}

Greeks Pricer::greeks(std::span<const Option> options, const Execution& execution) const {
    detail::require_alive(options, "Greeks");
    if (std::ranges::count(options, Option::Exercise::american, &Option::exercise) > 0) {
        detail::refuse("the Greeks are those of European options");
    }
    Greeks found{greek_names(model_), {}};
    found.values.resize(found.names.size() * options.size());
    const std::size_t rows =
        1 + detail::TerminalLaw{model_.factors, model_.jumps}.parameters() + detail::greek_rows;
    detail::for_each_batch(model_, options, rows, execution, [&](const detail::Batch& batch) {
        write_greeks(model_, options, batch, found.values);
    });
    std::vector<double> probes(options.size());
    for (std::size_t first = 0; first < found.values.size(); first += probes.size()) {
        for (std::size_t i = 0; i < probes.size(); ++i) {
            probes[i] += 0 * found.values[first + i];
        }
    }
    found.missing = detail::count_missing(probes);
    return found;
}

}  // namespace hestoncore
