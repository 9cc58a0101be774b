#include "book/valuation/valued.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "base/parallel.hpp"

namespace hestoncore::detail {
namespace {

/// Every position is added to so many paths at once, in order, whatever the threads.
constexpr std::size_t paths_per_task = 2048;
/// Fewer valuations than this do not repay threads.
constexpr std::size_t fewest_threaded = 200'000;

/// The places of the options that move with each asset and index. A settled one moves with none.
std::vector<std::vector<std::size_t>> options_by_movers(std::span<const Exposure> held) {
    constexpr std::size_t none = SIZE_MAX;
    std::map<std::pair<std::size_t, std::size_t>, std::vector<std::size_t>> groups;
    for (std::size_t i = 0; i < held.size(); ++i) {
        if (const Exposure& x = held[i]; x.sign() != 0) {
            const std::pair movers(x.asset.value_or(none), x.implied.value_or(none));
            groups[x.life > 0 ? movers : std::pair(none, none)].push_back(i);
        }
    }
    std::vector<std::vector<std::size_t>> found;
    found.reserve(groups.size());
    for (auto& [movers, places] : groups) {
        found.push_back(std::move(places));
    }
    return found;
}

}  // namespace

Valued::Valued(std::shared_ptr<const ScenarioTable> table, std::vector<Exposure> held,
               const Execution& execution)
    : table_(std::move(table)),
      held_(std::move(held)),
      options_(held_.size()),
      recipes_(held_.size()),
      losses_(table_->stride) {
    std::ranges::transform(held_, recipes_.begin(),
                           [&](const Exposure& x) { return recipe_for(x); });
    const auto members = options_by_movers(held_);
    groups_.resize(members.size());
    for_each_task(members.size(), execution, [&](std::size_t k) {
        const auto longest =
            std::ranges::max(members[k], {}, [&](std::size_t i) { return held_[i].life; });
        groups_[k] = std::make_unique<OptionGroup>(*table_, held_[longest]);
    });
    std::vector<std::pair<const OptionGroup*, std::size_t>> options;
    for (std::size_t k = 0; k < members.size(); ++k) {
        for (const std::size_t i : members[k]) {
            options.emplace_back(groups_[k].get(), i);
        }
    }
    for_each_task(options.size(), execution, [&](std::size_t k) {
        const auto [group, i] = options[k];
        options_[i] = group->tabulate(held_[i], recipes_[i]);
    });
    std::map<const SmileGrid*, std::size_t> numbers;
    std::vector<std::vector<PositionRecipe>> groups;
    for (const PositionRecipe& recipe : recipes_) {
        if (recipe.money != 0) {
            const std::size_t number =
                numbers.try_emplace(recipe.grid, numbers.size()).first->second;
            groups.resize(numbers.size());
            groups[number].push_back(recipe);
        }
    }
    const std::size_t paths = table_->paths;
    const bool is_small = paths * held_.size() < fewest_threaded;
    for_each_task(((paths - 1) / paths_per_task) + 1,
                  is_small ? single_threaded(execution) : execution, [&](std::size_t task) {
                      const std::size_t begin = task * paths_per_task;
                      const std::size_t end = std::min(begin + paths_per_task, paths);
                      for (const auto& alike : groups) {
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
    return recipe;
}

std::vector<double> Valued::values() const {
    std::vector<double> found(recipes_.size());
    std::ranges::transform(recipes_, found.begin(), [](const PositionRecipe& recipe) {
        return recipe.money * (recipe.value_now + recipe.paid);
    });
    return found;
}

std::vector<PositionGreeks> Valued::greeks() const {
    std::vector<PositionGreeks> found(held_.size());
    for (std::size_t i = 0; i < found.size(); ++i) {
        const Exposure& x = held_[i];
        if (x.sign() == 0) {
            found[i].delta = x.asset ? x.money : 0;
        } else {
            found[i] = option_greeks(x, options_[i].volatility);
            found[i].source = options_[i].source;
        }
    }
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
    std::vector<std::uint32_t> numbers(room);
    std::ranges::copy(paths, numbers.begin());
    recipe.paths = numbers.data();
    recipe.remainders = recipe.remainders == 0 ? 0 : room;
    std::vector<double> found(room);
    valuation_kernels().add_losses({&recipe, 1}, 0, paths.size(), found.data());
    found.resize(paths.size());
    return found;
}

}  // namespace hestoncore::detail
