#pragma once

#include <array>
#include <optional>
#include <span>

#include "filters/batch/block_sums.hpp"
#include "filters/batch/table.hpp"
#include "model/scaled_model.hpp"

namespace hestoncore::detail {

/// Nothing unless the model is valid.
std::optional<ScaledModel> if_possible(const FullModel& model);

/// What the filters in lanes share: up to `vector_kernels().lanes` models, one per
/// lane. A lane whose model is missing or impossible, or cannot hold the returns in single
/// precision, runs another lane's.
class LaneFilter {
   public:
    LaneFilter(const Observations& data, std::span<const FullModel> models);

    [[nodiscard]] bool any_usable() const { return filler_.has_value(); }
    /// NaN for a lane that runs another's model.
    [[nodiscard]] double log_normaliser(std::size_t lane) const;

   protected:
    [[nodiscard]] const ScaledModel& model(std::size_t lane) const;
    [[nodiscard]] const LaneModels& table() const { return table_; }

    /// Runs a kernel over at most `longest_run` steps, and returns the lanes' log2 densities.
    template <class State>
    PerLane<float> run_kernel(BatchKernel<State> kernel, State& state, Range steps) {
        for (std::size_t k = steps.begin; k < steps.end; ++k) {
            run_[k - steps.begin] = data_[k];
        }
        PerLane<float> log2_density;
        kernel(table_, state, std::span(run_).first(steps.end - steps.begin), log2_density.data());
        return log2_density;
    }

   private:
    const Observations& data_;
    PerLane<std::optional<ScaledModel>> scaled_;
    std::optional<ScaledModel> filler_;
    LaneModels table_{};
    std::array<Observation, longest_run> run_;
};

}  // namespace hestoncore::detail
