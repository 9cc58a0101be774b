// The volatility at which an American option has its quoted price.
//
// The price less the premium at a trial volatility is a European price, and inverting that gives
// the next trial. Secant steps speed this up, and bisection guards them. All the quotes step
// together, so that the vector lanes stay full.
#include <algorithm>
#include <cmath>
#include <limits>

#include "pricing/american/american.hpp"
#include "pricing/black.hpp"
#include "pricing/implied.hpp"

namespace hestoncore::detail {
namespace {

constexpr double missing_volatility = std::numeric_limits<double>::quiet_NaN();
/// A quote that needs a smaller width than this is, to the premium's accuracy, at its lower bound.
constexpr double narrowest = 1e-5;

struct Search {
    std::size_t place;
    double low;
    double high;
    double last = 0;
    double last_miss = 0;

    /// `miss` is the volatility that is implied after the trial's premium, less the trial.
    double next(double trial, double miss) {
        (miss > 0 ? low : high) = trial;
        const double secant = last > 0 ? miss * (trial - last) / (last_miss - miss) : miss;
        const bool is_gaining = last == 0 || std::abs(miss) < 0.9 * std::abs(last_miss);
        last = trial;
        last_miss = miss;
        const double found = trial + secant;
        return is_gaining && found >= low && found <= high ? found : (low + high) / 2;
    }
};

/// For each trial, the European volatility of its quote less its premium. Zero if nothing is left.
std::vector<double> implied_after_premiums(std::span<const AmericanOption> trials,
                                           std::span<const Search> searches,
                                           std::span<const OptionQuote> quotes) {
    std::vector<double> european(trials.size());
    for (std::size_t j = 0; j < trials.size(); ++j) {
        const OptionQuote& q = quotes[searches[j].place];
        european[j] =
            q.discount * baseline::black(trials[j].sign, q.forward, q.option.strike,
                                         trials[j].volatility * std::sqrt(trials[j].years));
    }
    std::vector<double> found = european;
    add_premiums(trials, found);
    Inverter inverter;
    inverter.resize(trials.size());
    for (std::size_t j = 0; j < trials.size(); ++j) {
        const OptionQuote& q = quotes[searches[j].place];
        const double intrinsic = std::max(trials[j].sign * (q.forward - q.option.strike), 0.0);
        found[j] = ((q.price - (found[j] - european[j])) / q.discount) - intrinsic;
        inverter.set(j, q.forward, q.option.strike, found[j]);
    }
    const auto widths = inverter.widths();
    for (std::size_t j = 0; j < trials.size(); ++j) {
        const double beyond = found[j] > 0 ? widest_american : 0;
        found[j] = (std::isnan(widths[j]) ? beyond : widths[j]) / std::sqrt(trials[j].years);
    }
    return found;
}

}  // namespace

void allow_for_exercise(std::span<const OptionQuote> quotes, std::span<const Dated> cash_dividends,
                        double* volatilities) {
    constexpr double relative_error = 1e-9;
    constexpr int most_rounds = 100;
    std::vector<AmericanOption> trials;
    std::vector<Search> searches;
    for (std::size_t i = 0; i < quotes.size(); ++i) {
        if (quotes[i].option.exercise != Option::Exercise::american) {
            continue;
        }
        AmericanOption option(quotes[i], cash_dividends);
        if (option.is_european()) {
            continue;
        }
        const double highest = 0.99 * widest_american / std::sqrt(option.years);
        option.volatility = volatilities[i] < highest ? volatilities[i] : highest;
        volatilities[i] = missing_volatility;
        if (quotes[i].price > option.exercise_value() * (1 + 1e-12)) {
            trials.push_back(option);
            searches.push_back({i, 0, highest});
        }
    }
    for (int round = 0; round < most_rounds && !trials.empty(); ++round) {
        const auto implied = implied_after_premiums(trials, searches, quotes);
        std::size_t kept = 0;
        for (std::size_t j = 0; j < trials.size(); ++j) {
            const double trial = trials[j].volatility;
            const double next = searches[j].next(trial, implied[j] - trial);
            const double width = next * std::sqrt(trials[j].years);
            if (width < narrowest ||
                searches[j].low * std::sqrt(trials[j].years) > 0.98 * widest_american) {
                continue;
            }
            if (std::abs(next - trial) <= relative_error * trial) {
                volatilities[searches[j].place] = next;
                continue;
            }
            trials[j].volatility = next;
            trials[kept] = trials[j];
            searches[kept++] = searches[j];
        }
        trials.erase(trials.begin() + static_cast<std::ptrdiff_t>(kept), trials.end());
        searches.resize(kept);
    }
}

}  // namespace hestoncore::detail
