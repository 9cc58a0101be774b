#pragma once

#include <span>
#include <vector>

#include "grid_filter.hpp"

namespace hestoncore::detail {

/// A grid filter for each of many models, which stops and resumes. Between calls each keeps only
/// its predicted probabilities.
class GridPopulation {
   public:
    /// For each model and return: the log density, the filtered variance and the chance of a jump.
    static constexpr std::size_t figures = 3;

    GridPopulation(std::span<const Model> models, const Grid& grid);

    /// Returns the figures, model after model. A model that cannot represent a return has a log
    /// density of minus infinity from then on.
    std::vector<double> advance(std::span<const double> log_returns, const Execution& execution);

   private:
    struct Member {
        Model model;
        Lattice nodes{};
        std::vector<double> predicted;
        bool alive = true;
    };

    void advance(Member& member, std::span<const double> log_returns, const Execution& execution,
                 std::span<double> result) const;

    std::vector<Member> members_;
    Grid grid_;
};

}  // namespace hestoncore::detail
