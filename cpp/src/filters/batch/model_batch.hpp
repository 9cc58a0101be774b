// Running a filter on a batch of models, and summing its log densities in blocks of steps.
#pragma once

#include <array>
#include <cmath>
#include <numbers>
#include <optional>
#include <span>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "base/simd/table.hpp"
#include "filters/batch/table.hpp"
#include "model/scaled_model.hpp"

namespace hestoncore::detail {

/// A kernel sums this many steps at most, in single precision.
inline constexpr std::size_t longest_run = 32;

/// Writes a row for each of the first lanes. `filter.run(steps)` gives the lanes' log2 densities,
/// to which each step adds `filter.log_normaliser(lane)`. That is NaN for a lane with no model.
template <class Filter>
void sum_batch(Filter& filter, std::size_t steps, std::size_t blocks, const Execution& execution,
               std::span<double> rows) {
    const std::size_t models = rows.size() / blocks;
    for (std::size_t block = 0, k = 0; block < blocks; ++block) {
        PerLane<double> totals{};
        for (const std::size_t end = (block + 1) * steps / blocks; k < end;) {
            poll(execution);
            const std::size_t count = std::min(end - k, longest_run);
            const PerLane<float> log2_density = filter.run(Range{k, k + count});
            k += count;
            for (std::size_t lane = 0; lane < models; ++lane) {
                totals[lane] += (std::numbers::ln2 * log2_density[lane]) +
                                (static_cast<double>(count) * filter.log_normaliser(lane));
            }
        }
        for (std::size_t lane = 0; lane < models; ++lane) {
            if (std::isfinite(totals[lane])) {
                rows[(lane * blocks) + block] = totals[lane];
            }
        }
    }
}

/// Shares the models among threads, a batch at a time. Each model has a row of `width` figures,
/// which are minus infinity unless `task(batch, index of its first model, its rows)` writes them.
template <class Model>
std::vector<double> for_each_batch(std::span<const Model> models, std::size_t width,
                                   const Execution& execution, const auto& task) {
    std::vector<double> result(models.size() * width, -HUGE_VAL);
    const std::size_t lanes = vector_kernels().lanes;
    for_each_task(groups_of(models.size(), lanes), execution, [&](std::size_t i) {
        const std::size_t first = i * lanes;
        const std::size_t count = std::min(lanes, models.size() - first);
        task(models.subspan(first, count), first,
             std::span(result).subspan(first * width, count * width));
    });
    return result;
}

/// Returns a row for each model, from a `Filter` of the data and of each batch.
template <class Filter, class Data, class Model>
std::vector<double> sum_in_blocks(const Data& data, std::span<const Model> models,
                                  std::size_t blocks, const Execution& execution) {
    require_count("blocks", blocks, 1, data.size());
    return for_each_batch(models, blocks, execution,
                          [&](auto batch, std::size_t /*first*/, auto rows) {
                              Filter filter(data, batch);
                              if (filter.any_usable()) {
                                  sum_batch(filter, data.size(), blocks, execution, rows);
                              }
                          });
}

/// Nothing unless the model is valid.
std::optional<ScaledModel> if_possible(const FullModel& model);

/// The models of one batch, for the lattice, assumed-density and guided filters. A lane whose model
/// is missing or impossible, or cannot hold the returns in single precision, runs another lane's.
class ModelBatch {
   public:
    ModelBatch(const Observations& data, std::span<const FullModel> models);

    [[nodiscard]] bool any_usable() const { return filler_.has_value(); }
    /// NaN for a lane that runs another's model.
    [[nodiscard]] double log_normaliser(std::size_t lane) const;

   protected:
    [[nodiscard]] const ScaledModel& model(std::size_t lane) const;
    [[nodiscard]] const BatchModels& table() const { return table_; }

    /// Runs a kernel over at most `longest_run` steps, and returns the lanes' log2 densities.
    template <class State>
    PerLane<float> run_kernel(BatchKernel<State> kernel, State& state, Range steps) {
        for (std::size_t k = steps.begin; k < steps.end; ++k) {
            run_[k - steps.begin] = data_[k];
        }
        PerLane<float> log2_density;
        kernel(table_, state, std::span(run_).first(steps.size()), log2_density.data());
        return log2_density;
    }

   private:
    const Observations& data_;
    PerLane<std::optional<ScaledModel>> scaled_;
    std::optional<ScaledModel> filler_;
    BatchModels table_{};
    std::array<Observation, longest_run> run_;
};

}  // namespace hestoncore::detail
