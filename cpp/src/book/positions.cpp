// The risk of positions in a book's scenarios.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "book/scenarios.hpp"

namespace hestoncore::detail {

std::span<const float> ScenarioTable::row(std::size_t asset) const {
    require_count("an asset's place", asset, 0, assets - 1);
    return std::span(returns).subspan(asset * stride, paths);
}

std::vector<double> ScenarioTable::losses(std::span<const double> held) const {
    if (held.size() != assets) {
        refuse("the book has ", assets, " assets, but there are ", held.size(), " amounts");
    }
    std::vector<double> total(paths);
    for (std::size_t i = 0; i < assets; ++i) {
        const double amount = held[i];
        if (!(std::abs(amount) <= 1e30)) {
            refuse("held[", i, "] must be a finite amount of money, but is ", amount);
        }
        if (amount != 0) {
            std::ranges::transform(total, row(i), total.begin(),
                                   [&](double sum, float r) { return sum - (amount * r); });
        }
    }
    return total;
}

BoundedRisk ScenarioTable::risk(std::span<const double> held, double level) const {
    const std::vector<double> loss = losses(held);
    std::vector<double> scratch = loss;
    const auto [limit, sparsity] = sample_quantile(scratch, level, level);
    const double share = 1 / static_cast<double>(paths);
    Average beyond(1, paths);
    Average excess(1, paths);
    std::vector<std::size_t> in_tail;
    for (std::size_t path = 0; path < paths; ++path) {
        if (loss[path] > limit) {
            beyond.add(0, share, 1);
            excess.add(0, share, loss[path] - limit);
        }
        if (loss[path] >= limit) {
            in_tail.push_back(path);
        }
    }
    double bounded = 0;
    for (std::size_t i = 0; i < assets; ++i) {
        if (held[i] < 0) {
            const auto own = row(i);
            for (const std::size_t path : in_tail) {
                bounded -= own[path] >= bounded_from[i] ? share * held[i] * own[path] : 0;
            }
        }
    }
    // Simulated margins add at most the error that as many paths of one asset would have.
    const double both = std::sqrt(
        1 +
        (margin_paths > 0 ? static_cast<double>(paths) / static_cast<double>(margin_paths) : 0));
    const double tail = tail_of(level);
    return with_share({limit, limit + (excess.mean() / tail), both * beyond.error() * sparsity,
                       both * excess.error() / tail},
                      tail, bounded);
}

// Euler's rule: a position's mean loss where the whole loses its value at risk, or more than that.
std::vector<Risk> ScenarioTable::contributions(std::span<const double> held, double level) const {
    const std::vector<double> loss = losses(held);
    std::vector<double> scratch = loss;
    const auto [limit, sparsity] = sample_quantile(scratch, level, level);
    const double window = sparsity * std::min(level, 1 - level) / 2;
    std::vector<std::size_t> near;
    std::vector<std::size_t> beyond;
    for (std::size_t path = 0; path < paths; ++path) {
        if (std::abs(loss[path] - limit) <= window) {
            near.push_back(path);
        }
        if (loss[path] > limit) {
            beyond.push_back(path);
        }
    }
    std::vector<Risk> parts(assets);
    double total = 0;
    double gross = 0;
    const double in_tail = tail_of(level) * static_cast<double>(paths);
    for (std::size_t i = 0; i < assets; ++i) {
        const auto own = row(i);
        const auto add = [&](double sum, std::size_t path) { return sum - (held[i] * own[path]); };
        parts[i] = {
            std::accumulate(near.begin(), near.end(), 0.0, add) / static_cast<double>(near.size()),
            std::accumulate(beyond.begin(), beyond.end(), 0.0, add) / in_tail};
        total += parts[i].value_at_risk;
        gross += std::abs(parts[i].value_at_risk);
    }
    // The window's mean misses the quantile a little, and the paths beyond do not quite fill the
    // tail.
    const double unfilled = 1 - (static_cast<double>(beyond.size()) / in_tail);
    for (Risk& part : parts) {
        part.value_at_risk +=
            gross > 0 ? (limit - total) * std::abs(part.value_at_risk) / gross : 0;
        part.expected_shortfall += unfilled * part.value_at_risk;
    }
    return parts;
}

}  // namespace hestoncore::detail
