// One asset's own forecast, as the log return at each normal score.
#pragma once

#include <vector>

#include "support/random.hpp"
#include "tracker/state.hpp"

namespace hestoncore::detail {

/// No scenario has a normal score beyond this: a chance of one in a billion.
inline constexpr double last_score = 6;

/// A rising cubic spline through some quantiles, and straight beyond them. It is drawn in
/// asinh(log return / unit), where fat tails are nearly straight.
class Margin {
   public:
    /// Of the next step, from its mixture.
    static Margin exact(const ReturnMixture& law, double dt);
    /// Of several steps, from at least so many of the tracker's own paths.
    static Margin simulated(const TrackerState& tracker, std::size_t horizon, std::size_t paths,
                            const Random& random, const Execution& execution);

    [[nodiscard]] double log_return(double score) const;

    struct Knot {
        double score;
        double height;
        double slope = 0;
    };

    Margin() = default;

   private:
    Margin(const std::vector<Knot>& knots, double unit);

    std::vector<Knot> knots_;
    double unit_ = 1;
};

}  // namespace hestoncore::detail
