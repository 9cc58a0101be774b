// Each asset's Student variable becomes a normal score, and that the quantile of its own forecast.
//
// The copula joins the returns over the whole horizon. So its common scale, which is a variance
// that all assets share, lasts for the whole of a path and does not average out over the steps.
#include "book/scenarios.hpp"

#include <algorithm>
#include <cmath>

#include "book/loadings.hpp"
#include "book/margin.hpp"
#include "continuous/stream.hpp"
#include "support/parallel.hpp"

namespace hestoncore::detail {
namespace {

constexpr std::size_t most_returns = 4'000'000'000;
constexpr std::size_t fewest_margin_paths = 20'000;
constexpr std::size_t blocks_per_task = 16;
/// A stress beyond this score is taken as this, in a world where every log return is larger alike.
constexpr double last_stress_score = 5;

/// Single precision ends at exp(88).
float simple_return_of(double log_return) {
    return static_cast<float>(std::expm1(std::min(log_return, 80.0)));
}

/// Solves rising(x) = target, for x within the reach on either side of zero.
double solve_rising(const auto& rising, double target, double reach) {
    double x = 0;
    for (int halving = 0; halving < 45; ++halving) {
        reach /= 2;
        x += rising(x) < target ? reach : -reach;
    }
    return x;
}

/// The Student variables at the places of table.hpp, and their normal scores.
class Places {
   public:
    explicit Places(double degrees) : degrees_(degrees), last_(of_score(last_score)) {
        for (std::size_t cell = 1; cell <= half_cells; ++cell) {
            scores_[half_cells + cell] = score_at(static_cast<double>(cell) / cells_per_place());
            scores_[half_cells - cell] = -scores_[half_cells + cell];
        }
    }

    [[nodiscard]] double cells_per_place() const { return half_cells / last_; }
    [[nodiscard]] double score_of_cell(std::size_t cell) const { return scores_[cell]; }
    [[nodiscard]] double student(double score) const { return variable_at(of_score(score)); }

   private:
    static double variable_at(double place) {
        return std::copysign(std::exp2(std::abs(place)) - 1, place);
    }
    [[nodiscard]] double score_at(double place) const {
        return student_normal_score(degrees_, variable_at(place));
    }
    [[nodiscard]] double of_score(double score) const {
        return solve_rising([&](double place) { return score_at(place); }, score, 12);
    }

    double degrees_;
    double last_;
    std::array<double, (2 * half_cells) + 1> scores_{};
};

void require_moves(const BookState& book, std::span<const Move> moves) {
    std::vector<bool> moved(book.size());
    for (const auto& [asset, simple_return] : moves) {
        book.require_asset(asset);
        if (!(simple_return > -1 && simple_return < 1e30)) {
            refuse("the move of '", book.names[asset],
                   "' must be a simple return above -1, such as -0.1, but is ", simple_return);
        }
        if (moved[asset]) {
            refuse("'", book.names[asset], "' has two moves");
        }
        moved[asset] = true;
    }
}

/// Conditions the loadings on the moves, and returns the factor on all log returns.
double apply_stress(std::span<const Move> moves, std::span<const Margin> margins,
                    const Places& places, Loadings& loadings) {
    double factor = 1;
    for (const auto& [asset, simple_return] : moves) {
        const double x = std::log1p(simple_return);
        const double edge = margins[asset].log_return(std::copysign(last_stress_score, x));
        factor = std::max(factor, x / edge);
    }
    std::vector<std::size_t> assets;
    std::vector<double> values;
    for (const Move& move : moves) {
        const auto quantile = [&](double score) { return margins[move.asset].log_return(score); };
        const double x = std::log1p(move.simple_return) / factor;
        assets.push_back(move.asset);
        values.push_back(places.student(solve_rising(quantile, x, last_stress_score)));
    }
    loadings = conditioned(loadings, assets, values);
    return factor;
}

void draw_paths(const Loadings& loadings, ScenarioRecipe recipe, const Random& random,
                const Execution& execution) {
    for (std::size_t f = 0; f < loadings.factors; ++f) {
        recipe.factor_keys[f] = random.split(0).bits(f);
    }
    const std::size_t blocks = recipe.stride / scenario_block;
    for_each_task(((blocks - 1) / blocks_per_task) + 1, execution, [&](std::size_t task) {
        Stream stream(random.split(1).split(task));
        std::array<float, scenario_block> scales{};
        const std::size_t end = std::min((task + 1) * blocks_per_task, blocks);
        for (std::size_t block = task * blocks_per_task; block < end; ++block) {
            for (float& scale : scales) {
                const double chi_squared = 2 * stream.gamma(loadings.degrees / 2);
                scale = static_cast<float>(std::sqrt(loadings.spread / chi_squared));
            }
            book_kernels().draw_block(recipe, scales.data(), block * scenario_block);
        }
    });
}

}  // namespace

ScenarioTable draw_scenarios(const BookState& book, std::span<const Move> moves,
                             const ScenarioSettings& settings, const Execution& execution) {
    const std::size_t n = book.size();
    static_cast<void>(paths_each({.horizon = settings.horizon, .paths = settings.paths}, 1));
    require_count("paths times assets", settings.paths * n, 1, most_returns);
    require_moves(book, moves);
    const Random random = Random(settings.seed).split(book.steps);
    ScenarioTable table;
    table.assets = n;
    table.paths = settings.paths;
    table.stride = (((table.paths - 1) / scenario_block) + 1) * scenario_block;
    table.margin_paths = settings.horizon == 1 ? 0 : std::max(table.paths, fewest_margin_paths);

    std::vector<Margin> margins(n);
    book.for_each_asset(execution, [&](std::size_t i) {
        const TrackerState& tracker = *book.trackers[i];
        margins[i] = settings.horizon == 1
                         ? Margin::exact(*tracker.next_return(), tracker.base_models[0].dt)
                         : Margin::simulated(tracker, settings.horizon, table.margin_paths,
                                             random.split(0).split(i), execution);
    });
    const Places places(book.dependence.dynamics.degrees);
    Loadings loadings = factorise(book.dependence.correlation(settings.horizon), n,
                                  book.dependence.dynamics.degrees);
    const double factor = moves.empty() ? 1 : apply_stress(moves, margins, places, loadings);

    std::vector<AssetRecipe> assets(n);
    table.bounded_from.resize(n);
    book.for_each_asset(execution, [&](std::size_t i) {
        AssetRecipe& asset = assets[i];
        asset.key = random.split(1).bits(i);
        asset.own = static_cast<float>(loadings.own[i]);
        asset.shift = static_cast<float>(loadings.shift[i]);
        for (std::size_t f = 0; f < loadings.factors; ++f) {
            asset.common[f] = static_cast<float>(loadings.common[(i * loadings.factors) + f]);
        }
        for (std::size_t cell = 0; cell < asset.returns.size(); ++cell) {
            const double x = factor * margins[i].log_return(places.score_of_cell(cell));
            asset.returns[cell] = simple_return_of(std::min(x, margins[i].ceiling()));
        }
        table.bounded_from[i] = simple_return_of(margins[i].bounded_from());
    });
    for (const auto& [asset, simple_return] : moves) {
        assets[asset].returns.fill(static_cast<float>(simple_return));
        table.bounded_from[asset] = HUGE_VALF;
    }
    table.returns.resize(n * table.stride);
    draw_paths(loadings,
               {assets.data(),
                n,
                loadings.factors,
                {},
                static_cast<float>(places.cells_per_place()),
                table.returns.data(),
                table.stride},
               random.split(2), execution);
    return table;
}

}  // namespace hestoncore::detail
