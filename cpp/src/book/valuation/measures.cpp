// The risk in a valuation's losses.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/parallel.hpp"
#include "book/valuation/valued.hpp"

namespace hestoncore::detail {
namespace {

/// History cannot be drawn again, so one day in the tail must do.
SampleQuantile limit_of(std::vector<double> losses, double level, const ScenarioTable& table) {
    return sample_quantile(losses, level, level,
                           table.origin == ScenarioTable::Origin::past ? 1 : 10);
}

std::vector<std::size_t> paths_where(std::span<const double> losses, const auto& holds) {
    std::vector<std::size_t> found;
    for (std::size_t path = 0; path < losses.size(); ++path) {
        if (holds(losses[path])) {
            found.push_back(path);
        }
    }
    return found;
}

/// The two measures of some losses. To first order each is a mean over the paths of an influence,
/// whose scatter gives its error.
class Tail {
   public:
    Tail(std::span<const double> losses, double level, const ScenarioTable& table)
        : losses_(losses),
          limit_(limit_of({losses.begin(), losses.end()}, level, table)),
          chance_(tail_of(level)) {}

    [[nodiscard]] double limit() const { return limit_.value; }

    /// Less that of `base`, if there is one.
    [[nodiscard]] Risk risk(double error_factor, const Tail* base = nullptr) const {
        const double share = 1 / static_cast<double>(losses_.size());
        Average beyond(1, losses_.size());
        Average excess(1, losses_.size());
        for (std::size_t path = 0; path < losses_.size(); ++path) {
            if (base == nullptr && losses_[path] <= limit()) {
                continue;
            }
            const Risk own = influence(path);
            const Risk other = base == nullptr ? Risk{} : base->influence(path);
            beyond.add(0, share, own.value_at_risk - other.value_at_risk);
            excess.add(0, share, own.expected_shortfall - other.expected_shortfall);
        }
        const double change = limit() - (base == nullptr ? 0 : base->limit());
        return {change, change + excess.mean(), error_factor * beyond.error(),
                error_factor * excess.error()};
    }

   private:
    [[nodiscard]] Risk influence(std::size_t path) const {
        const double excess = losses_[path] - limit();
        return excess > 0 ? Risk{limit_.sparsity, excess / chance_} : Risk{};
    }

    std::span<const double> losses_;
    SampleQuantile limit_;
    double chance_;
};

}  // namespace

double Valued::error_factor() const {
    // Simulated marginals add at most the error that as many paths of one asset would have.
    const auto marginal_paths = static_cast<double>(table_->marginal_paths);
    return std::sqrt(
        1 + (marginal_paths > 0 ? static_cast<double>(table_->paths) / marginal_paths : 0));
}

double Valued::loss_at_bound(double limit) const {
    const auto in_tail = paths_where(losses_, [&](double loss) { return loss >= limit; });
    double total = 0;
    for (const Exposure& exposure : held_) {
        const float* const own = table_->moves_of(exposure.asset);
        if (own != nullptr && exposure.money < 0 && exposure.sign() >= 0) {
            const float bound = table_->bounded_from[exposure.asset.value_or(0)];
            for (const std::size_t path : in_tail) {
                total -= own[path] >= bound ? exposure.money * own[path] : 0;
            }
        }
    }
    return total / static_cast<double>(losses_.size());
}

BoundedRisk Valued::risk(double level) const {
    const Tail tail(losses_, level, *table_);
    return with_share(tail.risk(error_factor()), tail_of(level), loss_at_bound(tail.limit()));
}

Risk Valued::change_to(const Valued& other, double level) const {
    if (table_ != other.table_) {
        refuse("a change of risk needs both valuations on the same scenarios");
    }
    const Tail before(losses_, level, *table_);
    return Tail(other.losses_, level, *table_).risk(error_factor(), &before);
}

// Euler's rule: a position's mean loss where the whole loses its value at risk, or more than that.
std::vector<Risk> Valued::contributions(double level, const Execution& execution) const {
    const SampleQuantile limit = limit_of(losses_, level, *table_);
    const auto distance = [&](double loss) { return std::abs(loss - limit.value); };
    const double window = std::max(limit.sparsity * std::min(level, 1 - level) / 2,
                                   distance(std::ranges::min(losses_, {}, distance)));
    const auto near = paths_where(losses_, [&](double loss) { return distance(loss) <= window; });
    const auto beyond = paths_where(losses_, [&](double loss) { return loss > limit.value; });
    const double in_tail = tail_of(level) * static_cast<double>(losses_.size());
    std::vector<Risk> parts(held_.size());
    for_each_task(held_.size(), execution, [&](std::size_t i) {
        const auto total_on = [&](std::span<const std::size_t> paths) {
            const std::vector<double> own = losses_on(i, paths);
            return std::accumulate(own.begin(), own.end(), 0.0);
        };
        parts[i] = {total_on(near) / static_cast<double>(near.size()), total_on(beyond) / in_tail};
    });
    double total = 0;
    double gross = 0;
    for (const Risk& part : parts) {
        total += part.value_at_risk;
        gross += std::abs(part.value_at_risk);
    }
    // The window's mean misses the quantile a little, and the paths beyond do not quite fill the
    // tail.
    const double unfilled = 1 - (static_cast<double>(beyond.size()) / in_tail);
    for (Risk& part : parts) {
        part.value_at_risk +=
            gross > 0 ? (limit.value - total) * std::abs(part.value_at_risk) / gross : 0;
        part.expected_shortfall += unfilled * part.value_at_risk;
    }
    return parts;
}

}  // namespace hestoncore::detail
