#pragma once

#include <optional>
#include <vector>

#include "hestoncore/tracker.hpp"
#include "particle_filter.hpp"

namespace hestoncore::detail {

inline constexpr std::size_t max_tracked_models = 10'000;

/// One plain filter per model.
class TrackerState {
   public:
    TrackerState(std::span<const Model> given, const TrackerSettings& chosen);

    std::vector<Model> models;
    TrackerSettings settings;
    std::vector<ParticleFilter> filters;
    /// For each model and particle, the returns drawn since the last price.
    std::vector<Buffer<float>> unseen;
    std::uint64_t missing = 0;
    std::optional<double> price;
    ParticleFilter::Estimate latest{};
};

}  // namespace hestoncore::detail
