// The Gibbs sampler's paths, the published recipe, the regressions and the online learners.
#include <algorithm>
#include <numbers>
#include <vector>

#include "check.hpp"
#include "estimators/gibbs/hidden_path.hpp"
#include "estimators/mean_path/filter.hpp"
#include "estimators/online/grid_population.hpp"
#include "estimators/online/swarm.hpp"

using namespace hestoncore;
using namespace hestoncore::detail;
using namespace test;

namespace {

// Repeated conditional draws are a Markov chain on the smoothing law.
void conditional_draws_average_to_the_smoother() {
    auto returns = simulate(bates, 20, seed(4)).log_returns;
    returns[10] = -0.04;
    const Smoothed exact = smooth(returns, std::vector{bates}, std::vector{0.5}, {});
    const Guide guide = make_guide(returns, heston, {1, 30});
    ConditionalFilter filter(16);
    HiddenPath path;
    // Means of long batches are nearly independent, which gives the standard errors.
    std::vector<double> variances(25);
    std::vector<double> jumps(25);
    for (std::uint64_t i = 0; i < 2500; ++i) {
        filter.redraw(returns, bates, guide, seed(i), {}, path);
        variances[i / 100] += std::abs(path.unreflected[10]) / 100;
        jumps[i / 100] += path.jumps[10].value_or(0) / 100;
    }
    check_mean(variances, exact.variance[10], 0, "the smoothed variance");
    check_mean(jumps, exact.jump_probability[10] * exact.jump_size[10], 0, "the smoothed jump");
}

void a_path_follows_its_parameters_there_and_back() {
    const std::vector<double> returns{0.01, -0.08, 0.02};
    const HiddenPath before{{0.04, 0.05, -0.01, 0.03}, {std::nullopt, -0.07, std::nullopt}};
    Model other = bates;
    other.params.sigma = 0.4;
    other.params.jump_sd = 0.06;
    const std::vector<double> bonus{0, 1e6};
    HiddenPath path = before;
    move_with_parameters(returns, std::vector<FullModel>{bates, other}, bonus, path);
    check(path.unreflected[3] != before.unreflected[3], "the path moves");
    check_near(path.jumps[1].value_or(0), -0.1, 1e-12, "a jump of one sd below its mean");
    move_with_parameters(returns, std::vector<FullModel>{other, bates}, bonus, path);
    check_near(path.unreflected[3], before.unreflected[3], 1e-10, "the path after a round trip");
}

void the_gibbs_sampler_refuses_variance_jumps() {
    const std::vector<double> returns{0.01};
    HiddenPath path;
    check_throws<InputError>(
        [&] {
            ConditionalFilter(16).redraw(returns, svcj, make_guide(returns, svcj, {}), 1, {}, path);
        },
        "only the Heston and Bates");
}

void recipe_finds_a_planted_jump() {
    std::vector<double> ratios(40, 1.002);
    ratios[20] = 0.8;
    const MeanPath path = mean_path_filter(ratios, heston, {0.15, -0.2, 0.05}, 2000, seed(1));
    check_near(path.jump_probability[20], 1, 1e-6, "the jump's probability");
    check_near(path.neutral_ratios[20], 1, 0.01, "the neutral ratio");
}

void regressions_on_the_true_path_cover_the_truth() {
    constexpr std::size_t steps = 20'000;
    Model model = heston;
    model.params.sigma = 0.2;
    const Params& p = model.params;
    const Simulated path = simulate(model, steps + 1, seed(5));
    const auto returns = std::span(path.log_returns).first(steps);
    std::vector<double> ratios;
    for (const double y : returns) {
        ratios.push_back(std::exp(y));
    }
    const double relative = 5 / std::sqrt(steps);
    const DriftBelief drift = update_drift({}, ratios, path.variance, model.dt);
    check_near(drift.mean, 1 + (p.mu * model.dt), 5 / std::sqrt(drift.precision), "the growth");
    const VarianceBelief variance = update_variance({}, path.variance, model.dt);
    check_near(std::sqrt(variance.scale / variance.shape) / p.sigma, 1, relative, "sigma's ratio");
    const LeverageBelief leverage = update_leverage({}, ratios, path.variance, model);
    check_near(leverage.mean / p.sigma, p.rho, relative, "rho");
    const JointRegression joint = regress_jointly(returns, path.variance, model.dt);
    check_near(joint.coefficients[2] / p.sigma, p.rho, relative, "the joint regression's rho");
}

// With priors that are nearly points, a swarm is a particle filter.
void every_swarm_estimates_the_likelihood() {
    const std::vector<double> returns{0.004, -0.012, 0.0003, -0.06, 0.02, -0.008};
    const Model model{bates.params, bates.dt, bates.params.theta};
    const Coefficients<double> c = ScaledModel(model).law().base;
    const double sigma = std::hypot(c.leverage, c.own_sd);
    const std::array<double, learned + 1> start{
        c.drift * c.per_unit, c.pull,      1,         sigma, c.leverage / sigma,
        c.jump_chance,        c.jump_mean, c.jump_sd, 1};
    const auto point = [](double x) { return NormalPrior{static_cast<float>(x), 1e9F}; };
    const auto square = [](double x) {
        return InverseGammaPrior{1e6F, static_cast<float>(1e6 * x)};
    };
    SwarmPrior prior{
        point(start[row::mu]),
        {point(0), point(c.pull), point(c.leverage)},
        point(c.jump_mean),
        square(c.own_variance),
        square(c.jump_variance),
        {static_cast<float>(1e6 * c.jump_chance), static_cast<float>(1e6 * (1 - c.jump_chance))},
        1,
        {}};
    std::vector<double> scaled;
    scaled.reserve(returns.size());
    for (const double y : returns) {
        scaled.push_back(y * c.per_unit);
    }
    const double constant = std::log(c.per_unit / std::sqrt(2 * std::numbers::pi));
    const double exact = grid_filter(returns, model, {}).log_likelihood;
    constexpr std::size_t particles = 256;
    for (const SwarmMethod method : {SwarmMethod::uniform, SwarmMethod::liu_west,
                                     SwarmMethod::storvik, SwarmMethod::particle_learning}) {
        prior.free.fill(method != SwarmMethod::liu_west);
        prior.free[row::mu] = true;
        std::vector<Buffer<float>> tables(20, Buffer<float>(row::count * particles));
        std::vector<Swarm> swarms;
        for (Buffer<float>& table : tables) {
            const Swarm& swarm = swarms.emplace_back(Swarm{table.data(), particles});
            for (std::size_t i = 0; i < start.size(); ++i) {
                std::fill_n(swarm.at(i, 0), particles, static_cast<float>(start[i]));
            }
            if (method == SwarmMethod::liu_west) {
                std::copy_n(swarm.at(row::mu, 0), particles, swarm.at(row::memory, 0));
            }
        }
        const auto figures =
            advance(swarms, {method, prior, static_cast<float>(c.convexity), seed(1)},
                    {0, scaled, {}, {}}, {});
        std::vector<double> ratios(swarms.size(), std::exp(-exact));
        for (std::size_t i = 0; i < figures.size(); ++i) {
            ratios[i / returns.size()] *= std::exp(figures[i].log_density + constant);
        }
        check_mean(ratios, 1, 0.01, "a swarm's mean ratio");
    }
}

void a_population_resumes_where_it_stopped() {
    const auto returns = simulate(svcj, 20, seed(6)).log_returns;
    GridPopulation population(std::vector<FullModel>{heston, svcj}, {1, 20});
    population.advance(std::span<const double>(returns).first(12), {});
    check_near(population.advance(std::span<const double>(returns).last(8), {}).back().log_density,
               grid_filter(returns, svcj, {1, 20}).log_densities.back(), 1e-12, "the last density");
}

}  // namespace

int main(int count, char** arguments) {
    return test::run(
        {arguments, arguments + count},
        {conditional_draws_average_to_the_smoother, a_path_follows_its_parameters_there_and_back,
         the_gibbs_sampler_refuses_variance_jumps, recipe_finds_a_planted_jump,
         regressions_on_the_true_path_cover_the_truth, every_swarm_estimates_the_likelihood,
         a_population_resumes_where_it_stopped});
}
