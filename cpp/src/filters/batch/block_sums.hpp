// Running a filter for one model in each lane, and summing its log densities in blocks of steps.
#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "base/simd/table.hpp"

namespace hestoncore::detail {

/// A kernel sums this many steps at most, in single precision.
inline constexpr std::size_t longest_run = 32;

/// Writes a row for each of the first lanes. `filter.run(steps)` gives the lanes' log2 densities,
/// to which each step adds `filter.log_normaliser(lane)`. That is NaN for a lane with no model.
template <class Filter>
void sum_lanes(Filter& filter, std::size_t steps, std::size_t blocks, const Execution& execution,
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
                                  sum_lanes(filter, data.size(), blocks, execution, rows);
                              }
                          });
}

}  // namespace hestoncore::detail
