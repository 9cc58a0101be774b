#include <algorithm>
#include <atomic>
#include <limits>
#include <vector>

#include "check.hpp"
#include "filters/guided/guided_filter.hpp"
#include "filters/lattice/lattice_filter.hpp"

using namespace hestoncore;
using namespace test;
using detail::FullModel;
using detail::Guide;
using detail::guided_log_likelihood;
using detail::guided_log_likelihoods;
using detail::make_guide;

namespace {

/// Checks that estimates of a log-likelihood are unbiased for the likelihood, and precise.
void check_estimates(std::vector<double> estimates, double exact, double most_error,
                     const std::string& what) {
    for (double& estimate : estimates) {
        estimate = std::exp(estimate - exact);
    }
    check_mean(estimates, 1, 0.01, what + "'s mean ratio");
    std::ranges::sort(estimates);
    check_near(estimates[estimates.size() / 4], 1, most_error, what + "'s lower quartile");
}

void guided_filter_agrees_with_the_grid() {
    for (const Model& model : {heston, bates, svcj}) {
        const auto returns = simulate(model, 100, seed(1)).log_returns;
        const double exact = grid_filter(returns, model, {}).log_likelihood;
        const Guide guide = make_guide(returns, model, {1, 30});
        const std::vector<FullModel> models(40, model);
        for (const Resampler scheme : {Resampler::systematic, Resampler::stratified}) {
            check_estimates(guided_log_likelihoods(returns, models, guide, {100, scheme, seed(1)}),
                            exact, 0.5, "the guided filter");
        }
    }
}

void lanes_are_independent() {
    const auto returns = simulate(bates, 50, seed(1)).log_returns;
    const Guide guide = make_guide(returns, bates, {1, 30});
    const double exact = grid_filter(returns, bates, {}).log_likelihood;
    for (const std::size_t particles : {2, 33, 2048, 2049}) {
        const FilterSettings settings{particles, Resampler::systematic, seed(1)};
        std::vector<FullModel> models(19, bates);
        auto all = guided_log_likelihoods(returns, models, guide, settings, {.threads = 1});
        check_mean(all, exact, 0.005 + (2.0 / static_cast<double>(particles)), "the mean");
        check(all[0] != all[1], "each model has its own random numbers");
        models[3].params.rho = 2;
        all[3] = -std::numeric_limits<double>::infinity();
        check(all == guided_log_likelihoods(returns, models, guide, settings, {.threads = 3}),
              "neither an impossible model nor the threads change the others");
    }
}

void threads_change_no_bit() {
    const auto returns = simulate(bates, 12, seed(2)).log_returns;
    for (const Resampler scheme : {Resampler::connected, Resampler::systematic,
                                   Resampler::stratified, Resampler::multinomial}) {
        const Filtered one = particle_filter(returns, bates, {30'001, scheme, 3}, {.threads = 1});
        const Filtered three = particle_filter(returns, bates, {30'001, scheme, 3}, {.threads = 3});
        check(one.log_likelihood == three.log_likelihood && one.variance == three.variance,
              "the same bits on any number of threads");
    }
}

void check_filter(const std::vector<double>& returns, const Model& model, FilterSettings settings,
                  const std::string& what) {
    std::vector<double> estimates;
    for (std::uint64_t i = 0; i < 24; ++i) {
        settings.seed = seed(i);
        estimates.push_back(particle_filter(returns, model, settings).log_likelihood);
    }
    check_estimates(estimates, grid_filter(returns, model, {}).log_likelihood, 0.2, what);
}

void plain_and_weighted_filters_agree_with_the_grid() {
    const std::vector<double> returns{0.004, -0.012, 0.0003, -0.06, 0.02, -0.008, 0.015};
    for (const Resampler scheme : {Resampler::connected, Resampler::systematic,
                                   Resampler::stratified, Resampler::multinomial}) {
        check_filter(returns, bates, {30'001, scheme}, "the plain filter");
    }
    for (const Model& model : {heston, bates, svcj}) {
        for (const double below : {0.0, 0.5, 1.0}) {
            for (const bool auxiliary : {false, true}) {
                check_filter(returns, model, {2001, Resampler::systematic, 0, below, auxiliary},
                             "a weighted filter");
            }
        }
    }
}

void smoothing_ends_where_filtering_ends() {
    for (const Model& model : {bates, svcj}) {
        const auto returns = simulate(model, 40, seed(3)).log_returns;
        const Smoothed smoothed =
            smooth(returns, std::vector{model, model, model}, std::vector{0.5}, {2, 30});
        const GridFiltered filtered = grid_filter(returns, model, {2, 30});
        check_near(smoothed.variance.back(), filtered.variance.back(), 1e-10, "the last variance");
        check_near(smoothed.jump_probability.back(), filtered.jump_probability.back(), 1e-10,
                   "the last jump probability");
    }
}

// The two models' bands do not overlap, so the mixture's quartiles are their medians.
void the_bands_cover_every_model_in_any_order() {
    Model steady = heston;
    steady.params.sigma = 0.03;
    const std::vector<double> returns(80, 0.003);
    const auto median = [&](const Model& model) {
        return smooth(returns, std::vector{model}, std::vector{0.5}, {}).variance_quantiles[40];
    };
    for (const auto& models : {std::vector{steady, heston}, std::vector{heston, steady}}) {
        const auto quartiles =
            smooth(returns, models, std::vector{0.25, 0.75}, {}).variance_quantiles;
        check_near(quartiles[40] / median(heston), 1, 0.03, "the lower quartile's ratio");
        check_near(quartiles[80 + 40] / median(steady), 1, 0.03, "the upper quartile's ratio");
    }
}

void lattice_agrees_with_the_grid() {
    const std::vector<double> returns{0.004, -0.012, -0.06, 0.02, 0.0, -0.03, 0.025, 0.01};
    for (const double depth : {20.0, 60.0}) {
        const std::vector<double> depths(returns.size(), depth);
        for (const Model& model : {heston, bates, svcj}) {
            // The first two fill the table, and meet its walls.
            std::vector<FullModel> models(3, model);
            models[0].params.sigma = 1e-9;
            models[0].params.theta = 1e9;
            models[1].params.theta = 1e-12;
            if (model.params.variance_jump_mean > 0) {
                models.erase(models.begin(), models.begin() + 2);
            }
            check_near(detail::lattice_log_densities(returns, models, {2, depths}, 1).back(),
                       grid_filter(returns, model, {8, 40}).log_likelihood, 0.01,
                       "the lattice's log-likelihood");
        }
    }
}

// Whatever the scale, the answer is finite or the input is refused.
void extreme_inputs_stay_finite() {
    for (const double sigma : {1e-300, 1e-6, 30.0}) {
        for (const double rho : {-0.999999, 0.0}) {
            for (const double crash : {0.0, -3.0, 500.0}) {
                FullModel model = svcj;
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
    return test::run(
        {arguments, arguments + count},
        {guided_filter_agrees_with_the_grid, lanes_are_independent, threads_change_no_bit,
         plain_and_weighted_filters_agree_with_the_grid, smoothing_ends_where_filtering_ends,
         the_bands_cover_every_model_in_any_order, lattice_agrees_with_the_grid,
         extreme_inputs_stay_finite, bad_input_is_named});
}
