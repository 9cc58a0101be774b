// The public API, used as a C++ program would use it.
#include <atomic>
#include <limits>
#include <numeric>
#include <vector>

#include "check.hpp"
#include "hidden_path.hpp"

using namespace hestoncore;
using test::check;
using test::check_near;
using test::check_throws;

namespace {

constexpr Model heston{{.mu = 0.05, .kappa = 4, .theta = 0.04, .sigma = 0.5, .rho = -0.7}};
constexpr Model bates{{0.05, 4, 0.04, 0.5, -0.7, 5, -0.04, 0.03}};

double mean(const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

void guided_filter_agrees_with_the_grid() {
    for (const Model& model : {heston, bates}) {
        const auto returns = simulate(model, 150, 1).log_returns;
        const double exact = grid_filter(returns, model, {}).log_likelihood;
        const Guide guide = make_guide(returns, model, {1, 30});
        const std::vector<Model> models(40, model);
        std::vector<double> squares;
        std::vector<double> ratios;
        for (const double estimate :
             guided_log_likelihoods(returns, models, guide, {100, Resampler::systematic, 1})) {
            ratios.push_back(std::exp(estimate - exact));
            squares.push_back(std::pow(ratios.back() - 1, 2));
        }
        check(mean(squares) < 0.05, "the guided filter is precise");
        check_near(mean(ratios), 1, 0.005 + (4 * std::sqrt(mean(squares) / 40)), "the mean ratio");
    }
}

void lanes_are_independent() {
    const auto returns = simulate(bates, 50, 1).log_returns;
    const Guide guide = make_guide(returns, bates, {1, 30});
    const double exact = grid_filter(returns, bates, {}).log_likelihood;
    for (const std::size_t particles : {2, 33, 2048, 2049}) {
        const FilterSettings settings{particles, Resampler::systematic, 1};
        std::vector<Model> models(19, bates);
        auto all = guided_log_likelihoods(returns, models, guide, settings, {.threads = 1});
        check_near(mean(all), exact, 0.005 + (4.0 / static_cast<double>(particles)), "the mean");
        check(all[0] != all[1], "each model has its own random numbers");
        models[3].params.rho = 2;
        all[3] = -std::numeric_limits<double>::infinity();
        check(all == guided_log_likelihoods(returns, models, guide, settings, {.threads = 3}),
              "neither an impossible model nor the threads change the others");
    }
}

void threads_change_no_bit() {
    const auto returns = simulate(bates, 12, 2).log_returns;
    for (const Resampler scheme : {Resampler::connected, Resampler::systematic,
                                   Resampler::stratified, Resampler::multinomial}) {
        const Filtered one = particle_filter(returns, bates, {30'001, scheme, 3}, {.threads = 1});
        const Filtered three = particle_filter(returns, bates, {30'001, scheme, 3}, {.threads = 3});
        check(one.log_likelihood == three.log_likelihood && one.variance == three.variance,
              "the same bits on any number of threads");
    }
}

void plain_filter_agrees_with_the_grid() {
    const auto returns = simulate(bates, 12, 2).log_returns;
    const double exact = grid_filter(returns, bates, {}).log_likelihood;
    for (const Resampler scheme : {Resampler::connected, Resampler::systematic,
                                   Resampler::stratified, Resampler::multinomial}) {
        std::vector<double> errors;
        std::vector<double> squares;
        for (std::uint64_t seed = 0; seed < 20; ++seed) {
            errors.push_back(
                particle_filter(returns, bates, {30'001, scheme, seed}).log_likelihood - exact);
            squares.push_back(errors.back() * errors.back());
        }
        check(mean(squares) < 0.01, "the plain filter is precise");
        check_near(mean(errors), 0, 0.002 + (3.5 * std::sqrt(mean(squares) / 20)), "the bias");
    }
}

void smoothing_ends_where_filtering_ends() {
    const auto returns = simulate(bates, 60, 3).log_returns;
    const std::vector<double> levels{0.05, 0.95};
    const Smoothed smoothed = smooth(returns, std::vector{bates, bates, bates}, levels, {});
    const GridFiltered filtered = grid_filter(returns, bates, {});
    check_near(smoothed.variance.back(), filtered.variance.back(), 1e-10, "the last variance");
    check_near(smoothed.jump_probability.back(), filtered.jump_probability.back(), 1e-10,
               "the last jump probability");
}

// Repeated conditional draws are a Markov chain on the smoothing law.
void conditional_draws_average_to_the_smoother() {
    auto returns = simulate(bates, 20, 4).log_returns;
    returns[10] = -0.04;
    const Smoothed exact = smooth(returns, std::vector{bates}, std::vector{0.5}, {});
    const Guide guide = make_guide(returns, heston, {1, 30});
    detail::ConditionalFilter filter(16);
    detail::HiddenPath path;
    // Means of long batches are nearly independent, which gives the standard errors.
    std::vector<double> variances(25);
    std::vector<double> jumps(25);
    for (std::uint64_t i = 0; i < 2500; ++i) {
        filter.redraw(returns, bates, guide, i, {}, path);
        variances[i / 100] += (std::abs(path.unreflected[10]) - exact.variance[10]) / 100;
        jumps[i / 100] +=
            (path.jumps[10] - (exact.jump_probability[10] * exact.jump_size[10])) / 100;
    }
    for (const auto& errors : {variances, jumps}) {
        const double squares =
            std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0);
        check_near(mean(errors), 0, 3.2 * std::sqrt(squares) / 25, "a smoothed mean's error");
    }
    // A candidate that nothing can beat takes the path with it, and back again.
    const detail::HiddenPath before = path;
    Model other = bates;
    other.params.sigma = 0.4;
    const std::vector<double> bonus{0, 1e6};
    detail::move_with_parameters(returns, std::vector{bates, other}, bonus, path);
    check(path.unreflected[20] != before.unreflected[20], "the path moves");
    detail::move_with_parameters(returns, std::vector{other, bates}, bonus, path);
    check_near(path.unreflected[20], before.unreflected[20], 1e-10, "the path after a round trip");
}

void recipe_finds_a_planted_jump() {
    std::vector<double> ratios(40, 1.002);
    ratios[20] = 0.8;
    const MeanPath path = mean_path_filter(ratios, heston, {0.15, -0.2, 0.05}, 2000, 1);
    check_near(path.jump_probability[20], 1, 1e-6, "the jump's probability");
    check_near(path.neutral_ratios[20], 1, 0.01, "the neutral ratio");
}

// Whatever the scale, the answer is finite or the input is refused.
void extreme_inputs_stay_finite() {
    for (const double sigma : {1e-300, 1e-6, 30.0}) {
        for (const double rho : {-0.999999, 0.0}) {
            for (const double crash : {0.0, -3.0, 500.0}) {
                Model model = bates;
                model.params.sigma = sigma;
                model.params.rho = rho;
                model.params.jump_rate = crash == 0 ? 1e-300 : 0;
                const std::vector<double> returns{0.01, crash, 0.0, -0.02};
                const Guide guide = make_guide(returns, model, {1, 20});
                check(std::isfinite(particle_filter(returns, model, {50}).log_likelihood +
                                    guided_log_likelihood(returns, model, guide, {50}) +
                                    guided_log_likelihoods(returns, std::vector{model}, guide,
                                                           {50, Resampler::systematic})[0] +
                                    grid_filter(returns, model, {1, 20}).log_likelihood),
                      "a finite log-likelihood");
            }
        }
    }
}

void bad_input_is_named() {
    const std::vector<double> returns{0.01, std::numeric_limits<double>::quiet_NaN()};
    const auto good = std::span(returns).first(1);
    check_throws<InputError>([&] { particle_filter(returns, heston, {}); }, "log_returns[1]");
    check_throws<InputError>([&] { particle_filter(good, heston, {1}); }, "particles");
    check_throws<InputError>([&] { grid_filter(good, Model{}, {}); }, "kappa");
    check_throws<InputError>([&] { grid_filter(good, heston, {0, 40}); }, "resolution");
    check_throws<InputError>([&] { guided_log_likelihood(good, heston, {}, {}); }, "guide");
    const std::atomic<bool> stop = true;
    check_throws<Cancelled>([&] { particle_filter(good, heston, {}, {1, &stop}); }, "cancelled");
}

}  // namespace

int main(int count, char** arguments) {
    return test::run({arguments, arguments + count},
                     {guided_filter_agrees_with_the_grid, lanes_are_independent,
                      conditional_draws_average_to_the_smoother, threads_change_no_bit,
                      plain_filter_agrees_with_the_grid, smoothing_ends_where_filtering_ends,
                      recipe_finds_a_planted_jump, extreme_inputs_stay_finite, bad_input_is_named});
}
