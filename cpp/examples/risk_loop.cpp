// Reads a tracker that Python exported, streams daily closes into it, and prints tomorrow's risk.
//
//     hestoncore.Tracker(fit).export("tracker.txt")
//     risk_loop tracker.txt prices.txt
//
// Each line has a date, and then a close, "nan" for none, or "earnings" to announce that they will
// come after that day's close.
#include <chrono>
#include <cmath>
#include <exception>
#include <fstream>
#include <hestoncore/hestoncore.hpp>
#include <iostream>
#include <span>
#include <sstream>
#include <string>

namespace hc = hestoncore;

namespace {

std::chrono::local_days day_of(const std::string& text) {
    std::istringstream fields(text);
    int year = 0;
    unsigned month = 0;
    unsigned day = 0;
    ((fields >> year).ignore() >> month).ignore() >> day;
    return std::chrono::local_days(std::chrono::year(year) / std::chrono::month(month) /
                                   std::chrono::day(day));
}

}  // namespace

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
    std::string date;
    for (std::string price; prices >> date >> price;) {
        if (price == "earnings") {
            const hc::Event earnings{.time = day_of(date), .after_close = true};
            tracker.schedule({&earnings, 1});
            continue;
        }
        tracker.update_bar({.close = std::stod(price), .time = day_of(date)});
        if (!tracker.is_scheduled(10)) {
            std::cerr << "on " << date << ", the next earnings have no date\n";
        }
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
