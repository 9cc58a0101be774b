// The pricer's kernels on each instruction set, against published values and the standard library.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <sstream>
#include <vector>

#include "check.hpp"

namespace {

using hestoncore::Option;
using hestoncore::Pricer;
using hestoncore::PricingModel;
using test::check;
using test::check_near;

constexpr auto call = Option::Kind::call;
constexpr auto put = Option::Kind::put;
constexpr auto american = Option::Exercise::american;

PricingModel index_model() {
    return {.spot = 100,
            .factors = {{0.012, 3.5, 0.04, 1, -0.72}, {0.01, 0.5, 0.02, 0.2, 0.3}},
            .jumps = {0.3, -0.1, 0.12},
            .rate = {{1, 0.03}},
            .events = {{0.1, 0.002}}};
}

double price_of(const PricingModel& model, const Option& option) {
    return Pricer(model).prices({&option, 1}).values[0];
}

double black_call(double forward, double strike, double width) {
    const auto normal = [](double x) { return std::erfc(-x / std::numbers::sqrt2) / 2; };
    const double d = (std::log(forward / strike) / width) + (width / 2);
    return (forward * normal(d)) - (strike * normal(d - width));
}

/// From Lewis's tables of high precision, and from Andersen's paper on simulation.
void matches_published_prices() {
    const PricingModel lewis{100, {{0.04, 4, 0.25, 1, -0.5}}, {}, {{1, 0.01}}, {{1, 0.02}}};
    check_near(price_of(lewis, {100, 1}), 16.070154917028834, 2e-8, "Lewis's call");
    check_near(price_of({100, {{0.04, 0.5, 0.04, 1, -0.9}}}, {100, 10}), 13.08467014, 3e-8,
               "Andersen's call");
}

/// The strikes fill no whole vector, and the farthest are integrated alone.
void without_noise_the_smile_is_flat() {
    const Pricer pricer({100, {{0.04, 1, 0.04, 0, 0}}});
    std::vector<Option> options;
    options.reserve(37);
    for (int i = -18; i <= 18; ++i) {
        options.push_back({100 * std::exp(0.007 * i * std::abs(i)), 0.25});
    }
    const auto prices = pricer.prices(options);
    const auto volatilities = pricer.volatilities(options);
    check(prices.missing + volatilities.missing == 0, "every option has its figures");
    for (std::size_t i = 0; i < options.size(); ++i) {
        check_near(prices.values[i], black_call(100, options[i].strike, 0.1), 3e-8, "a price");
        check_near(volatilities.values[i], 0.2, 1e-6, "a volatility");
    }
}

void inverts_blacks_formula() {
    std::vector<hestoncore::OptionQuote> quotes;
    std::vector<double> widths;
    for (const double width : {0.001, 0.05, 0.4, 2.0, 6.0}) {
        for (const double distance : {0.0, 0.01, 1.0, 4.0, 12.0}) {
            const double strike = 100 * std::exp(distance * width);
            quotes.push_back({{strike, 1}, black_call(100, strike, width), 100});
            widths.push_back(width);
        }
    }
    quotes.push_back({{90, 1}, 9, 100});
    const auto found = hestoncore::implied_volatilities(quotes);
    check(found.missing == 1 && std::isnan(found.values.back()), "a price too low has none");
    for (std::size_t i = 0; i < widths.size(); ++i) {
        check_near(found.values[i] / widths[i], 1, 1e-11, "a volatility over the truth");
    }
}

void a_greek_is_a_slope() {
    const Option option{90, 0.5, put};
    const auto greeks = Pricer(index_model()).greeks({&option, 1});
    PricingModel up = index_model();
    PricingModel down = index_model();
    up.factors[1].sigma += 1e-3;
    down.factors[1].sigma -= 1e-3;
    check_near(greeks.of("d_sigma_2")[0], (price_of(up, option) - price_of(down, option)) / 2e-3,
               2e-5, "d_sigma_2");
    test::check_throws<hestoncore::InputError>([&] { return greeks.of("theta"); }, "theta");
}

/// A tiny cash dividend sends the same put to the tree.
void the_boundary_and_the_tree_agree() {
    PricingModel model{100, {{0.09, 1, 0.09, 0, 0}}, {}, {{1, 0.06}}};
    for (const double strike : {80, 100, 125}) {
        const Option option{strike, 1, put, american};
        model.cash_dividends.clear();
        const double by_boundary = price_of(model, option);
        check(by_boundary > price_of(model, {strike, 1, put}) + 0.05, "early exercise pays");
        model.cash_dividends = {{0.5, 1e-9}};
        check_near(price_of(model, option), by_boundary, 2e-3, "the tree's put");
    }
}

void paths_price_a_call() {
    constexpr std::size_t count = 50'003;
    const Pricer pricer(index_model());
    const std::vector times{0.0, 0.5};
    const auto found = pricer.paths(times, count, test::seed(1));
    check(found.prices.front() == 100, "paths start at the spot");
    check(std::ranges::min(found.variance) >= 0, "no variance is negative");
    std::vector<double> paid(count);
    for (std::size_t path = 0; path < count; ++path) {
        paid[path] = pricer.discount(0.5) * std::max(found.prices[count + path] - 100, 0.0);
    }
    test::check_mean(paid, price_of(index_model(), {100, 0.5, call}), 0.01, "the mean payoff");
}

void its_text_gives_the_same_pricer() {
    std::stringstream text;
    Pricer(index_model()).write(text);
    const std::string whole = text.str();
    check(price_of(Pricer::read(text).model(), {90, 1}) == price_of(index_model(), {90, 1}),
          "the same price");
    std::istringstream cut(whole.substr(0, whole.size() - 8));
    test::check_throws<hestoncore::InputError>([&] { return Pricer::read(cut); }, "cut short");
    std::istringstream first(
        "hestoncore-pricer 1 spot 100 factors 1 factor 0.04 0.5 0.04 1 -0.9 jumps 0 0 0 "
        "rate 0 dividend 1 1 0 cash_dividends 0 events 0 end");
    check_near(price_of(Pricer::read(first).model(), {100, 10}), 13.08467014, 3e-8,
               "the call of format 1");
}

void refuses_what_is_impossible() {
    using hestoncore::InputError;
    test::check_throws<InputError>([] { return Pricer({100, {{0.04, 1, 0.04, 1, -1.1}}}); }, "rho");
    test::check_throws<InputError>([] { return price_of(index_model(), {-1, 1}); }, "strike[0]");
}

}  // namespace

int main(int count, char** arguments) {
    return test::run(
        {arguments, arguments + count},
        {matches_published_prices, without_noise_the_smile_is_flat, inverts_blacks_formula,
         a_greek_is_a_slope, the_boundary_and_the_tree_agree, paths_price_a_call,
         its_text_gives_the_same_pricer, refuses_what_is_impossible});
}
