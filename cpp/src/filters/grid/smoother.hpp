#pragma once

#include "hestoncore/smoother.hpp"
#include "model/observations.hpp"
#include "model/parameters.hpp"

namespace hestoncore::detail {

/// `hestoncore::smooth`, for models with parts too.
Smoothed smooth_on_grid(const Observations& data, std::span<const FullModel> models,
                        std::span<const double> levels, const Grid& grid,
                        const Execution& execution);

}  // namespace hestoncore::detail
