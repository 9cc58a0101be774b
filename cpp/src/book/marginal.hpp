// One asset's own forecast, as the log return at each normal score.
#pragma once

#include <vector>

#include "base/random.hpp"
#include "model/gain_bound.hpp"
#include "risk/tracker/state.hpp"

namespace hestoncore::detail {

/// No scenario has a normal score beyond this: a chance of one in a billion.
inline constexpr double last_score = 6;

/// A rising cubic spline through some quantiles, and straight beyond them. It is drawn in
/// asinh(log return / unit), where fat tails are nearly straight.
class Marginal {
   public:
    /// Of the next step, from its mixture.
    static Marginal exact(const ReturnMixture& law, double dt);
    /// Of several steps, from at least so many of the tracker's own paths.
    static Marginal simulated(const TrackerState& tracker, std::size_t horizon, std::size_t paths,
                              const Random& random, const Execution& execution);

    /// Before the `ceiling`.
    [[nodiscard]] double log_return(double score) const;

    /// No scenario's log return is higher. It is one step's bound, or over several steps the
    /// highest of the tracker's own paths if that is more.
    [[nodiscard]] double ceiling() const { return ceiling_; }
    /// The outcomes from this log return up stand for the paths on which `max_step_growth` bound a
    /// step: the two sets have the same total gain.
    [[nodiscard]] double bounded_from() const { return bounded_from_; }

    /// That of an asset whose log returns are `ratio` times this one's. The ratio may be negative.
    [[nodiscard]] Marginal times(double ratio) const;

    struct Knot {
        double score;
        double height;
        double slope = 0;
    };

    Marginal() = default;

   private:
    Marginal(const std::vector<Knot>& knots, double unit);

    std::vector<Knot> knots_;
    double unit_ = 1;
    double ceiling_ = largest_log_return();
    double bounded_from_ = ceiling_;
};

}  // namespace hestoncore::detail
