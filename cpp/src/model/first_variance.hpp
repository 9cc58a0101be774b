#pragma once

#include <optional>

#include "model/coefficients.hpp"

namespace hestoncore::detail {

/// The law of the variance behind the first return, in units of theta: a known value, or else the
/// gamma law with the stationary mean and variance.
class FirstVariance {
   public:
    FirstVariance() = default;
    FirstVariance(const LawData<double>& law, std::optional<double> known);

    [[nodiscard]] const std::optional<double>& known() const { return known_; }

    // The rest describe the gamma law.

    [[nodiscard]] double mean() const { return mean_; }
    [[nodiscard]] double shape() const { return shape_; }
    [[nodiscard]] double variance() const { return mean_ * mean_ / shape_; }
    [[nodiscard]] double at_normal_score(double score) const;
    /// Held within ±8.
    [[nodiscard]] double normal_score(double variance) const;
    [[nodiscard]] double log_density(double variance) const;

    struct Interval {
        double low;
        double high;
    };

    /// The volatilities outside which its density is below exp(-depth) of the peak.
    [[nodiscard]] Interval volatilities(double depth) const;

    /// The probability of a cell of variances, up to a factor. Its `width` is that of the midpoint
    /// rule at `middle`.
    [[nodiscard]] double cell_weight(Interval cell, double middle, double width) const;

   private:
    std::optional<double> known_;
    double mean_ = 1;
    double shape_ = 1;
};

}  // namespace hestoncore::detail
