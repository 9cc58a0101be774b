#include "estimators/online/grid_population.hpp"

#include <limits>

#include "base/checks.hpp"
#include "base/parallel.hpp"

namespace hestoncore::detail {

GridPopulation::GridPopulation(std::span<const FullModel> models, const Grid& grid) : grid_(grid) {
    validate(grid);
    for (const FullModel& model : models) {
        members_.push_back({model, {}, {}, true});
    }
}

void GridPopulation::advance(Member& member, const Observations& data, const Execution& execution,
                             std::span<GridFilter::Estimate> result) const {
    GridFilter filter(member.model, grid_);
    if (!member.predicted.empty()) {
        filter.restore(member.nodes, member.predicted);
    }
    for (std::size_t k = 0; k < data.size(); ++k) {
        poll(execution);
        result[k] = filter.update(data[k]);
        filter.predict();
    }
    member.nodes = filter.nodes();
    member.predicted.assign(filter.predicted().begin(), filter.predicted().end());
}

std::vector<GridFilter::Estimate> GridPopulation::advance(const Observations& data,
                                                          const Execution& execution) {
    const std::size_t each = data.size();
    std::vector<GridFilter::Estimate> result(members_.size() * each,
                                             {-std::numeric_limits<double>::infinity(), 0, 0});
    for_each_task(members_.size(), execution, [&](std::size_t i) {
        try {
            if (members_[i].alive) {
                advance(members_[i], data, execution, std::span(result).subspan(i * each, each));
            }
        } catch (const InputError&) {
            members_[i].alive = false;
        }
    });
    return result;
}

}  // namespace hestoncore::detail
