#pragma once

#include <iosfwd>
#include <optional>
#include <vector>

#include "hestoncore/tracker.hpp"
#include "particle/particle_filter.hpp"

namespace hestoncore::detail {

inline constexpr std::size_t max_tracked_models = 10'000;

/// What is behind a `Tracker`, for models with parts too: one plain filter per model.
class TrackerState {
   public:
    TrackerState(std::span<const FullModel> given, const TrackerSettings& chosen);

    /// `measured` belongs to the step that ends at the price.
    void update(double next_price, const Measurements& measured = no_measurements);
    void skip();

    std::vector<FullModel> models;
    /// The same without their parts.
    std::vector<Model> base_models;
    TrackerSettings settings;
    std::vector<ParticleFilter> filters;
    /// For each model and particle, the returns drawn since the last price.
    std::vector<Buffer<float>> unseen;
    std::uint64_t missing = 0;
    std::optional<double> price;
    ParticleFilter::Estimate latest{};
};

void write_tracker(const TrackerState& state, std::ostream& output);
TrackerState read_tracker(std::istream& input);

}  // namespace hestoncore::detail
