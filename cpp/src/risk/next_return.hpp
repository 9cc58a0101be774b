#pragma once

#include <vector>

#include "hestoncore/forecast.hpp"
#include "risk/tracker_state.hpp"

namespace hestoncore::detail {

/// What is behind a `NextReturn`: the step law's return, mixed over a tracker's particles.
class ParticleMixture {
   public:
    explicit ParticleMixture(const TrackerState& state);

    [[nodiscard]] double probability_below(double log_return) const;
    [[nodiscard]] double normal_score(double log_return) const;
    [[nodiscard]] double log_density(double log_return) const;
    [[nodiscard]] double volatility() const;
    [[nodiscard]] Risk risk(double level, Side side) const;

   private:
    /// Particles of one model with nearly the same variance, in units of its theta.
    struct Bin {
        std::size_t model;
        double share;
        double variance;
    };

    [[nodiscard]] double tail_beyond(double log_return, double sign) const;
    [[nodiscard]] double quantile(double tail, double sign) const;

    std::vector<ScaledModel> models_;
    std::vector<Bin> bins_;
    std::size_t particles_;
    double dt_;
};

/// See `Tracker::surprise`.
double surprise(const TrackerState& state, double price);

}  // namespace hestoncore::detail
