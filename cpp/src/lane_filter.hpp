#pragma once

#include <cstddef>
#include <span>

#include "guide.hpp"
#include "hestoncore/execution.hpp"
#include "hestoncore/model.hpp"
#include "random.hpp"

namespace hestoncore::detail {

/// Guided log-likelihoods of up to `kernels().lanes` models, one per vector lane, each with at most
/// `lane_limit` particles. Model i draws from `seeds.split(first + i)`. A model that cannot be
/// represented gets minus infinity.
void lane_log_likelihoods(std::span<const double> log_returns, std::span<const Model> models,
                          const Guide& guide, std::size_t particles, const Random& seeds,
                          std::size_t first, const Execution& execution, std::span<double> result);

}  // namespace hestoncore::detail
