#pragma once

#include <span>
#include <vector>

#include "filters/grid/grid_filter.hpp"

namespace hestoncore::detail {

/// A grid filter for each of many models, which stops and resumes. Between calls each keeps only
/// its predicted probabilities.
class GridPopulation {
   public:
    GridPopulation(std::span<const FullModel> models, const Grid& grid);

    [[nodiscard]] std::size_t size() const { return members_.size(); }

    /// Returns the estimates at each step, model after model. A model that cannot represent a step
    /// has a log density of minus infinity from then on.
    std::vector<GridFilter::Estimate> advance(const Observations& data, const Execution& execution);

   private:
    struct Member {
        FullModel model;
        GridNodes nodes{};
        std::vector<double> predicted;
        bool alive = true;
    };

    std::vector<Member> members_;
    Grid grid_;
};

}  // namespace hestoncore::detail
