// The hidden side of a Gibbs chain: one variance path with its jumps, and the two ways to move it.
// It is for the Heston and Bates models only, whose parameters the regression can draw.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "base/buffer.hpp"
#include "filters/guided/guide.hpp"
#include "hestoncore/execution.hpp"
#include "hestoncore/regression.hpp"

namespace hestoncore::detail {

struct HiddenPath {
    /// n + 1 annualised variances, each with the sign that it had before reflection.
    std::vector<double> unreflected;
    /// The log jump in each of n returns, if it has one.
    std::vector<std::optional<double>> jumps;

    /// Throws InputError unless n is `steps`.
    void require_size(std::size_t steps) const;
};

/// All that a path says about the parameters.
struct PathStatistics {
    JointRegression regression;
    double first_variance = 0;
    double jump_count = 0;
    double jump_sum = 0;
    double jump_squares = 0;
};

PathStatistics path_statistics(std::span<const double> log_returns, const HiddenPath& path,
                               double dt);

/// Redraws paths by a guided conditional particle filter with ancestor sampling, which leaves
/// their posterior unchanged. It keeps its memory from one draw to the next.
class ConditionalFilter {
   public:
    /// The count is rounded up to a multiple of 16.
    explicit ConditionalFilter(std::size_t particles);

    /// An empty path gets a first, approximate draw.
    void redraw(std::span<const double> log_returns, const FullModel& model, const Guide& guide,
                std::uint64_t seed, const Execution& execution, HiddenPath& path);

   private:
    std::size_t count_;
    Buffer<float> scratch_;
    Buffer<float> unreflected_;
    Buffer<std::int32_t> links_;
};

/// The non-centred step. Holds fixed the first variance, the variance's own shocks, the jumps'
/// times and their normal scores, and lets the path and the jumps' sizes follow one of up to 16
/// candidates, of which the first is the current model. Returns the candidate whose log-likelihood
/// plus `bonus` is the highest: with log priors plus Gumbel noise as the bonus, that is a draw in
/// proportion to the posterior.
std::size_t move_with_parameters(std::span<const double> log_returns,
                                 std::span<const FullModel> candidates,
                                 std::span<const double> bonus, HiddenPath& path);

}  // namespace hestoncore::detail
