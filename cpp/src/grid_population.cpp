#include "grid_population.hpp"

#include <limits>
#include <numbers>

#include "checks.hpp"
#include "parallel.hpp"

namespace hestoncore::detail {

GridPopulation::GridPopulation(std::span<const Model> models, const Grid& grid) : grid_(grid) {
    validate(grid);
    for (const Model& model : models) {
        members_.push_back({model, {}, {}, true});
    }
}

void GridPopulation::advance(Member& member, std::span<const double> log_returns,
                             const Execution& execution, std::span<double> result) const {
    GridFilter filter(member.model, grid_);
    if (!member.predicted.empty()) {
        filter.restore(member.nodes, member.predicted);
    }
    for (std::size_t k = 0; k < log_returns.size(); ++k) {
        poll(execution);
        const Observed observed = filter.observe(log_returns[k]);
        result[figures * k] =
            (std::numbers::ln2 * observed.log2_density) + filter.model().log_normaliser();
        result[(figures * k) + 1] = member.model.params.theta * observed.variance;
        result[(figures * k) + 2] = observed.jump_probability;
        filter.advance(observed);
    }
    member.nodes = filter.nodes();
    member.predicted.assign(filter.predicted().begin(), filter.predicted().end());
}

std::vector<double> GridPopulation::advance(std::span<const double> log_returns,
                                            const Execution& execution) {
    require_finite("log_returns", log_returns);
    const std::size_t each = figures * log_returns.size();
    std::vector<double> result(members_.size() * each);
    for (std::size_t i = 0; i < result.size(); i += figures) {
        result[i] = -std::numeric_limits<double>::infinity();
    }
    for_each_task(members_.size(), execution, [&](std::size_t i) {
        try {
            if (members_[i].alive) {
                advance(members_[i], log_returns, execution,
                        std::span(result).subspan(i * each, each));
            }
        } catch (const InputError&) {
            members_[i].alive = false;
        }
    });
    return result;
}

}  // namespace hestoncore::detail
