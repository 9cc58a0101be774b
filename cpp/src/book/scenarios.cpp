// Each asset's Student variable becomes a normal score, and that the quantile of its own forecast.
//
// The copula joins the returns over the whole horizon. So its common scale, which is a variance
// that all assets share, lasts for the whole of a path and does not average out over the steps.
#include "book/scenarios.hpp"

#include <algorithm>
#include <cmath>

#include "base/parallel.hpp"
#include "book/copula.hpp"
#include "book/valuation/expected_variance.hpp"

namespace hestoncore::detail {
namespace {

constexpr std::size_t most_returns = 4'000'000'000;  // 16 GB of floats.
constexpr std::size_t fewest_marginal_paths = 20'000;
constexpr std::size_t blocks_per_task = 16;

std::vector<Twin> twins_in(const BookState& book, const ScenarioTable& table) {
    std::vector<Twin> twins = book.close_twins();
    std::erase_if(twins,
                  [&](const Twin& x) { return table.steps[x.asset] != table.steps[x.leader]; });
    return twins;
}

/// Each asset's standard deviation over the horizon, or the long run's if that is larger. A calm
/// spell's volatilities say little of the betas in a crash.
std::vector<double> ordinary_sds(const BookState& book, const ScenarioTable& table,
                                 std::span<const Marginal> marginals) {
    std::vector<double> found(book.size());
    for (std::size_t i = 0; i < found.size(); ++i) {
        const TrackerState& tracker = *book.trackers[i];
        const double years = static_cast<double>(table.steps[i]) * tracker.base_models[0].dt;
        found[i] = std::max((marginals[i].log_return(2) - marginals[i].log_return(-2)) / 4,
                            std::sqrt(ExpectedVariance(tracker).long_run() * years));
    }
    for (const auto& [asset, leader, ratio] : twins_in(book, table)) {
        found[asset] = std::abs(ratio) * found[leader];
    }
    return found;
}

std::vector<Marginal> marginals_of(const BookState& book, const ScenarioTable& table,
                                   const Execution& execution) {
    const std::vector<Twin> twins = twins_in(book, table);
    std::vector<Marginal> marginals(book.size());
    book.for_each_asset(execution, [&](std::size_t i) {
        const TrackerState& tracker = *book.trackers[i];
        if (std::ranges::find(twins, i, &Twin::asset) == twins.end()) {
            marginals[i] = table.steps[i] == 1
                               ? Marginal::exact(*tracker.next_return(), tracker.base_models[0].dt)
                               : Marginal::simulated(tracker, table.steps[i], table.marginal_paths,
                                                     table.random.split(0).split(i), execution);
        }
    });
    for (const auto& [asset, leader, ratio] : twins) {
        marginals[asset] = marginals[leader].times(ratio);
    }
    return marginals;
}

void draw_paths(const Copula& copula, const ScenarioRecipe& recipe, const ScenarioTable& table,
                const Execution& execution) {
    const std::size_t blocks = table.stride / scenario_block;
    for_each_task(((blocks - 1) / blocks_per_task) + 1, execution, [&](std::size_t task) {
        Stream stream(table.random.split(2).split(task));
        std::array<float, scenario_block> scales{};
        Buffer<float> normals(copula.width * scenario_block);
        const std::size_t end = std::min((task + 1) * blocks_per_task, blocks);
        for (std::size_t block = task * blocks_per_task; block < end; ++block) {
            for (float& scale : scales) {
                const double chi_squared = 2 * stream.gamma(copula.degrees / 2);
                scale = static_cast<float>(std::sqrt(copula.spread / chi_squared));
            }
            book_kernels().draw_block(recipe, scales.data(), block * scenario_block,
                                      normals.data());
        }
    });
}

}  // namespace

ScenarioTable draw_scenarios(const BookState& book, std::span<const Move> moves,
                             const ScenarioSettings& settings, const Execution& execution) {
    static_cast<void>(paths_each({.horizon = settings.horizon, .paths = settings.paths}, 1));
    require_count("paths times assets", settings.paths * book.size(), 1, most_returns);
    require_moves(book, moves);
    ScenarioTable table(book, settings);
    if (std::ranges::max(table.steps) > 1) {
        table.marginal_paths = std::max(table.paths, fewest_marginal_paths);
    }
    const std::vector<Marginal> marginals = marginals_of(book, table, execution);
    const StudentTable places(book.dependence.dynamics.degrees);
    const Copula copula(
        book.dependence.correlation(settings.horizon), places, moves, marginals,
        moves.empty() ? std::vector<double>() : ordinary_sds(book, table, marginals));
    table.beyond_model = copula.beyond_model;
    table.returns.resize(book.size() * table.stride);
    for (const auto& [asset, simple_return] : moves) {
        std::fill_n(&table.returns[asset * table.stride], table.stride,
                    static_cast<float>(simple_return));
    }

    std::vector<AssetRecipe> assets(copula.assets.size());
    for_each_task(assets.size(), execution, [&](std::size_t k) {
        const std::size_t i = copula.assets[k];
        const Marginal& marginal = marginals[i];
        AssetRecipe& asset = assets[k];
        asset.key = table.random.split(1).bits(i);
        asset.shift = static_cast<float>(copula.shifts[k]);
        asset.row = &table.returns[i * table.stride];
        for (std::size_t cell = 0; cell < asset.returns.size(); ++cell) {
            const double x = marginal.log_return(places.score_of_cell(cell)) + copula.additions[k];
            asset.returns[cell] = simple_return_of(std::min(x, marginal.ceiling()));
        }
        table.bounded_from[i] = simple_return_of(marginal.bounded_from());
    });
    const ScenarioRecipe recipe{assets.data(), assets.size(), copula.loads.data(), copula.width,
                                static_cast<float>(places.cells_per_place())};
    draw_paths(copula, recipe, table, execution);
    return table;
}

}  // namespace hestoncore::detail
