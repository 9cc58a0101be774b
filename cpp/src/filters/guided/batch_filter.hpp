#pragma once

#include <cstddef>
#include <span>

#include "base/random.hpp"
#include "filters/guided/guide.hpp"
#include "hestoncore/execution.hpp"

namespace hestoncore::detail {

/// Guided log-likelihoods of up to `vector_kernels().lanes` models, one per vector lane, each with
/// `particles` in the average step, at most `lane_limit`.
/// Model i draws from `seeds.split(first + i)`. The result of a
/// model that cannot be represented is left as it is.
void lane_log_likelihoods(const Observations& data, std::span<const FullModel> models,
                          const Guide& guide, std::size_t particles, const Random& seeds,
                          std::size_t first, const Execution& execution, std::span<double> result);

}  // namespace hestoncore::detail
