#include "guided/moment_filter.hpp"

#include "guided/block_sums.hpp"
#include "guided/lane_models.hpp"

namespace hestoncore::detail {
namespace {

class MomentFilter {
   public:
    MomentFilter(const Observations& data, std::span<const FullModel> given)
        : data_(data), models_(given, data) {
        if (!any_usable()) {
            return;
        }
        table_ = models_.table();
        for (std::size_t lane = 0; lane < vector_kernels().lanes; ++lane) {
            const FirstVariance& first = models_[lane].first_variance();
            moments_.mean[lane] = static_cast<float>(first.known().value_or(first.mean()));
            moments_.variance[lane] = first.known() ? 0 : static_cast<float>(first.variance());
            moments_.jumped_mean[lane] = moments_.mean[lane];
        }
    }

    [[nodiscard]] bool any_usable() const { return models_.any_usable(); }

    [[nodiscard]] double log_normaliser(std::size_t lane) const {
        return models_.usable(lane) ? models_[lane].log_normaliser() : std::nan("");
    }

    PerLane<float> run(Range steps) {
        for (std::size_t k = steps.begin; k < steps.end; ++k) {
            run_[k - steps.begin] = data_[k];
        }
        PerLane<float> log2_density;
        guided_kernels().moment_steps(table_, moments_, run_.data(), steps.end - steps.begin,
                                      log2_density.data());
        return log2_density;
    }

   private:
    const Observations& data_;
    ModelsInLanes models_;
    LaneModels table_{};
    LaneMoments moments_{};
    std::array<Observation, longest_run> run_;
};

}  // namespace

std::vector<double> approximate_log_densities(const Observations& data,
                                              std::span<const FullModel> models, std::size_t blocks,
                                              const Execution& execution) {
    require_alike(models);
    return sum_in_blocks<MomentFilter>(data, models, blocks, execution);
}

}  // namespace hestoncore::detail
