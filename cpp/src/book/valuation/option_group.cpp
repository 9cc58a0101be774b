#include "book/valuation/option_group.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace hestoncore::detail {
namespace {

using Origin = ScenarioTable::Origin;

/// Up to so many given scenarios are exact.
constexpr std::size_t most_exact = 100;
/// The cells on either side of zero. An American option's premium takes only some of the nodes.
constexpr int price_cells = 12;
constexpr int index_cells = 4;
constexpr std::size_t price_stride = 2;
constexpr std::size_t index_stride = 2;

double node_of(const SmileAxis& axis, int place) {
    const double outward = 1 + (double{axis.step} * std::abs(place));
    return std::copysign(axis.scale * ((outward * outward) - 1), place);
}

/// Returns an axis that holds some values, and their standard deviation about zero.
std::pair<SmileAxis, float> axis_for(const float* returns, std::size_t count, bool takes_logs,
                                     int half) {
    // A sample shows the spread.
    constexpr std::size_t sample = 2000;
    constexpr double least = 1e-6;
    const auto value = [=](double x) {
        return takes_logs ? std::log1p(std::max(x, -0.999999)) : x;
    };
    if (returns == nullptr) {
        return {{1, 1, half}, 1.0F};
    }
    const auto [low, high] = std::ranges::minmax(std::span(returns, count));
    double squares = 0;
    const std::size_t used = std::min(count, sample);
    for (std::size_t i = 0; i < used; ++i) {
        squares += std::pow(value(returns[i * count / used]), 2);
    }
    const double sd = std::max(std::sqrt(squares / static_cast<double>(used)), least);
    const double reach = std::max({-value(low), value(high), least});
    const double scale = sd / 4;
    return {{static_cast<float>(scale),
             static_cast<float>((std::sqrt(1 + (reach / scale)) - 1) / half), half},
            static_cast<float>(sd)};
}

/// Fills in the nodes between every `stride`th, by their places on the axis.
void fill_between(double* values, std::size_t distance, const SmileAxis& axis, std::size_t stride) {
    const auto at = [&](std::size_t i) { return node_of(axis, static_cast<int>(i) - axis.half); };
    for (std::size_t i = 0; std::cmp_less(i, 2 * axis.half); ++i) {
        const std::size_t low = i - (i % stride);
        const double share = (at(i) - at(low)) / (at(low + stride) - at(low));
        values[i * distance] =
            std::lerp(values[low * distance], values[(low + stride) * distance], share);
    }
}

}  // namespace

OptionGroup::OptionGroup(const ScenarioTable& table, const Exposure& longest)
    : table_(table), asset_(longest.asset.value_or(0)), has_index_(longest.implied.has_value()) {
    // One that has expired was settled at the last price.
    if (longest.life > 0 && table.moves_of(longest.asset) != nullptr) {
        const ExpectedVariance expected(*table.trackers[asset_]);
        smile_.emplace(table, longest, expected);
        asset_returns_ = table.moves_of(longest.asset);
        index_returns_ = table.moves_of(longest.implied);
        if (!has_index_ && table.origin != Origin::shift) {
            own_index_ = expected.index_returns(table, asset_);
            index_returns_ = own_index_.data();
        }
    }
    place_nodes();
    const Random random = table.random.split(4).split(asset_);
    for (std::size_t k = 0; k < grid_.keys.size(); ++k) {
        grid_.keys.at(k) = random.bits(k);
    }
}

void OptionGroup::place_nodes() {
    const std::size_t paths = table_.paths;
    std::tie(grid_.price, grid_.sd) = axis_for(asset_returns_, paths, true, price_cells);
    grid_.index = axis_for(index_returns_, paths, false, index_cells).first;
    grid_.is_by_path = table_.origin != Origin::drawn && paths <= most_exact;
    const auto exactly = [&](const float* row, std::size_t path) {
        return row == nullptr ? 0 : double{row[path]} + row[path + table_.remainders];
    };
    columns_ = grid_.is_by_path ? 1 : (2 * price_cells) + 1;
    const std::size_t rows = grid_.is_by_path ? paths : (2 * index_cells) + 1;
    growths_.clear();
    for (std::size_t row = 0; row < rows; ++row) {
        for (std::size_t column = 0; column < columns_; ++column) {
            const double x = asset_returns_ == nullptr
                                 ? 0
                                 : node_of(grid_.price, static_cast<int>(column) - price_cells);
            growths_.push_back(grid_.is_by_path ? 1 + exactly(asset_returns_, row) : std::exp(x));
        }
        if (smile_ && !table_.holds_volatilities) {
            const double y = index_returns_ == nullptr
                                 ? 0
                                 : node_of(grid_.index, static_cast<int>(row) - index_cells);
            smiles_.push_back(smile_->later(grid_.is_by_path ? exactly(index_returns_, row) : y));
        }
    }
}

OptionTables OptionGroup::tabulate(const Exposure& option, PositionRecipe& recipe) const {
    const AgedOption now(option, 0);
    const AgedOption later(option, table_.years);
    OptionTables found;
    found.source = option.source;
    double on_smile = option.strike / now.at(1).forward;
    if (smile_) {
        smile_volatilities(smile_->now(), option.life, {&on_smile, 1});
    }
    const double level = option.implied ? table_.quotes.prices.at(*option.implied) : 1;
    if (option.volatility) {
        found.volatility = *option.volatility * level;
    } else if (smile_) {
        found.volatility = on_smile;
        found.source = smile_->source();
    }
    std::vector<double> factors = volatility_factors(later, on_smile);
    const double root = std::sqrt(later.terms.years);
    if (option.is_american) {
        std::vector<double> volatilities(factors.size());
        std::ranges::transform(factors, volatilities.begin(), [&](double x) {
            return std::max((x * found.volatility) + table_.added_volatility, 0.0);
        });
        found.premiums = cells_of(premiums(later, volatilities));
        recipe.premiums = found.premiums.data();
        // A call is exercised before an ex-date, and a put after.
        recipe.exercise_at = option.strike + (later.sign < 0 ? later.paid : 0);
    }
    std::ranges::transform(factors, factors.begin(), [](double x) { return x - 1; });
    found.changes = cells_of(factors);

    recipe.rows[PositionRecipe::asset_return] = asset_returns_;
    recipe.rows[PositionRecipe::index_return] = index_returns_;
    recipe.value_now = now.value(1, found.volatility);
    recipe.sign = later.sign;
    recipe.kept = later.kept;
    recipe.escrow = later.escrow + later.paid;
    recipe.strike = option.strike * later.discount;
    recipe.width = found.volatility * root;
    recipe.added_width = table_.added_volatility * root;
    recipe.grid = &grid_;
    recipe.changes = found.changes.data();
    recipe.noise_loads = noise_loads(later, found.volatility);
    if (smile_ && option.is_settled_in_cash && option.life < table_.years &&
        table_.origin != Origin::shift) {
        const auto steps = static_cast<double>(table_.steps[asset_]);
        recipe.settled_at = std::ceil(steps * option.life / table_.years * (1 - 1e-9)) / steps;
        recipe.premiums = nullptr;
    }
    return found;
}

std::vector<double> OptionGroup::volatility_factors(const AgedOption& later, double now) const {
    std::vector<double> found(growths_.size(), 1);
    for (std::size_t row = 0; row < smiles_.size() && later.terms.years > 0; ++row) {
        const std::span own(&found[row * columns_], columns_);
        for (std::size_t i = 0; i < columns_; ++i) {
            own[i] = later.terms.strike / later.at(growths_[(row * columns_) + i]).forward;
        }
        smile_volatilities(smiles_[row], later.terms.years, own);
        const double factor = smile_ ? smile_->fading(smiles_[row], later.terms.years) / now : 1;
        std::ranges::transform(own, own.begin(), [=](double x) { return x * factor; });
    }
    return found;
}

std::vector<double> OptionGroup::premiums(const AgedOption& later,
                                          std::span<const double> volatilities) const {
    if (grid_.is_by_path) {
        return later.values(growths_, volatilities, true);
    }
    std::vector<std::size_t> nodes;
    std::vector<double> growths;
    std::vector<double> own;
    for (std::size_t i = 0; i < growths_.size(); ++i) {
        if (i / columns_ % index_stride == 0 && i % columns_ % price_stride == 0) {
            nodes.push_back(i);
            growths.push_back(growths_[i]);
            own.push_back(volatilities[i]);
        }
    }
    const auto some = later.values(growths, own, true);
    std::vector<double> found(growths_.size());
    for (std::size_t k = 0; k < nodes.size(); ++k) {
        found[nodes[k]] = some[k];
    }
    for (std::size_t first = 0; first < found.size(); first += index_stride * columns_) {
        fill_between(&found[first], 1, grid_.price, price_stride);
    }
    for (std::size_t column = 0; column < columns_; ++column) {
        fill_between(&found[column], columns_, grid_.index, index_stride);
    }
    return found;
}

std::vector<SmileCell> OptionGroup::cells_of(std::span<const double> at_nodes) const {
    const auto at = [&](std::size_t i) { return static_cast<float>(at_nodes[i]); };
    std::vector<SmileCell> cells;
    for (std::size_t i = 0; i < at_nodes.size(); ++i) {
        if (grid_.is_by_path) {
            cells.push_back({{at(i), 0, 0, 0}});
        } else if (i + columns_ < at_nodes.size() && (i + 1) % columns_ != 0) {
            cells.push_back({{at(i), at(i + 1), at(i + columns_), at(i + columns_ + 1)}});
        }
    }
    // The lanes past the last path read these.
    cells.resize(cells.size() + max_lanes);
    return cells;
}

// The smile's own noise is in its near level, its far level, its slope and its curve.
std::array<float, SmileGrid::noises> OptionGroup::noise_loads(const AgedOption& later,
                                                              double volatility) const {
    if (!smile_ || table_.origin != Origin::drawn || later.terms.years == 0) {
        return {};
    }
    // As shares of the volatility, in a trading day. They are round figures for what the S&P 500's
    // quotes do beyond the smile's own move.
    constexpr double near_level = 0.015;
    constexpr double far_level = 0.005;
    constexpr double slope = 0.012;
    constexpr double curve = 0.003;
    // What an index does beyond what the model's variance foresees.
    constexpr double without_index = 0.03;
    const double life = later.terms.years;
    const double days = 252 * static_cast<double>(table_.steps[asset_]) *
                        table_.trackers[asset_]->base_models[0].dt;
    const double nearness = 2 * month / (month + life);
    const double width = std::max(volatility * std::sqrt(life), 1e-9);
    const double distance =
        std::clamp(std::log(later.terms.strike / later.at(1).forward) / width, -3.0, 3.0);
    const double fade = std::sqrt(nearness);
    const std::array loads{near_level * nearness,
                           has_index_ ? far_level : std::hypot(far_level, without_index * fade),
                           slope * fade * distance, curve * fade * ((distance * distance) - 1)};
    std::array<float, SmileGrid::noises> found{};
    // Noise does not build up for longer than about a quarter.
    const double growth = std::sqrt(days / (1 + (days / 63)));
    std::ranges::transform(loads, found.begin(),
                           [=](double x) { return static_cast<float>(x * growth); });
    return found;
}

PositionGreeks option_greeks(const Exposure& option, double volatility) {
    constexpr double percent = 0.01;
    constexpr double day = 1.0 / 365;
    const AgedOption now(option, 0);
    if (option.life == 0) {
        return {};
    }
    // The premium for early exercise is too rough for smaller steps.
    const double share = option.is_american ? 0.1 : 0.005;
    const double step = std::clamp(share * volatility * std::sqrt(option.life), 1e-6, 0.05);
    const double rise = share * volatility / 2;
    const auto v = now.values(
        std::array{1.0, 1 - step, 1 + step, 1.0, 1.0},
        std::array{volatility, volatility, volatility, volatility - rise, volatility + rise});
    return {.delta = option.money * (v[2] - v[1]) / (2 * step),
            .gamma = option.money * percent * (v[2] + v[1] - (2 * v[0])) / (step * step),
            .vega = rise > 0 ? option.money * percent * (v[4] - v[3]) / (2 * rise) : 0,
            .decay = option.money * (AgedOption(option, day).value(1, volatility) - v[0]),
            .volatility = volatility};
}

}  // namespace hestoncore::detail
