#include <numeric>
#include <sstream>
#include <utility>
#include <vector>

#include "check.hpp"
#include "estimators/augmentation/augmentation.hpp"
#include "filters/assumed_density/block_filter.hpp"
#include "filters/assumed_density/surrogate.hpp"
#include "hestoncore/forecast.hpp"
#include "model/continuous/stepper.hpp"
#include "risk/diffusion_paths.hpp"

namespace {

using hestoncore::detail::Diffusion;
using hestoncore::detail::FactorSettings;
using hestoncore::detail::Family;

constexpr double dt = 1.0 / 252;
constexpr FactorSettings settings{{1, 14}, 20'000, 1};

std::vector<double> returns() { return {0.004, -0.02, 0.001, 0.0, 0.012}; }

/// The forward recursion over all pairs of positions, in scalar double precision.
double summed(const Diffusion& model) {
    const auto filter = filtered(returns(), model, settings, {});
    std::vector<hestoncore::detail::Position> positions{{}};
    std::vector<double> mass{1};
    for (std::size_t i = 0; i < model.factors.size(); ++i) {
        const auto earlier = std::exchange(positions, {});
        const auto earlier_mass = std::exchange(mass, {});
        for (std::size_t j = 0; j < earlier.size() * filter->nodes(i).size(); ++j) {
            const std::size_t node = j / earlier.size();
            positions.push_back(earlier[j % earlier.size()]);
            positions.back()[i] = static_cast<std::uint16_t>(node);
            mass.push_back(earlier_mass[j % earlier.size()] * filter->nodes(i).stationary()[node]);
        }
    }
    for (const double y : returns()) {
        const auto before = std::exchange(mass, std::vector<double>(mass.size()));
        for (std::size_t from = 0; from < mass.size(); ++from) {
            for (std::size_t to = 0; to < mass.size(); ++to) {
                mass[to] +=
                    before[from] * std::exp(filter->log_kernel(positions[from], positions[to], y));
            }
        }
    }
    return std::log(std::accumulate(mass.begin(), mass.end(), 0.0));
}

void the_vector_filters_match_a_scalar_sum() {
    const std::vector<Diffusion> models{
        {Family::heston, dt, 0.05, -0.5, -0.7, {{30, 0.01, 0.9}}},
        {Family::heston, dt, 0.05, 2, 0, {{200, 0.006, 1}, {400, 0.007, 2}}},
        {Family::heston, dt, 0.05, -0.5, -0.7, {{30, 0.01, 0.9}}, {30, -0.01, 0.01}}};
    const auto found = factor_log_densities(returns(), models, settings, 1, {});
    test::check_near(found[0], summed(models[0]), 1e-3, "one factor's log-likelihood");
    test::check_near(found[2], summed(models[2]), 2e-3, "that with jumps");
    // The weights' relative spread is below one in each of five steps.
    test::check_near(found[1], summed(models[1]), 4 * std::sqrt(5.0 / 20'000), "two factors'");
    const auto pair =
        factor_log_densities(returns(), std::span(models).subspan(1, 1), {{2, 14}, 0, 1}, 1, {});
    test::check_near(pair[0], summed(models[1]), 0.01, "two factors' without particles");
}

void extreme_parameters_give_numbers_or_minus_infinity() {
    for (const double kappa : {1e-90, 0.5, 1e90}) {
        for (const double theta : {1e-90, 0.01, 1e90}) {
            for (const double sigma : {0.0, 1.0, 1e90}) {
                const std::vector<Diffusion> models{
                    {Family::heston, dt, 0, -0.5, 0.9999, {{kappa, theta, sigma}}},
                    {Family::heston, dt, 0, -0.5, 0, {{kappa, theta, sigma}}, {900, -1e9, sigma}},
                    {Family::heston, dt, 1e200, 1e200, 0, {{kappa, theta, sigma}}},
                    {Family::heston, dt, 0, -0.5, 0, {{kappa, theta, sigma}, {9, 0.01, 0.3}}}};
                for (const double x :
                     factor_log_densities(returns(), models, {{1, 12}, 9, 1}, 1, {})) {
                    test::check(x < 1e3, "a log-likelihood is " + std::to_string(x));
                }
                for (const double x : continuous_surrogate_log_densities(
                         returns(), std::span(models).first(3), 2, {})) {
                    test::check(x < 1e3, "a surrogate log-likelihood is " + std::to_string(x));
                }
                const auto pair = factor_log_densities(returns(), std::span(models).last(1),
                                                       {{0.7, 10}, 0, 1}, 1, {});
                test::check(pair[0] < 1e3, "a pair's log-likelihood is " + std::to_string(pair[0]));
                const std::vector<double> variance(5, 0.01);
                for (const auto& run :
                     hestoncore::detail::filter_blocks({variance, returns(), 0.1}, models, {})) {
                    test::check(run.log_likelihood < HUGE_VAL, "a block filter gives no number");
                }
            }
        }
    }
}

void paths_are_smoothed_moved_and_forecast() {
    const Diffusion model{Family::heston, dt, 0, 0, 0, {{20, 0.006, 1}, {400, 0.007, 2}}};
    const std::vector<Diffusion> models(2, model);
    const std::vector<double> levels{0.1, 0.9};
    const auto smoothed = smooth_factors(returns(), models, {{1, 12}, 300, 1}, 50, levels, {});
    test::check(smoothed.bands[1] < smoothed.bands[6], "the bands are in order");
    const auto ahead = forecast_diffusion(models, smoothed.last_states, {60, 400, 3, 1}, {});
    test::check_near(ahead.volatility.back(), std::sqrt(0.013), 0.02, "the far volatility");

    hestoncore::detail::AugmentedPaths paths(returns(), std::span(models).first(1), settings, {});
    paths.sweep(std::span(models).first(1), 3, 1, {});
    const std::vector<double> bonus{0, 1e-6};
    test::check(paths.move(models, bonus, 0.5, {})[0] == 1, "a bonus breaks a tie");
}

void a_tracker_forecasts_what_it_then_weighs_and_survives_its_text() {
    const hestoncore::Params params{0.05, 30, 0.01, 0.9, -0.7, 30, -0.01, 0.01};
    const Diffusion model{Family::heston,   dt, 0.05, -0.5, -0.7, {{30, 0.01, 0.9}},
                          {30, -0.01, 0.01}};
    auto tracker = hestoncore::Tracker::continuous(hestoncore::Model{params});
    double price = 100;
    double total = 0;
    tracker.update(price);
    for (const double y : returns()) {
        total += hestoncore::NextReturn(tracker).log_density(y);
        tracker.update(price *= std::exp(y));
    }
    test::check_near(total, summed(model), 0.02, "the forecasts' log density");
    const auto smoothed =
        smooth_factors(returns(), std::span(&model, 1), settings, 4000, std::vector{0.5}, {});
    test::check_near(tracker.jump_probability(), smoothed.jump_probability.back(), 0.02,
                     "the last jump's chance");

    tracker.skip();
    std::stringstream text;
    tracker.write(text);
    auto copy = hestoncore::Tracker::read(text);
    for (auto* one : {&tracker, &copy}) {
        one->update(price * 0.97);
        one->update(price * 1e3);
    }
    test::check(copy.is_continuous() && copy.variance() == tracker.variance(),
                "a copy goes on alike");
    test::check(forecast(copy, {3, 1000, 0, 1}).risk(0.95).value_at_risk > 0,
                "paths start from it");
}

}  // namespace

int main(int count, char** arguments) {
    return test::run(
        {arguments, static_cast<std::size_t>(count)},
        {the_vector_filters_match_a_scalar_sum, extreme_parameters_give_numbers_or_minus_infinity,
         paths_are_smoothed_moved_and_forecast,
         a_tracker_forecasts_what_it_then_weighs_and_survives_its_text});
}
