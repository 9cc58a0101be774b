#include "continuous/inference.hpp"

#include <algorithm>

#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace hestoncore::detail {
namespace {

std::unique_ptr<FactorFilter> make_filter(const Diffusion& model, const FactorSettings& settings,
                                          bool remembers) {
    require_count("factors", model.factors.size(), 1, max_factors);
    require_count("particles", settings.particles, 2, std::size_t{1} << 24U);
    return model.factors.size() == 1 ? lone_factor_filter(model, settings, remembers)
                                     : many_factor_filter(model, settings, remembers);
}

FactorSettings for_model(FactorSettings settings, std::size_t index) {
    settings.seed = Random(settings.seed).bits(index);
    return settings;
}

/// Adds one path to the sums, and writes its variance behind each return.
void add_path(const FactorFilter& filter, std::span<const double> log_returns,
              std::span<const Position> path, Stream& stream, SmoothedFactors& sums,
              std::span<float> variance) {
    const std::size_t steps = log_returns.size();
    const std::size_t count = filter.factors().size();
    for (std::size_t step = 0; step < steps; ++step) {
        std::array<Bridge, max_factors> own{};
        Bridge sum;
        for (std::size_t i = 0; i < count; ++i) {
            const Bridge* move = filter.nodes(i).move(path[step][i], path[step + 1][i]);
            if (move == nullptr) {
                refuse("return ", step + 1, " is too extreme for the fitted model to follow");
            }
            sum += own[i] = *move;
        }
        const double integral = filter.factors().draw_integral(sum, log_returns[step], stream);
        variance[step] = static_cast<float>(integral / filter.factors().model().dt);
        for (std::size_t i = 0; i < count; ++i) {
            // The factors share the integral's innovation by their variances.
            sums.integrated[(i * steps) + step] +=
                own[i].mean + (own[i].variance / sum.variance * (integral - sum.mean));
            sums.instantaneous[(i * steps) + step] += filter.nodes(i).value(path[step + 1][i]);
        }
    }
    for (std::size_t i = 0; i < count; ++i) {
        sums.last_states.push_back(filter.nodes(i).value(path.back()[i]));
    }
}

/// `table` has a row per path and a column per step.
std::vector<double> quantiles(std::span<const float> table, std::size_t steps,
                              std::span<const double> levels) {
    std::vector<double> bands(levels.size() * steps);
    std::vector<float> column(table.size() / steps);
    for (std::size_t step = 0; step < steps; ++step) {
        for (std::size_t path = 0; path < column.size(); ++path) {
            column[path] = table[(path * steps) + step];
        }
        std::ranges::sort(column);
        for (std::size_t i = 0; i < levels.size(); ++i) {
            const auto rank =
                static_cast<std::size_t>(levels[i] * static_cast<double>(column.size()));
            bands[(i * steps) + step] = column[std::min(rank, column.size() - 1)];
        }
    }
    return bands;
}

}  // namespace

std::vector<double> factor_log_likelihoods(std::span<const double> log_returns,
                                           std::span<const Diffusion> models,
                                           const FactorSettings& settings,
                                           const Execution& execution) {
    require_finite("log_returns", log_returns);
    std::vector<double> result(models.size(), -HUGE_VAL);
    for_each_task(models.size(), execution, [&](std::size_t m) {
        if (!is_possible(models[m])) {
            return;
        }
        const auto filter = make_filter(models[m], for_model(settings, m), false);
        double total = 0;
        for (std::size_t k = 0; k < log_returns.size() && std::isfinite(total); ++k) {
            poll(execution);
            total += filter->update(log_returns[k]);
        }
        result[m] = std::isfinite(total) ? total : -HUGE_VAL;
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
        if (!std::isfinite(filter->update(log_returns[k]))) {
            refuse("return ", k + 1, " is impossible under these parameters");
        }
    }
    return filter;
}

SmoothedFactors smooth_factors(std::span<const double> log_returns,
                               std::span<const Diffusion> models, const FactorSettings& settings,
                               std::size_t paths, std::span<const double> levels,
                               const Execution& execution) {
    require_count("models times paths", models.size() * paths, 1, 100'000);
    require_probabilities("levels", levels);
    const std::size_t steps = log_returns.size();
    const std::vector<double> zeros(models[0].factors.size() * steps);
    std::vector<SmoothedFactors> parts(models.size(), {zeros, zeros, {}, {}});
    std::vector<float> variance(models.size() * paths * steps);
    for_each_task(models.size(), execution, [&](std::size_t m) {
        const FactorSettings own = for_model(settings, m);
        const auto filter = filtered(log_returns, models[m], own, execution);
        Stream stream(Random(own.seed).split(~std::uint64_t{0}));
        std::vector<Position> path(steps + 1);
        for (std::size_t p = m * paths; p < (m + 1) * paths; ++p) {
            poll(execution);
            filter->draw(log_returns, path, stream);
            add_path(*filter, log_returns, path, stream, parts[m],
                     std::span(variance).subspan(p * steps, steps));
        }
    });
    SmoothedFactors result{zeros, zeros, quantiles(variance, steps, levels), {}};
    const auto count = static_cast<double>(models.size() * paths);
    for (const SmoothedFactors& part : parts) {
        for (std::size_t i = 0; i < zeros.size(); ++i) {
            result.instantaneous[i] += part.instantaneous[i] / count;
            result.integrated[i] += part.integrated[i] / count;
        }
        result.last_states.insert(result.last_states.end(), part.last_states.begin(),
                                  part.last_states.end());
    }
    return result;
}

std::vector<double> factor_residuals(std::span<const double> log_returns,
                                     std::span<const Diffusion> models,
                                     const FactorSettings& settings, const Execution& execution) {
    const std::size_t steps = log_returns.size();
    std::vector<double> below(models.size() * steps);
    for_each_task(models.size(), execution, [&](std::size_t m) {
        const auto filter = filtered(log_returns, models[m], for_model(settings, m), execution);
        for (std::size_t k = 0; k < steps; ++k) {
            poll(execution);
            below[(m * steps) + k] = filter->probability_below(k, log_returns[k]);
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
