// What a forecast needs of its simulated paths, whatever the model.
#pragma once

#include "base/random.hpp"
#include "hestoncore/forecast.hpp"
#include "risk/measures.hpp"

namespace hestoncore::detail {

/// Equally many paths for each of several models, model after model.
class Paths {
   public:
    virtual ~Paths() = default;

    virtual void advance(const Random& random, int threads) = 0;
    [[nodiscard]] virtual std::size_t size() const = 0;
    [[nodiscard]] virtual double log_return(std::size_t path) const = 0;
    /// Whether some step's gain was held at `max_step_growth`.
    [[nodiscard]] virtual bool was_bounded(std::size_t path) const = 0;
    /// Behind the latest step, and averaged over all so far.
    [[nodiscard]] virtual double variance(std::size_t path) const = 0;
    [[nodiscard]] virtual double mean_variance(std::size_t path) const = 0;
    /// Where the next step starts, before any event or time of day scales it.
    [[nodiscard]] virtual double next_variance(std::size_t path) const = 0;

    /// Path `i` of `count` that are evenly spaced over the models and their particles.
    [[nodiscard]] std::size_t evenly_spaced(std::size_t i, std::size_t count) const {
        return ((2 * i) + 1) * size() / (2 * count);
    }
};

/// Checks the settings, and shares their paths among the models.
std::size_t paths_each(const ForecastSettings& settings, std::size_t models);

/// Advances the paths to the horizon, and summarises them on the way.
Forecast follow(Paths& paths, std::size_t models, const ForecastSettings& settings,
                const Execution& execution);

/// `Forecast::risk`, with its share at the bound.
BoundedRisk path_risk(const Forecast& forecast, double level, Side side);

}  // namespace hestoncore::detail
