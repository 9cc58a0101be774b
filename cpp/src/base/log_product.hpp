#pragma once

#include <cmath>
#include <numbers>

namespace hestoncore::detail {

/// A long product that takes a logarithm only now and then.
class LogProduct {
   public:
    /// Multiplies by `factor` 2^`exponent`.
    void multiply(double factor, double exponent) {
        exponent_ += exponent;
        product_ *= factor;
        if (product_ < 1e-200 || product_ > 1e200) {
            exponent_ += std::log2(product_);
            product_ = 1;
        }
    }

    [[nodiscard]] double log() const {
        return (std::numbers::ln2 * exponent_) + std::log(product_);
    }

   private:
    double exponent_ = 0;
    double product_ = 1;
};

}  // namespace hestoncore::detail
