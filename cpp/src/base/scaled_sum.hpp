#pragma once

#include <cmath>
#include <limits>

namespace hestoncore::detail {

/// Sums terms weight exp(exponent) without overflow.
class ScaledSum {
   public:
    void add(double weight, double exponent) {
        if (exponent > peak_) {
            total_ *= std::exp(peak_ - exponent);
            peak_ = exponent;
        }
        total_ += weight * std::exp(exponent - peak_);
    }
    [[nodiscard]] double log() const { return peak_ + std::log(total_); }

   private:
    double peak_ = std::numeric_limits<double>::lowest();
    double total_ = 0;
};

}  // namespace hestoncore::detail
