// Prints, in microseconds: a batch filter's step, and a tracker update's median and 99th
// percentile.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <exception>
#include <hestoncore/hestoncore.hpp>
#include <iostream>
#include <vector>

namespace hc = hestoncore;

namespace {

double microseconds(const auto& work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start)
        .count();
}

double quantile(std::vector<double> values, double level) {
    std::ranges::sort(values);
    return values[static_cast<std::size_t>(level * static_cast<double>(values.size()))];
}

}  // namespace

int main() try {
    const hc::Model model{{.mu = 0.09, .kappa = 8, .theta = 0.028, .sigma = 0.57, .rho = -0.74}};
    constexpr std::size_t steps = 2000;
    const auto returns = hc::simulate(model, steps, 1).log_returns;
    std::vector<double> batches;
    std::vector<double> updates;
    // The two take turns, so that a busy spell hits both.
    for (int round = 0; round < 50; ++round) {
        batches.push_back(
            microseconds([&] { hc::particle_filter(returns, model, {}, {.threads = 1}); }) / steps);
        hc::Tracker tracker(model);
        double price = 100;
        tracker.update(price);
        for (const double log_return : returns) {
            price *= std::exp(log_return);
            updates.push_back(microseconds([&] { tracker.update(price); }));
        }
    }
    std::cout << quantile(batches, 0.5) << ' ' << quantile(updates, 0.5) << ' '
              << quantile(updates, 0.99) << '\n';
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
