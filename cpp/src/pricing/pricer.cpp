#include <algorithm>
#include <cmath>
#include <utility>

#include "base/checks.hpp"
#include "hestoncore/pricing.hpp"
#include "pricing/american/american.hpp"
#include "pricing/batches.hpp"
#include "pricing/paths/paths.hpp"

namespace hestoncore {
namespace {

void add_early_exercise(const PricingModel& model, std::span<const Option> options,
                        const detail::Batch& batch, std::vector<double>& prices) {
    const detail::Expiry& expiry = batch.expiry;
    std::vector<detail::AmericanOption> american;
    std::vector<double> values;
    std::vector<std::size_t> places;
    std::span<const double> widths;
    for (std::size_t i = 0; i < batch.places.size(); ++i) {
        const std::size_t place = batch.places[i];
        if (options[place].exercise != Option::Exercise::american) {
            continue;
        }
        detail::AmericanOption option(
            {options[place], 0, expiry.forward, expiry.discount, model.spot}, model.cash_dividends);
        if (!option.is_european()) {
            widths = widths.empty() ? batch.smile.widths() : widths;
            option.volatility = widths[i] / std::sqrt(option.years);
        }
        american.push_back(option);
        values.push_back(prices[place]);
        places.push_back(place);
    }
    detail::add_premiums(american, values);
    for (std::size_t j = 0; j < places.size(); ++j) {
        prices[places[j]] = values[j];
    }
}

}  // namespace

Pricer::Pricer(PricingModel model) : model_(detail::checked(std::move(model))) {}

double Pricer::forward(double years) const {
    detail::check_option({1, years}, 0);
    return detail::Expiry(model_, years).forward;
}

double Pricer::discount(double years) const {
    detail::check_option({1, years}, 0);
    return detail::Expiry(model_, years).discount;
}

OptionFigures Pricer::prices(std::span<const Option> options, const Execution& execution) const {
    std::vector<double> found(options.size());
    const bool has_american =
        std::ranges::count(options, Option::Exercise::american, &Option::exercise) > 0;
    detail::for_each_batch(model_, options, 1, execution, [&](const detail::Batch& batch) {
        for (std::size_t i = 0; i < batch.places.size(); ++i) {
            found[batch.places[i]] = detail::european_price(batch, i, options[batch.places[i]]);
        }
        if (has_american) {
            add_early_exercise(model_, options, batch, found);
        }
    });
    const std::size_t missing = detail::count_missing(found);
    return {std::move(found), missing};
}

OptionFigures Pricer::volatilities(std::span<const Option> options,
                                   const Execution& execution) const {
    detail::require_alive(options, "volatility");
    std::vector<double> found(options.size());
    detail::for_each_batch(model_, options, 1, execution, [&](const detail::Batch& batch) {
        const auto widths = batch.smile.widths();
        const double root = std::sqrt(batch.expiry.law.years);
        for (std::size_t i = 0; i < widths.size(); ++i) {
            found[batch.places[i]] = widths[i] / root;
        }
    });
    const std::size_t missing = detail::count_missing(found);
    return {std::move(found), missing};
}

PricePaths Pricer::paths(std::span<const double> times, std::size_t paths, std::uint64_t seed,
                         const Execution& execution) const {
    detail::check_paths(times, paths);
    PricePaths found{std::vector<double>(times.size() * paths),
                     std::vector<double>(times.size() * paths)};
    detail::simulate_paths(model_, times, paths, seed, found.prices.data(), found.variance.data(),
                           execution);
    return found;
}

}  // namespace hestoncore
