#pragma once

#include <array>
#include <span>
#include <vector>

#include "hestoncore/execution.hpp"
#include "hestoncore/grid.hpp"
#include "hestoncore/model.hpp"
#include "hestoncore/particle_filter.hpp"

namespace hestoncore {

/// What the later returns say about one step's variance, as polynomials (lowest power first) in
/// x = (sqrt(v) - centre) / radius, held within [-1, 1].
struct GuideStep {
    float centre = 0;
    float radius = 1;
    /// log2 p(later returns | v, this return), up to a constant.
    std::array<float, 5> outlook{};
    /// The expected shock to the next variance, in standard deviations, given all returns.
    std::array<float, 5> tilt{};
    /// With variance jumps: log2 of the factor by which later returns raise the odds of a jump,
    /// and the mean variance jump if there was one.
    std::array<float, 5> jump_lean{};
    float variance_jump = 0;
};

/// Steers particles to where later returns need them. Any guide leaves the filter's target
/// unchanged; a good one removes most of its noise.
struct Guide {
    std::vector<GuideStep> steps;
    /// The smoothed mean of the first variance.
    double first_variance = 0;
};

/// Tabulates the guide by one forward and one backward pass on the grid.
Guide make_guide(std::span<const double> log_returns, const Model& model, const Grid& grid,
                 const Execution& execution = {});

/// The guided filter's estimate of the log-likelihood. The guide must come from the same returns,
/// but may come from other parameters.
double guided_log_likelihood(std::span<const double> log_returns, const Model& model,
                             const Guide& guide, const FilterSettings& settings,
                             const Execution& execution = {});

/// Independent guided estimates for many models, which the threads share.
/// A model that is impossible, or cannot be represented, gets minus infinity.
std::vector<double> guided_log_likelihoods(std::span<const double> log_returns,
                                           std::span<const Model> models, const Guide& guide,
                                           const FilterSettings& settings,
                                           const Execution& execution = {});

}  // namespace hestoncore
