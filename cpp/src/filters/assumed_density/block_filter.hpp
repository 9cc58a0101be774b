// A Kalman filter for the variance, from noisy estimates of it over blocks of returns.
//
// The state is V. A block shows V's average with an error, and a return that is correlated with
// V's moves. The first two moments of all three are those of the model, with g(V) and the variance
// held at their forecasts over the block, so this is a quasi-likelihood.
#pragma once

#include <span>

#include "hestoncore/execution.hpp"
#include "model/continuous/diffusion.hpp"

namespace hestoncore::detail {

struct BlockEstimates {
    /// Each block's estimate of the annualised variance, and its log return.
    std::span<const double> variance;
    std::span<const double> log_returns;
    /// The squared relative error of those estimates.
    double noise;
};

struct BlockRun {
    double log_likelihood = 0;
    /// Of the estimates' standardised errors.
    double kurtosis = 0;
    /// The normal law of V at the end.
    double mean = 0;
    double variance = 0;
};

/// A model's `dt` is a block's length. An impossible one has a log-likelihood of minus infinity.
std::vector<BlockRun> filter_blocks(const BlockEstimates& blocks, std::span<const Diffusion> models,
                                    const Execution& execution);

}  // namespace hestoncore::detail
