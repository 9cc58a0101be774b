// How a model's variance moves in each scenario, for options that name no implied volatility.
#pragma once

#include "book/scenarios.hpp"
#include "book/valuation/table.hpp"

namespace hestoncore::detail {

class VarianceMoves {
   public:
    /// Covers options on the asset with a life up to `longest`, in years.
    VarianceMoves(const ScenarioTable& table, std::size_t asset, double longest);

    /// Over a life from now, and over what is left of it at the horizon.
    [[nodiscard]] ExpectedVariance now(double life) const { return expected_variance(0, life, 0); }
    [[nodiscard]] ExpectedVariance later(double life) const {
        return expected_variance(years_, life, steps_);
    }
    /// The root of the mean variance that the model now expects over a life.
    [[nodiscard]] double volatility(double life) const;

    /// For each path. A move is measured from the path's own start, since the market knows today's
    /// variance where the filter is in doubt.
    Buffer<float> before;
    Buffer<float> after;

   private:
    /// A step ahead with a scheduled event. It adds as much variance as `added` ordinary years.
    struct EventStep {
        std::size_t step;
        double time;
        double added;
    };

    void find_events(const TrackerState& tracker, double longest);
    void match_paths(const ScenarioTable& table, std::size_t asset);
    [[nodiscard]] ExpectedVariance expected_variance(double from, double until,
                                                     std::size_t first_step) const;

    double years_;
    std::size_t steps_;
    /// Means over the tracker's models. The variance's drift is pull - kappa v, and price jumps add
    /// a variance of `jumps_` a year. `start_` is the mean variance now.
    double kappa_ = 0;
    double pull_ = 0;
    double jumps_ = 0;
    double start_ = 0;
    std::vector<EventStep> events_;
};

}  // namespace hestoncore::detail
