#include "book/valuation/valued.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/parallel.hpp"

namespace hestoncore::detail {
namespace {

/// Every position is added to so many paths at once, in order, whatever the threads.
constexpr std::size_t paths_per_task = 2048;
/// Fewer valuations than this do not repay threads.
constexpr std::size_t fewest_threaded = 200'000;

/// For the assets whose options move with the model's variance.
std::map<std::size_t, VarianceMoves> variances_for(const ScenarioTable& table,
                                                   std::span<const Exposure> held,
                                                   const Execution& execution) {
    std::map<std::size_t, double> longest;
    for (const Exposure& x : held) {
        if (x.sign() != 0 && !x.implied && table.moves_of(x.asset) != nullptr) {
            double& life = longest[x.asset.value_or(0)];
            life = std::max(life, x.life);
        }
    }
    const std::vector<std::pair<std::size_t, double>> wanted(longest.begin(), longest.end());
    std::vector<std::map<std::size_t, VarianceMoves>> each(wanted.size());
    for_each_task(wanted.size(), execution, [&](std::size_t i) {
        const auto [asset, life] = wanted[i];
        each[i].try_emplace(asset, table, asset, life);
    });
    std::map<std::size_t, VarianceMoves> found;
    for (auto& one : each) {
        found.merge(one);
    }
    return found;
}

}  // namespace

Valued::Valued(std::shared_ptr<const ScenarioTable> table, std::vector<Exposure> held,
               const Execution& execution)
    : table_(std::move(table)),
      held_(std::move(held)),
      variances_(variances_for(*table_, held_, execution)),
      losses_(table_->stride) {
    // The options that move with the same two assets share much of their work.
    using Movers = std::pair<std::optional<std::size_t>, std::optional<std::size_t>>;
    std::map<std::optional<Movers>, std::vector<PositionRecipe>> groups;
    recipes_.reserve(held_.size());
    for (const Exposure& x : held_) {
        recipes_.push_back(recipe_for(x));
        if (x.money != 0) {
            const Movers movers{x.life > 0 ? x.asset : std::nullopt,
                                x.life > 0 ? x.implied : std::nullopt};
            groups[x.sign() == 0 ? std::nullopt : std::optional(movers)].push_back(recipes_.back());
        }
    }
    const std::size_t paths = table_->paths;
    const bool is_small = paths * held_.size() < fewest_threaded;
    for_each_task(((paths - 1) / paths_per_task) + 1,
                  is_small ? single_threaded(execution) : execution, [&](std::size_t task) {
                      const std::size_t begin = task * paths_per_task;
                      const std::size_t end = std::min(begin + paths_per_task, paths);
                      for (const auto& [movers, alike] : groups) {
                          valuation_kernels().add_losses(alike, begin, end, losses_.data());
                      }
                  });
    losses_.resize(paths);
}

PositionRecipe Valued::recipe_for(const Exposure& exposure) const {
    using enum PositionRecipe::Row;
    PositionRecipe recipe;
    recipe.money = exposure.money;
    recipe.remainders = table_->remainders;
    recipe.rows[asset_return] = table_->moves_of(exposure.asset);
    std::size_t rates = 0;
    for (const auto [rate, is_inverse] : exposure.rates) {
        if (const float* const moves = table_->moves_of(rate); moves != nullptr) {
            recipe.is_inverse[rates] = is_inverse;
            recipe.rows[first_rate + rates++] = moves;
        }
    }
    if (exposure.kind == Position::Kind::future) {
        recipe.paid = 1;
        recipe.value_now = 0;
    }
    if (exposure.sign() == 0) {
        return recipe;
    }
    double volatility = exposure.volatility.value_or(0);
    if (exposure.implied) {
        volatility *= table_->quotes.prices.at(*exposure.implied);
        recipe.rows[volatility_return] = table_->moves_of(exposure.implied);
    } else if (recipe.rows[asset_return] != nullptr) {
        const VarianceMoves& own = variances_.at(exposure.asset.value_or(0));
        volatility = exposure.volatility.value_or(own.volatility(exposure.life));
        recipe.rows[variance_before] = own.before.data();
        recipe.rows[variance_after] = own.after.data();
        recipe.before = own.now(exposure.life);
        recipe.after = own.later(exposure.life);
    }
    if (exposure.life == 0) {
        // It has settled at the last price.
        recipe.rows[asset_return] = nullptr;
    }
    const double left = std::max(exposure.life - table_->years, 0.0);
    recipe.value_now = exposure.value_at(volatility);
    recipe.sign = exposure.sign();
    recipe.asset = std::exp(-exposure.dividend * left);
    recipe.strike = exposure.strike * std::exp(-exposure.interest * left);
    recipe.width = volatility * std::sqrt(left);
    return recipe;
}

std::vector<double> Valued::values() const {
    std::vector<double> found(recipes_.size());
    std::ranges::transform(recipes_, found.begin(), [](const PositionRecipe& recipe) {
        return recipe.money * (recipe.value_now + recipe.paid);
    });
    return found;
}

std::vector<double> Valued::losses_in(std::size_t path) const {
    require_count("a path", path, 0, table_->paths - 1);
    std::vector<double> found(held_.size());
    for (std::size_t i = 0; i < found.size(); ++i) {
        found[i] = losses_on(i, {&path, 1})[0];
    }
    return found;
}

std::vector<double> Valued::losses_on(std::size_t position,
                                      std::span<const std::size_t> paths) const {
    PositionRecipe recipe = recipes_[position];
    const std::size_t room = paths.size() + max_lanes;
    std::array<std::vector<float>, std::tuple_size_v<decltype(recipe.rows)>> chosen;
    for (std::size_t k = 0; k < chosen.size(); ++k) {
        if (const float* const whole = recipe.rows[k]; whole != nullptr) {
            chosen[k].resize(2 * room);
            for (std::size_t i = 0; i < paths.size(); ++i) {
                chosen[k][i] = whole[paths[i]];
                chosen[k][room + i] = whole[paths[i] + recipe.remainders];
            }
            recipe.rows[k] = chosen[k].data();
        }
    }
    recipe.remainders = recipe.remainders == 0 ? 0 : room;
    std::vector<double> found(room);
    valuation_kernels().add_losses({&recipe, 1}, 0, paths.size(), found.data());
    found.resize(paths.size());
    return found;
}

}  // namespace hestoncore::detail
