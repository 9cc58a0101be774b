// Simulating in continuous time.
#pragma once

#include <optional>
#include <span>

#include "hestoncore/execution.hpp"
#include "model/continuous/factors.hpp"
#include "model/known.hpp"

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
DiffusionPath simulate_diffusion(const Diffusion& model, std::span<const double> start,
                                 std::size_t steps, std::uint64_t seed, const Execution& execution,
                                 std::span<const Known> known = {});

}  // namespace hestoncore::detail
