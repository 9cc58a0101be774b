// What an asset's own model says of its variance: now, on average, and in each scenario.
#pragma once

#include "book/scenarios.hpp"

namespace hestoncore::detail {

/// The life of an index such as VIX.
inline constexpr double month = 30.0 / 365;

/// Means over a tracker's models. Variances are a year's, with jumps, on days without events.
class ExpectedVariance {
   public:
    explicit ExpectedVariance(const TrackerState& tracker);

    /// From a given variance, and from the one now.
    [[nodiscard]] double month_from(double variance) const;
    [[nodiscard]] double over_a_month() const { return month_from(start_); }
    [[nodiscard]] double long_run() const { return ordinary_ * ((pull_ / kappa_) + jumps_); }
    [[nodiscard]] double rho() const { return rho_; }

    /// A step ahead with a scheduled event, and the variance that this adds to it.
    struct EventStep {
        std::size_t step;
        double years;
        double variance;
    };
    [[nodiscard]] std::vector<EventStep> events(double longest) const;

    /// For each path: the simple return of an index that is the root of `over_a_month`.
    [[nodiscard]] Buffer<float> index_returns(const ScenarioTable& table, std::size_t asset) const;

   private:
    const TrackerState& tracker_;
    /// The variance's drift is pull - kappa v, and `start_` is its mean now.
    double kappa_ = 0;
    double pull_ = 0;
    double jumps_ = 0;
    double rho_ = 0;
    double start_ = 0;
    /// What a day without events has of the variance of an average day.
    double ordinary_ = 1;
};

}  // namespace hestoncore::detail
