// Prices a few puts under the Bates model, and recovers a volatility from an American quote.
#include <cstddef>
#include <exception>
#include <hestoncore/pricing.hpp>
#include <iostream>
#include <vector>

namespace hc = hestoncore;

int main() try {
    const hc::Pricer pricer({
        .spot = 100,
        .factors = {{.v0 = 0.04, .kappa = 4, .theta = 0.05, .sigma = 0.8, .rho = -0.7}},
        .jumps = {.rate = 0.3, .mean = -0.1, .sd = 0.12},
        .rate = {{0.25, 0.05}, {2, 0.04}},
        .cash_dividends = {{0.2, 0.6}},
    });
    std::vector<hc::Option> european;
    std::vector<hc::Option> american;
    for (const double strike : {80, 90, 100, 110}) {
        european.push_back({strike, 0.5, hc::Option::Kind::put});
        american.push_back({strike, 0.5, hc::Option::Kind::put, hc::Option::Exercise::american});
    }
    const hc::Greeks greeks = pricer.greeks(european);
    const hc::OptionFigures prices = pricer.prices(american);

    std::vector<hc::OptionQuote> quotes;
    quotes.reserve(american.size());
    for (std::size_t i = 0; i < american.size(); ++i) {
        quotes.push_back({american[i], prices.values[i], pricer.forward(0.5), pricer.discount(0.5),
                          pricer.model().spot});
    }
    const auto implied = hc::implied_volatilities(quotes, pricer.model().cash_dividends);
    if (greeks.missing + prices.missing + implied.missing > 0) {
        std::cerr << "some figures could not be found\n";
        return 1;
    }

    std::cout.precision(10);
    std::cout << "strike,european,delta,american,volatility\n";
    for (std::size_t i = 0; i < european.size(); ++i) {
        std::cout << european[i].strike << ',' << greeks.of("price")[i] << ','
                  << greeks.of("delta")[i] << ',' << prices.values[i] << ',' << implied.values[i]
                  << '\n';
    }
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
