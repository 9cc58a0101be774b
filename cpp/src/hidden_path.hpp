// The hidden side of a Gibbs chain: one variance path with its jumps, and the two ways to move it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "buffer.hpp"
#include "guide.hpp"
#include "hestoncore/execution.hpp"
#include "hestoncore/model.hpp"

namespace hestoncore::detail {

struct HiddenPath {
    /// n + 1 annualised variances, each with the sign that it had before reflection.
    std::vector<double> unreflected;
    /// n log jumps; zero where there was none.
    std::vector<double> jumps;
};

/// The returns with the path's jumps taken out.
std::vector<double> diffusive_returns(std::span<const double> log_returns, const HiddenPath& path);

/// Redraws paths by a guided conditional particle filter with ancestor sampling, which leaves
/// their posterior unchanged. It keeps its memory from one draw to the next.
class ConditionalFilter {
   public:
    /// The count is rounded up to a multiple of 16.
    explicit ConditionalFilter(std::size_t particles);

    /// An empty path gets a first, approximate draw.
    void redraw(std::span<const double> log_returns, const Model& model, const Guide& guide,
                std::uint64_t seed, const Execution& execution, HiddenPath& path);

   private:
    std::size_t count_;
    Buffer<float> scratch_;
    Buffer<float> unreflected_;
    Buffer<std::int32_t> links_;
};

/// The non-centred step. Holds the first variance, the variance's own shocks and the jumps fixed,
/// and lets the path follow one of up to 16 candidates, of which the first is the current model.
/// Returns the candidate whose log-likelihood plus `bonus` is the highest: with log priors plus
/// Gumbel noise as the bonus, that is a draw in proportion to the posterior.
std::size_t move_with_parameters(std::span<const double> log_returns,
                                 std::span<const Model> candidates, std::span<const double> bonus,
                                 HiddenPath& path);

}  // namespace hestoncore::detail
