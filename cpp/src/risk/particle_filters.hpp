// What a tracker follows in discrete time: a plain filter for each model.
#pragma once

#include "filters/particle/particle_filter.hpp"
#include "model/known_reader.hpp"
#include "risk/latest.hpp"
#include "risk/paths.hpp"
#include "risk/return_mixture.hpp"

namespace hestoncore::detail {

/// `missing` counts the steps that have passed since the last price.
class ParticleFilters {
   public:
    ParticleFilters(std::span<const FullModel> given, const TrackerSettings& chosen,
                    bool will_be_restored);

    [[nodiscard]] std::size_t size() const { return filters.size(); }
    /// The annualised mean, where the next return starts.
    [[nodiscard]] double current_variance() const;

    /// If it throws, nothing has changed.
    Latest observe(const Observation& since_last_price, std::uint64_t missing);
    /// Only the models with one of these parts take the step. For the others no time passes.
    Latest observe_with(PartSet wanted, const Observation& observation);
    Latest skip(const Known& known, std::uint64_t missing);

    [[nodiscard]] std::shared_ptr<const ReturnMixture> next_return(const Known& known) const;
    /// So many for each model. They may refer to this object.
    [[nodiscard]] std::unique_ptr<Paths> paths(std::size_t each, const KnownReader& ahead) const;

    std::vector<FullModel> models;
    TrackerSettings settings;
    std::vector<ParticleFilter> filters;
    /// For each model and particle, the returns drawn since the last price.
    std::vector<Buffer<float>> unseen;
};

}  // namespace hestoncore::detail
