#pragma once

#include <iosfwd>
#include <optional>
#include <variant>
#include <vector>

#include "hestoncore/tracker.hpp"
#include "model/step_reader.hpp"
#include "risk/node_filters.hpp"
#include "risk/particle_filters.hpp"

namespace hestoncore::detail {

inline constexpr std::size_t max_tracked_models = 10'000;

/// What is behind a `Tracker`, for models with parts or in continuous time too.
class TrackerState {
   public:
    TrackerState(std::span<const FullModel> given, const TrackerSettings& settings,
                 bool will_be_restored = false);
    /// `start` is a known first variance.
    TrackerState(std::span<const Diffusion> given, std::optional<double> start);

    /// If it throws, nothing has changed.
    Step::Kind update(const Row& row);

    /// These are as in the public interface, for a next row whose time may be known.
    [[nodiscard]] double surprise(const Row& next) const;
    [[nodiscard]] std::shared_ptr<const ReturnMixture> next_return(
        double time = KnownReader::no_time) const;
    [[nodiscard]] std::shared_ptr<const ReturnMixture> next_return(const Known& known) const;
    [[nodiscard]] Forecast forecast(const ForecastSettings& settings,
                                    const Execution& execution) const;

    /// Equally many for each model. They may refer to this object.
    [[nodiscard]] std::unique_ptr<Paths> paths(const ForecastSettings& settings) const;

    /// The mean annualised variance at the last step's end, where the next return starts.
    [[nodiscard]] double current_variance() const;
    [[nodiscard]] bool is_continuous() const {
        return std::holds_alternative<NodeFilters>(filters);
    }
    /// Those of one model, by name, with NaN for the parts that only others have.
    [[nodiscard]] std::vector<FullModel::Named> parameters(std::size_t model) const;

    std::variant<ParticleFilters, NodeFilters> filters;
    /// Without their parts.
    std::vector<Model> base_models;
    /// For the parts that any model has.
    StepReader reader;
    Latest latest;
};

/// The same parameters in continuous time. Throws InputError if there is no such model.
Diffusion in_continuous_time(const FullModel& model, double beta);

void write_tracker(const TrackerState& state, std::ostream& output);
TrackerState read_tracker(std::istream& input);

}  // namespace hestoncore::detail
