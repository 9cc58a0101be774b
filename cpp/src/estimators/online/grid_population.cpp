#include "estimators/online/grid_population.hpp"

#include <cmath>

#include "base/checks.hpp"
#include "base/parallel.hpp"

namespace hestoncore::detail {

GridPopulation::GridPopulation(std::span<const FullModel> models, const Grid& grid) : grid_(grid) {
    validate(grid);
    for (const FullModel& model : models) {
        members_.push_back({model, {}, {}, true});
    }
}

std::vector<GridFilter::Estimate> GridPopulation::advance(const Observations& data,
                                                          const Execution& execution) {
    const std::size_t each = data.size();
    std::vector<GridFilter::Estimate> result(members_.size() * each, {-HUGE_VAL, 0, 0});
    for_each_task(members_.size(), execution, [&](std::size_t i) {
        Member& member = members_[i];
        if (!member.alive) {
            return;
        }
        try {
            GridFilter filter(member.model, grid_);
            if (!member.predicted.empty()) {
                filter.restore(member.nodes, member.predicted);
            }
            for (std::size_t k = 0; k < each; ++k) {
                result[(i * each) + k] = filter.advance(data[k], execution);
            }
            member.nodes = filter.nodes();
            member.predicted.assign(filter.predicted().begin(), filter.predicted().end());
        } catch (const InputError&) {
            member.alive = false;
        }
    });
    return result;
}

}  // namespace hestoncore::detail
