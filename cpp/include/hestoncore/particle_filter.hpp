#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "hestoncore/execution.hpp"
#include "hestoncore/model.hpp"
#include "hestoncore/resample.hpp"

namespace hestoncore {

inline constexpr std::size_t max_particles = 50'000'000;

struct FilterSettings {
    std::size_t particles = 1000;
    Resampler resampler = Resampler::connected;
    std::uint64_t seed = 0;
    /// Resample when the effective sample size is below this share of the particles: one for every
    /// step, and zero for sequential importance sampling.
    double resample_below = 1;
    /// Resample by how well each particle is likely to explain the next return, and then move.
    bool auxiliary = false;
};

/// Entry k of each series is conditional on the returns up to and including k.
struct Filtered {
    double log_likelihood = 0;
    std::vector<double> variance;
    std::vector<double> jump_probability;
    /// The expected log jump, given that there was one. Zero where none is possible.
    std::vector<double> jump_size;
    /// The effective sample size of the weights.
    std::vector<double> ess;
};

/// The plain particle filter. Threads share the particles when there are many.
Filtered particle_filter(std::span<const double> log_returns, const Model& model,
                         const FilterSettings& settings, const Execution& execution = {});

}  // namespace hestoncore
