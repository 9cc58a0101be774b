// The midpoint rule on a vertical line, whose nodes all the strikes of an expiry share.
//
// With the nodes 2 pi / L apart on the line through p, Poisson's formula makes the rule's error the
// sum over n of (-1)^n C(k + n L) exp((p - 1) n L). The intrinsic values in it sum in closed form.
// What remains are options far out of the money, which any moment bounds, as in Chernoff's
// inequality. So the moments that exist (Andersen and Piterbarg, "Moment explosions in stochastic
// volatility models") give the line and the spacing with the fewest nodes.
#pragma once

#include <span>
#include <vector>

#include "pricing/table.hpp"

namespace hestoncore::detail {

struct EvenRule {
    /// `width` is about the standard deviation of the log price.
    EvenRule(const TerminalLaw& law, std::span<const double> log_strikes, double width,
             double tolerance);

    /// Adds blocks of terms until the rest are negligible. Returns how many nodes to sum, or zero
    /// if that would take more than `most`.
    std::size_t find_terms(const TerminalLaw& law, std::size_t rows, std::size_t most,
                           std::vector<ComplexRow>& terms) const;

    /// Options out of the money beyond these log strikes are worth less than the tolerance.
    double lowest = 0;
    double highest = 0;
    /// Zero if no strike is between them.
    double period = 0;
    double power = 0;
    double log_moment = 0;

   private:
    double tolerance_;
    /// The log of the most that a strike multiplies M(z) / M(power) by.
    double log_gain_ = 0;
};

}  // namespace hestoncore::detail
