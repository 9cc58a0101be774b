// Reads a tracker that Python exported, streams prices into it, and prints tomorrow's risk.
//
//     hestoncore.Tracker(fit).export("tracker.txt")
//     risk_loop tracker.txt prices.txt      (a price on each line, or "nan" for none)
#include <cmath>
#include <exception>
#include <fstream>
#include <hestoncore/hestoncore.hpp>
#include <iostream>
#include <span>
#include <string>

namespace hc = hestoncore;

int main(int count, char** given) try {
    const std::span arguments(given, static_cast<std::size_t>(count));
    if (arguments.size() != 3) {
        std::cerr << "usage: risk_loop TRACKER PRICES\n";
        return 2;
    }
    std::ifstream exported(arguments[1]);
    std::ifstream prices(arguments[2]);
    if (!exported || !prices) {
        std::cerr << "cannot open " << arguments[exported ? 2 : 1] << '\n';
        return 1;
    }
    hc::Tracker tracker = hc::Tracker::read(exported);

    std::cout.precision(10);
    std::cout << "price,volatility,var_99,es_99,var_99_10_steps\n";
    for (std::string price; prices >> price;) {
        tracker.update(std::stod(price));
        const hc::Risk tomorrow = hc::NextReturn(tracker).risk(0.99);
        const hc::Risk later = hc::forecast(tracker, {.horizon = 10, .seed = 1}).risk(0.99);
        std::cout << price << ',' << std::sqrt(tracker.variance()) << ',' << tomorrow.value_at_risk
                  << ',' << tomorrow.expected_shortfall << ',' << later.value_at_risk << '\n';
    }
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
