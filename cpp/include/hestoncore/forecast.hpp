// What a tracker expects of the steps ahead.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "hestoncore/execution.hpp"
#include "hestoncore/tracker.hpp"

namespace hestoncore {

namespace detail {
class ReturnMixture;
}

enum class Side : std::uint8_t { long_position, short_position };

/// Losses are positive fractions of the position's value. The errors are Monte Carlo standard
/// errors. With several models they include the luck of which ones were drawn.
struct Risk {
    double value_at_risk = 0;
    double expected_shortfall = 0;
    double value_at_risk_error = 0;
    double expected_shortfall_error = 0;
};

/// The law of the next log return: a mixture over the variance, evaluated without simulation.
class NextReturn {
   public:
    explicit NextReturn(const Tracker& tracker);
    // Moving copies, which is cheap and leaves the source usable.
    NextReturn(const NextReturn&) = default;
    NextReturn& operator=(const NextReturn&) = default;
    ~NextReturn() = default;

    [[nodiscard]] double probability_below(double log_return) const;
    [[nodiscard]] double log_density(double log_return) const;
    /// The root of the mean annualised variance, jumps left out.
    [[nodiscard]] double volatility() const;
    /// `level` is a probability such as 0.99.
    [[nodiscard]] Risk risk(double level, Side side = Side::long_position) const;
    /// The share of the expected shortfall that comes from gains held at `max_step_growth`. Unless
    /// it is small, the shortfall depends on that bound.
    [[nodiscard]] double share_at_bound(double level, Side side = Side::long_position) const;

   private:
    std::shared_ptr<const detail::ReturnMixture> mixture_;
};

struct ForecastSettings {
    /// Steps ahead.
    std::size_t horizon = 10;
    /// Rounded up to a multiple of the number of models.
    std::size_t paths = 100'000;
    /// How many of the paths to keep whole.
    std::size_t scenarios = 0;
    std::uint64_t seed = 0;
};

/// Simulated paths, summarised as they are made. Tables are stored row after row.
struct Forecast {
    static constexpr std::array<double, 5> band_levels{0.05, 0.25, 0.5, 0.75, 0.95};

    /// Each path's log return over the whole horizon, model after model.
    std::vector<double> log_returns;
    std::size_t models = 1;
    /// For each step, the root of the expected annualised variance averaged up to it.
    std::vector<double> volatility;
    /// A row per step and a column per band level: of that volatility, and of the log return.
    std::vector<double> volatility_bands;
    std::vector<double> return_bands;
    /// A row per scenario and a column per step: the log return so far, and the step's variance.
    std::vector<double> scenario_returns;
    std::vector<double> scenario_variance;
    /// The paths on which some step's gain was held at `max_step_growth`, in order.
    std::vector<std::size_t> bounded_paths;

    /// Throws InputError if fewer than ten paths lie beyond `level`.
    [[nodiscard]] Risk risk(double level, Side side = Side::long_position) const;
    /// The share of the expected shortfall that comes from the `bounded_paths`.
    [[nodiscard]] double share_at_bound(double level, Side side = Side::long_position) const;
};

Forecast forecast(const Tracker& tracker, const ForecastSettings& settings,
                  const Execution& execution = {});

/// What a tracker said just before it saw each price. Tables have a column per level.
struct TrackRecord {
    std::vector<double> volatility;
    std::vector<double> log_density;
    std::vector<double> probability_below;
    std::vector<double> value_at_risk;
    std::vector<double> expected_shortfall;
};

/// Forecasts each price and then takes it. The tracker must have a price already.
TrackRecord track_record(Tracker tracker, std::span<const double> prices,
                         std::span<const double> levels, Side side,
                         const Execution& execution = {});

}  // namespace hestoncore
