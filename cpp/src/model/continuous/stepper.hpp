// Simulating and forecasting in continuous time.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "model/continuous/factors.hpp"
#include "model/known_reader.hpp"
#include "risk/paths.hpp"

namespace hestoncore::detail {

/// Moves a state, which is each factor's variance, on by one step.
class Stepper {
   public:
    explicit Stepper(const Diffusion& model);

    struct Step {
        double log_return;
        /// The annualised variance, averaged over the step.
        double variance;
        /// The sum of the log jumps.
        double jumps = 0;
    };

    /// Draws from the stationary law.
    void start(std::span<double> state, Stream& stream) const;
    /// A known scale stretches the step by `root`.
    Step advance(std::span<double> state, Stream& stream, double root) const;
    [[nodiscard]] const Diffusion& model() const { return model_; }

   private:
    Step refined(double& variance, Stream& stream) const;

    Diffusion model_;
    /// For the Heston family, which needs no refinement.
    std::optional<Factors> factors_;
    int parts_ = 1;
    double kept_ = 1;
};

struct DiffusionPath {
    std::vector<double> log_returns;
    std::vector<double> variance;
    std::vector<double> jumps;
    /// A row per price and a column per factor.
    std::vector<double> states;
};

/// An empty `start` is drawn. `known` is empty, or has an entry for each step.
DiffusionPath simulate(const Diffusion& model, std::span<const double> start, std::size_t steps,
                       std::uint64_t seed, const Execution& execution,
                       std::span<const Known> known = {});

/// `states` holds equally many starting states for each model in turn, and `each` model's paths
/// take them in turn.
std::unique_ptr<Paths> diffusion_paths(std::span<const Diffusion> models,
                                       std::span<const double> states, std::size_t each,
                                       const KnownReader& ahead = {});

Forecast forecast(std::span<const Diffusion> models, std::span<const double> states,
                  const ForecastSettings& settings, const Execution& execution);

}  // namespace hestoncore::detail
