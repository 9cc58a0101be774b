#include "filters/square_root/inference.hpp"

#include <algorithm>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "filters/square_root/factor_pair.hpp"
#include "filters/square_root/tabulated_chain.hpp"

namespace hestoncore::detail {
namespace {

std::unique_ptr<FactorFilter> make_filter(const Diffusion& model, const FactorSettings& settings,
                                          bool remembers) {
    require_count("factors", model.factors.size(), 1, max_factors);
    require_count("particles", settings.particles, model.factors.size() == 1 ? 0 : 2,
                  std::size_t{1} << 24U);
    return model.factors.size() == 1 ? one_factor_filter(model, settings, remembers)
                                     : many_factor_filter(model, settings, remembers);
}

FactorSettings for_model(FactorSettings settings, std::size_t index) {
    settings.seed = Random(settings.seed).bits(index);
    return settings;
}

/// Writes each run's log density, up to the first impossible return.
void sum_blocks(auto& filter, const Unscaled& steps, std::span<double> row,
                const Execution& execution) {
    for (std::size_t block = 0, k = 0; block < row.size(); ++block) {
        double total = 0;
        for (; k < (block + 1) * steps.roots.size() / row.size(); ++k) {
            poll(execution);
            total += filter.update(steps.log_returns[k]) - std::log(steps.roots[k]);
            if (!std::isfinite(total)) {
                return;
            }
        }
        row[block] = total;
    }
}

void take(FactorFilter& filter, std::span<const double> log_returns, std::size_t step) {
    if (!std::isfinite(filter.update(log_returns[step]))) {
        refuse("return ", step + 1, " is impossible under these parameters");
    }
}

/// Adds the paths' moves in one step to the sums, and writes a draw of each one's variance.
void add_moves(const FactorFilter& filter, const Unscaled& data, std::size_t step,
               std::span<const FactorMove> moves, Stream& stream, SmoothedFactors& sums,
               float* variance) {
    const std::size_t steps = data.roots.size();
    const double root = data.roots[step];
    const Factors& factors = filter.factors();
    std::array<Bridge, max_factors> own{};
    Bridge sum;
    Factors::Hidden hidden{};
    for (std::size_t p = 0; p < moves.size(); ++p) {
        const auto& [from, to] = moves[p];
        if (p == 0 || moves[p] != moves[p - 1]) {
            sum = {};
            for (std::size_t i = 0; i < factors.size(); ++i) {
                const Bridge* move = filter.nodes(i).move(from[i], to[i]);
                if (move == nullptr) {
                    refuse("return ", step + 1, " is too extreme for the fitted model to follow");
                }
                sum += own[i] = *move;
            }
            hidden = factors.hidden(sum, data.log_returns[step]);
        }
        const double integral = stream.inverse_gaussian(hidden.mean, hidden.variance);
        variance[p] = static_cast<float>(root * root * integral / factors.model().dt);
        sums.jump_probability[step] += hidden.jump_probability;
        sums.jump_size[step] += root * hidden.jumps;
        for (std::size_t i = 0; i < factors.size(); ++i) {
            // The factors share the integral's innovation by their variances.
            sums.integrated[(i * steps) + step] +=
                root * root *
                (own[i].mean + (own[i].variance / sum.variance * (hidden.mean - sum.mean)));
            sums.instantaneous[(i * steps) + step] += filter.nodes(i).value(to[i]);
            if (step + 1 == steps) {
                sums.last_states.push_back(filter.nodes(i).value(to[i]));
            }
        }
    }
}

/// `table` has a row per step, which is reordered.
std::vector<double> quantiles(std::span<float> table, std::size_t steps,
                              std::span<const double> levels, const Execution& execution) {
    std::vector<double> bands(levels.size() * steps);
    const std::size_t count = table.size() / steps;
    for_each_task(steps, execution, [&](std::size_t step) {
        const auto row = table.subspan(step * count, count);
        for (std::size_t i = 0; i < levels.size(); ++i) {
            const auto rank = static_cast<std::ptrdiff_t>(levels[i] * static_cast<double>(count));
            const auto place = row.begin() + std::min(rank, std::ssize(row) - 1);
            std::ranges::nth_element(row, place);
            bands[(i * steps) + step] = *place;
        }
    });
    return bands;
}

void add_share(std::vector<double>& total, const std::vector<double>& part, double share) {
    for (std::size_t i = 0; i < total.size(); ++i) {
        total[i] += share * part[i];
    }
}

}  // namespace

std::vector<double> factor_log_densities(const Observations& data,
                                         std::span<const Diffusion> models,
                                         const FactorSettings& settings, std::size_t blocks,
                                         const Execution& execution) {
    require_count("blocks", blocks, 1, data.size());
    std::vector<double> result(models.size() * blocks, -HUGE_VAL);
    for_each_task(models.size(), execution, [&](std::size_t m) {
        const auto row = std::span(result).subspan(m * blocks, blocks);
        if (!is_possible(models[m])) {
            return;
        }
        const Unscaled steps(data, models[m]);
        if (settings.particles == 0 && models[m].factors.size() == 2) {
            FactorPair filter(models[m], settings.quadrature);
            sum_blocks(filter, steps, row, execution);
        } else if (models[m].factors.size() == 1) {
            TabulatedChain filter(models[m], settings.quadrature, steps.log_returns);
            sum_blocks(filter, steps, row, execution);
        } else {
            sum_blocks(*make_filter(models[m], for_model(settings, m), false), steps, row,
                       execution);
        }
    });
    return result;
}

std::unique_ptr<FactorFilter> filtered(std::span<const double> log_returns, const Diffusion& model,
                                       const FactorSettings& settings, const Execution& execution) {
    require_finite("log_returns", log_returns);
    require_possible(model);
    auto filter = make_filter(model, settings, true);
    for (std::size_t k = 0; k < log_returns.size(); ++k) {
        poll(execution);
        take(*filter, log_returns, k);
    }
    return filter;
}

SmoothedFactors smooth_factors(const Observations& data, std::span<const Diffusion> models,
                               const FactorSettings& settings, std::size_t paths,
                               std::span<const double> levels, const Execution& execution) {
    require_count("models times paths", models.size() * paths, 1, 100'000);
    require_probabilities("levels", levels);
    const std::size_t steps = data.size();
    const std::size_t count = models.size() * paths;
    const std::vector<double> by_factor(models[0].factors.size() * steps);
    const std::vector<double> by_step(steps);
    SmoothedFactors result{by_factor, by_factor, {}, by_step, by_step, {}};
    std::vector<SmoothedFactors> parts(models.size(), result);
    std::vector<float> variance(count * steps);
    for_each_task(models.size(), execution, [&](std::size_t m) {
        const FactorSettings own = for_model(settings, m);
        const Unscaled seen(data, models[m]);
        const auto filter = filtered(seen.log_returns, models[m], own, execution);
        Stream stream(Random(own.seed).split(~std::uint64_t{0}));
        filter->draw_back(seen.log_returns, paths, stream, [&](std::size_t step, auto moves) {
            poll(execution);
            add_moves(*filter, seen, step, moves, stream, parts[m],
                      &variance[(step * count) + (m * paths)]);
        });
    });
    result.bands = quantiles(variance, steps, levels, execution);
    for (const SmoothedFactors& part : parts) {
        for (const auto field : {&SmoothedFactors::instantaneous, &SmoothedFactors::integrated,
                                 &SmoothedFactors::jump_probability, &SmoothedFactors::jump_size}) {
            add_share(result.*field, part.*field, 1 / static_cast<double>(count));
        }
        result.last_states.insert(result.last_states.end(), part.last_states.begin(),
                                  part.last_states.end());
    }
    for (std::size_t step = 0; step < steps; ++step) {
        result.jump_size[step] /= std::max(result.jump_probability[step], 1e-300);
    }
    return result;
}

std::vector<double> factor_residuals(const Observations& data, std::span<const Diffusion> models,
                                     const FactorSettings& settings, const Execution& execution) {
    const std::size_t steps = data.size();
    std::vector<double> below(models.size() * steps);
    for_each_task(models.size(), execution, [&](std::size_t m) {
        require_possible(models[m]);
        const std::vector<double> log_returns = Unscaled(data, models[m]).log_returns;
        const auto filter = make_filter(models[m], for_model(settings, m), false);
        for (std::size_t k = 0; k < steps; ++k) {
            poll(execution);
            below[(m * steps) + k] = filter->probability_below(log_returns[k]);
            take(*filter, log_returns, k);
        }
    });
    std::vector<double> scores(steps);
    for (std::size_t i = 0; i < below.size(); ++i) {
        scores[i % steps] += below[i] / static_cast<double>(models.size());
    }
    for (double& score : scores) {
        score = normal_quantile(std::clamp(score, 1e-15, 1 - 1e-15));
    }
    return scores;
}

}  // namespace hestoncore::detail
