// The guided filter's estimates of the log-likelihood. The guide must come from the same
// observations, but may come from other parameters.
#pragma once

#include <span>
#include <vector>

#include "filters/guided/guide.hpp"
#include "hestoncore/particle_filter.hpp"

namespace hestoncore::detail {

double guided_log_likelihood(const Observations& data, const FullModel& model, const Guide& guide,
                             const FilterSettings& settings, const Execution& execution = {});

/// Independent estimates for many models, which the threads share. A model that is impossible, or
/// cannot be represented, gets minus infinity.
std::vector<double> guided_log_likelihoods(const Observations& data,
                                           std::span<const FullModel> models, const Guide& guide,
                                           const FilterSettings& settings,
                                           const Execution& execution = {});

}  // namespace hestoncore::detail
