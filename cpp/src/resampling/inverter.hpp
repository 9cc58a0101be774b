// Inverting a CDF of weights at arbitrary points, in double precision.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "base/checks.hpp"

namespace hestoncore::detail {

/// The largest weight, by which all are divided so that their sum cannot overflow.
inline double checked_scale(std::span<const double> weights) {
    require_non_negative("weights", weights);
    const double largest = std::ranges::max(weights);
    if (largest == 0) {
        refuse("weights are all zero; at least one must be positive");
    }
    return largest;
}

/// Finds the segment of a CDF that holds a probability, in constant expected time, through a table
/// of where evenly spaced probabilities fall. A segment without mass is never the answer.
class Inverter {
   public:
    explicit Inverter(std::vector<double> masses)
        : cdf_(std::move(masses)), hints_(cdf_.size() + 1) {
        std::partial_sum(cdf_.begin(), cdf_.end(), cdf_.begin());
        const double total = cdf_.back();
        cdf_.erase(std::ranges::lower_bound(cdf_, total) + 1, cdf_.end());
        for (double& probability : cdf_) {
            probability /= total;
            ++hints_[bucket(probability) + 1];
        }
        std::partial_sum(hints_.begin(), hints_.end(), hints_.begin());
    }

    [[nodiscard]] std::size_t segment(double probability) const {
        const std::size_t b = bucket(probability);
        const auto found =
            std::upper_bound(cdf_.begin() + hints_[b], cdf_.begin() + hints_[b + 1], probability);
        return std::min(static_cast<std::size_t>(found - cdf_.begin()), cdf_.size() - 1);
    }

    /// How far through its segment a probability lies.
    [[nodiscard]] double fraction(std::size_t segment, double probability) const {
        const double before = segment == 0 ? 0 : cdf_[segment - 1];
        return cdf_[segment] > before ? (probability - before) / (cdf_[segment] - before) : 1;
    }

   private:
    [[nodiscard]] std::size_t bucket(double probability) const {
        return static_cast<std::size_t>(probability * static_cast<double>(hints_.size() - 2));
    }

    std::vector<double> cdf_;
    std::vector<std::int32_t> hints_;
};

}  // namespace hestoncore::detail
