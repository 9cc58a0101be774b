#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "base/distributions.hpp"
#include "base/random.hpp"

namespace hestoncore::detail {

/// Draws in sequence, for code that cannot know beforehand how many it needs.
class Stream {
   public:
    explicit Stream(const Random& random) : random_(random) {}

    std::uint64_t bits() { return random_.bits(counter_++); }
    double uniform() { return random_.uniform(counter_++); }
    double normal() { return normal_quantile(uniform()); }
    double exponential() { return -std::log(uniform()); }
    std::size_t below(std::size_t count) { return ((bits() >> 32U) * count) >> 32U; }

    /// With a rate of one. Marsaglia and Tsang, "A simple method for generating gamma variables".
    double gamma(double shape) {
        const double boost = shape < 1 ? std::exp(-exponential() / shape) : 1;
        const double d = shape + (shape < 1 ? 2.0 / 3 : -1.0 / 3);
        while (true) {
            const double z = normal();
            const double root = 1 + (z / std::sqrt(9 * d));
            const double cube = root * root * root;
            if (root > 0 && -exponential() < (z * z / 2) + (d * (1 - cube + std::log(cube)))) {
                return boost * d * cube;
            }
        }
    }

    /// For a small mean.
    std::size_t poisson(double mean) {
        std::size_t count = 0;
        double left = mean - exponential();
        for (; left > 0; ++count) {
            left -= exponential();
        }
        return count;
    }

    /// Michael, Schucany and Haas, "Generating random variates using transformations with
    /// multiple roots".
    double inverse_gaussian(double mean, double variance) {
        const double z = normal();
        const double half = z * z * variance / (2 * mean * mean);
        const double larger = 1 + half + std::sqrt(half * (2 + half));
        return uniform() * (1 + larger) < 1 ? mean * larger : mean / larger;
    }

   private:
    Random random_;
    std::uint64_t counter_ = 0;
};

}  // namespace hestoncore::detail
