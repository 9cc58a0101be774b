#include "filters/assumed_density/discrete_filter.hpp"

#include "filters/assumed_density/table.hpp"
#include "filters/batch/model_batch.hpp"

namespace hestoncore::detail {
namespace {

class MomentFilter : public LaneFilter {
   public:
    MomentFilter(const Observations& data, std::span<const FullModel> given)
        : LaneFilter(data, given) {
        for (std::size_t lane = 0; any_usable() && lane < vector_kernels().lanes; ++lane) {
            const FirstVariance& first = model(lane).first_variance();
            moments_.mean[lane] = static_cast<float>(first.known().value_or(first.mean()));
            moments_.variance[lane] = first.known() ? 0 : static_cast<float>(first.variance());
            moments_.jumped_mean[lane] = moments_.mean[lane];
        }
    }

    PerLane<float> run(Range steps) {
        PerLane<float> log2_density;
        assumed_density_kernels().moment_steps(table(), moments_, observations(steps),
                                               steps.end - steps.begin, log2_density.data());
        return log2_density;
    }

   private:
    LaneMoments moments_{};
};

}  // namespace

std::vector<double> approximate_log_densities(const Observations& data,
                                              std::span<const FullModel> models, std::size_t blocks,
                                              const Execution& execution) {
    require_alike(models);
    return sum_in_blocks<MomentFilter>(data, models, blocks, execution);
}

}  // namespace hestoncore::detail
