#pragma once

#include <vector>

#include "filters/guided/table.hpp"
#include "filters/particle/first_particles.hpp"
#include "hestoncore/execution.hpp"
#include "hestoncore/grid.hpp"
#include "model/scaled_model.hpp"

namespace hestoncore::detail {

/// Steers particles to where later steps need them. Any guide leaves the filter's target unchanged
/// (see twist.hpp); a good one removes most of its noise.
struct Guide {
    std::vector<GuideStep> steps;
    /// The smoothed mean of the first variance.
    double first_variance = 0;

    [[nodiscard]] FirstParticles first_particles(const ScaledModel& model, std::size_t count,
                                                 double shift) const {
        const FirstVariance& law = model.first_variance();
        return {law, count, shift, law.normal_score(first_variance / model.theta())};
    }
};

/// Tabulates the guide by one forward and one backward pass on the grid.
Guide make_guide(const Observations& data, const FullModel& model, const Grid& grid,
                 const Execution& execution = {});

}  // namespace hestoncore::detail
