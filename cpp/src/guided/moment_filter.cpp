#include "guided/moment_filter.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "guided/lane_models.hpp"
#include "simd/table.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace hestoncore::detail {
namespace {

/// A kernel sums this many steps at most, in single precision.
constexpr std::size_t longest_run = 32;

void approximate_lanes(const Observations& data, std::span<const FullModel> given,
                       const Execution& execution, std::span<double> rows) {
    const ModelsInLanes models(given, data);
    if (!models.any_usable()) {
        return;
    }
    const LaneModels table = models.table();
    LaneMoments moments{};
    PerLane<double> per_step{};
    for (std::size_t lane = 0; lane < vector_kernels().lanes; ++lane) {
        const FirstVariance& first = models[lane].first_variance();
        moments.mean[lane] = static_cast<float>(first.known().value_or(first.mean()));
        moments.variance[lane] = first.known() ? 0 : static_cast<float>(first.variance());
        moments.jumped_mean[lane] = moments.mean[lane];
        per_step[lane] = models[lane].log_normaliser();
    }
    const std::size_t blocks = rows.size() / given.size();
    std::array<Observation, longest_run> run;
    for (std::size_t block = 0, k = 0; block < blocks; ++block) {
        PerLane<double> totals{};
        for (const std::size_t end = (block + 1) * data.size() / blocks; k < end;) {
            poll(execution);
            const std::size_t count = std::min(end - k, longest_run);
            std::generate_n(run.begin(), count, [&] { return data[k++]; });
            PerLane<float> log2_density;
            guided_kernels().moment_steps(table, moments, run.data(), count, log2_density.data());
            for (std::size_t lane = 0; lane < given.size(); ++lane) {
                totals[lane] += (std::numbers::ln2 * log2_density[lane]) +
                                (static_cast<double>(count) * per_step[lane]);
            }
        }
        for (std::size_t lane = 0; lane < given.size(); ++lane) {
            if (models.usable(lane) && std::isfinite(totals[lane])) {
                rows[(lane * blocks) + block] = totals[lane];
            }
        }
    }
}

}  // namespace

std::vector<double> approximate_log_densities(const Observations& data,
                                              std::span<const FullModel> models, std::size_t blocks,
                                              const Execution& execution) {
    require_count("blocks", blocks, 1, data.size());
    require_alike(models);
    std::vector<double> result(models.size() * blocks, -std::numeric_limits<double>::infinity());
    const std::size_t lanes = vector_kernels().lanes;
    for_each_task((models.size() + lanes - 1) / lanes, execution, [&](std::size_t i) {
        const std::size_t first = i * lanes;
        const std::size_t count = std::min(lanes, models.size() - first);
        approximate_lanes(data, models.subspan(first, count), execution,
                          std::span(result).subspan(first * blocks, count * blocks));
    });
    return result;
}

}  // namespace hestoncore::detail
