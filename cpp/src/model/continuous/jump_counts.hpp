// How many jumps a step holds, and how many of those counts matter to a return.
#pragma once

#include <vector>

#include "model/continuous/diffusion.hpp"

namespace hestoncore::detail {

/// The Poisson law, up to the last count whose log chance is within about `depth` of zero.
class JumpCounts {
   public:
    JumpCounts(const Diffusion& model, double depth);

    [[nodiscard]] std::size_t most() const { return log_chances_.size() - 1; }
    [[nodiscard]] double log_chance(std::size_t count) const { return log_chances_[count]; }

    /// The counts up to `last` explain a return. The last one stands in for the rest, so its
    /// weight grows by a factor 2^`log2_gain`.
    struct Likely {
        std::size_t last;
        float log2_gain;
    };

    /// Judges by normal laws, with a typical `integral` of the variance.
    [[nodiscard]] Likely likely(double log_return, double integral) const;

   private:
    Jumps jumps_;
    double drift_;
    double tolerance_;
    std::vector<double> log_chances_{0};
};

}  // namespace hestoncore::detail
