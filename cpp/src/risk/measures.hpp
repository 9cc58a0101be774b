// Value at risk and expected shortfall with their errors, from a mixture or from simulated paths.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "base/checks.hpp"
#include "hestoncore/forecast.hpp"

namespace hestoncore::detail {

/// The probability beyond a level.
inline double tail_of(double level) {
    if (!(level >= 1e-12 && level <= 1 - 1e-12)) {
        refuse("level must be a probability such as 0.99, but is ", level);
    }
    return 1 - level;
}

/// One if a fall hurts, and minus one if a rise does.
inline double sign_of(Side side) { return side == Side::long_position ? 1 : -1; }

inline double loss(double log_return, double sign) { return -sign * std::expm1(log_return); }

struct BoundedRisk : Risk {
    /// As in the public interface.
    double share_at_bound = 0;
};

/// `bounded_loss` is the mean over all outcomes of the loss in the tail that the bound holds back.
inline BoundedRisk with_share(const Risk& risk, double tail, double bounded_loss) {
    const double share = bounded_loss / (tail * risk.expected_shortfall);
    return {risk, share > 0 ? std::min(share, 1.0) : 0};
}

struct SampleQuantile {
    double value;
    /// One over the density there.
    double sparsity;
};

/// Reorders `values`. `below` is the level, or one less that, and both tails must hold `fewest`.
SampleQuantile sample_quantile(std::vector<double>& values, double below, double level,
                               double fewest = 10);

/// Estimates a mean from equally likely models, and its standard error: from the scatter between
/// them, or for a lone model, from that between its points.
class Average {
   public:
    /// As the count of points, for sums that have no error.
    static constexpr std::size_t exact = 0;

    Average(std::size_t models, std::size_t points_each) : means_(models), points_(points_each) {}

    /// `share` is of the model's points. Points that are never added count as zero.
    void add(std::size_t model, double share, double value) {
        means_[model] += share * value;
        square_ += share * value * value;
    }

    [[nodiscard]] double mean() const {
        return std::accumulate(means_.begin(), means_.end(), 0.0) / count();
    }

    [[nodiscard]] double error() const {
        const bool lone = means_.size() == 1;
        if (lone && points_ == exact) {
            return 0;
        }
        const double square =
            lone ? square_
                 : std::inner_product(means_.begin(), means_.end(), means_.begin(), 0.0) / count();
        const double samples = lone ? static_cast<double>(points_) : count();
        return std::sqrt(std::max(square - (mean() * mean()), 0.0) / (samples - 1));
    }

   private:
    [[nodiscard]] double count() const { return static_cast<double>(means_.size()); }

    std::vector<double> means_;
    std::size_t points_;
    double square_ = 0;
};

/// Builds the risk at a quantile of the log return, from the chance of passing it, the loss in
/// excess of it, and the density there.
inline Risk risk_at(double quantile, double sign, double tail, const Average& beyond,
                    const Average& excess, double density) {
    const double value_at_risk = loss(quantile, sign);
    const Risk risk{value_at_risk, value_at_risk + (excess.mean() / tail),
                    std::exp(quantile) * beyond.error() / density, excess.error() / tail};
    if (!std::isfinite(risk.expected_shortfall + risk.value_at_risk_error +
                       risk.expected_shortfall_error)) {
        refuse("the loss is too large to represent; check the parameters, or shorten the horizon");
    }
    return risk;
}

}  // namespace hestoncore::detail
