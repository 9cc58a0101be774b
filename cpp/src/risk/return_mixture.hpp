#pragma once

#include "base/scaled_sum.hpp"
#include "risk/measures.hpp"

namespace hestoncore::detail {

/// What is behind a `NextReturn`: a mixture over equally likely models and their variances.
class ReturnMixture {
   public:
    virtual ~ReturnMixture() = default;

    [[nodiscard]] double probability_below(double log_return) const;
    [[nodiscard]] double normal_score(double log_return) const;
    [[nodiscard]] double log_density(double log_return) const;
    [[nodiscard]] virtual double volatility() const = 0;
    [[nodiscard]] BoundedRisk risk(double level, Side side) const;

   protected:
    explicit ReturnMixture(double dt) : dt_(dt) {}

    /// The chance of passing a return, and the mean of |exp(return) - exp(that)| where it does.
    /// That mean holds the return at `largest_log_return`.
    struct Tail {
        Average beyond;
        Average excess;
    };

   private:
    // The tails are the lower ones if `sign` is one, and the upper ones if it is minus one.
    [[nodiscard]] virtual double tail_beyond(double log_return, double sign) const = 0;
    [[nodiscard]] virtual Tail tail_at(double log_return, double sign) const = 0;
    [[nodiscard]] virtual double log_density_at(double log_return) const = 0;

    [[nodiscard]] double quantile(double tail, double sign) const;

    double dt_;
};

}  // namespace hestoncore::detail
