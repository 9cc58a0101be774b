#include "filters/lattice/lattice_filter.hpp"

#include <algorithm>
#include <memory>
#include <numeric>
#include <utility>

#include "filters/batch/model_batch.hpp"
#include "filters/grid/grid_filter.hpp"
#include "filters/lattice/table.hpp"
#include "model/step_law.hpp"

namespace hestoncore::detail {
namespace {

/// The table's entries below its origin and in all, at a resolution of one. With the least gaps
/// they reach from zero to a thousand times the typical volatility.
constexpr double entries_below = 1536;
constexpr double entries_in_all = 8192;
/// The lattice resolves volatilities down to this share of the returns' lowest decile, and of the
/// volatility that one step's pull gives a variance of zero.
constexpr double calmest_share = 0.15;
/// In a model's units, single precision bounds where the nodes may begin and end.
constexpr double most_anchor = 1e3;
constexpr double least_calmest = 1e-4;
/// A cap on the first variance's gamma shape: a narrower law could fall between two nodes.
constexpr double most_shape = 1e5;

/// The steps, and the sizes of their returns that place the nodes.
struct LatticeData {
    const Observations& steps;
    Lattice lattice;
    double typical = 1;
    double calmest = 1;
    double first_return = 0;

    LatticeData(const Observations& data, const Lattice& settings)
        : steps(data), lattice(settings) {
        std::vector<double> sizes;
        for (const double x : data.log_returns()) {
            if (x != 0) {
                sizes.push_back(std::abs(x));
            }
        }
        if (!sizes.empty()) {
            const std::size_t count = sizes.size();
            first_return = data.log_returns().front();
            typical = std::accumulate(sizes.begin(), sizes.end(), 0.0) / static_cast<double>(count);
            const auto decile = sizes.begin() + static_cast<std::ptrdiff_t>(count / 10);
            std::ranges::nth_element(sizes, decile);
            calmest = calmest_share * *decile;
        }
    }

    [[nodiscard]] std::size_t size() const { return steps.size(); }
};

class LatticeBatch : public ModelBatch {
   public:
    LatticeBatch(const LatticeData& data, std::span<const FullModel> given)
        : ModelBatch(data.steps, given), depths_(data.lattice.depths) {
        if (!any_usable()) {
            return;
        }
        const double resolution = data.lattice.resolution;
        state_.resolution = static_cast<float>(resolution);
        state_.capacity = static_cast<std::size_t>(entries_in_all * resolution);
        state_.origin = 2 * static_cast<std::size_t>(entries_below * resolution / 2);
        // The kernel touches only what it needs, and sets that itself.
        const std::size_t entries = state_.capacity * LatticeState::entry_vectors;
        const std::size_t sources = ((state_.capacity / 2) + 1) * LatticeState::source_vectors;
        // NOLINTNEXTLINE(*-avoid-c-arrays): as for the member.
        memory_ = std::make_unique_for_overwrite<Vector[]>(entries + sources);
        state_.entries = memory_[0].lanes.data();
        state_.sources = memory_[entries].lanes.data();
        for (std::size_t lane = 0; lane < vector_kernels().lanes; ++lane) {
            start(lane, model(lane), data);
        }
    }

    PerLane<float> run(Range steps) {
        state_.depths = &depths_[steps.begin];
        return run_kernel(lattice_kernels().steps, state_, steps);
    }

   private:
    struct alignas(sizeof(PerLane<float>)) Vector {
        PerLane<float> lanes;
    };

    void start(std::size_t lane, const ScaledModel& model, const LatticeData& data) {
        const FirstVariance& first = model.first_variance();
        const double shape = std::min(first.shape(), most_shape);
        const double anchor = std::clamp(data.typical / model.unit(), 1 / most_anchor, most_anchor);
        state_.anchor[lane] = static_cast<float>(anchor);
        // The first variance's law may pile up at zero, so the first return counts however small.
        const double excess = std::abs(data.first_return - model.law().base.drift) / model.unit();
        const double calmest =
            std::min(anchor * data.calmest / data.typical,
                     calmest_share * std::min(std::sqrt(model.law().base.pull), excess));
        state_.calmest[lane] = static_cast<float>(std::max(calmest, least_calmest));
        state_.first_mean[lane] = static_cast<float>(first.mean());
        state_.first_shape[lane] = static_cast<float>(shape);
        state_.first_log2_height[lane] = static_cast<float>(
            std::numbers::log2e * ((shape * (std::log(shape) - 1)) - log_gamma(shape)));
    }

    std::span<const double> depths_;
    LatticeState state_{};
    std::unique_ptr<Vector[]> memory_;  // NOLINT(*-avoid-c-arrays): a vector would fill it.
};

/// A batch costs as much as the union of its lanes' nodes. Sorting by the variance's noise, which
/// sets the gaps between nodes, puts models with similar nodes in one batch.
std::vector<std::size_t> in_order_of_gaps(std::span<const FullModel> models,
                                          const LatticeData& data) {
    std::vector<double> noises;
    for (const FullModel& model : models) {
        const std::optional<ScaledModel> scaled = if_possible(model);
        const double anchor = scaled ? data.typical / scaled->unit() : 1;
        noises.push_back(scaled ? baseline::ScalarLaw(scaled->law())
                                      .given(anchor * anchor, 0.0)
                                      .calm_next_sd(1 / anchor)
                                : 0);
    }
    std::vector<std::size_t> order(models.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::size_t i) { return std::pair(-noises[i], i); });
    return order;
}

}  // namespace

std::vector<double> lattice_log_densities(const Observations& data,
                                          std::span<const FullModel> models, const Lattice& lattice,
                                          std::size_t blocks, const Execution& execution) {
    require_alike(models);
    require_count("depths", lattice.depths.size(), data.size(), data.size());
    for (const double depth :
         {std::ranges::min(lattice.depths), std::ranges::max(lattice.depths)}) {
        if (!(depth >= 1 && depth <= max_depth)) {
            refuse("a depth must be between 1 and ", max_depth, ", but is ", depth);
        }
    }
    if (std::ranges::any_of(models, [](const FullModel& model) { return model.v0.has_value(); })) {
        refuse("the lattice takes no known first variance");
    }
    validate(Grid{.resolution = lattice.resolution});
    const LatticeData steps(data, lattice);
    const std::vector<std::size_t> order = in_order_of_gaps(models, steps);
    std::vector<FullModel> sorted;
    sorted.reserve(models.size());
    for (const std::size_t i : order) {
        sorted.push_back(models[i]);
    }
    const std::vector<double> rows =
        sum_in_blocks<LatticeBatch>(steps, std::span<const FullModel>(sorted), blocks, execution);
    std::vector<double> result(rows.size());
    for (std::size_t row = 0; row < order.size(); ++row) {
        std::copy_n(&rows[row * blocks], blocks, &result[order[row] * blocks]);
    }
    return result;
}

}  // namespace hestoncore::detail
