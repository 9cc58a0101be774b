// One step of a square-root process, jointly with its integral.
//
// The end is non-central chi-squared. Given both ends, the integral has the exact mean and variance
// of Glasserman and Kim, "Gamma expansion of the Heston stochastic volatility model", and is taken
// as inverse Gaussian, as in Tse and Wan, "Low-bias simulation scheme for the Heston model by
// inverse Gaussian approximation". That law becomes exact for long steps, and for short ones the
// integral has almost no variance.
#pragma once

#include "base/stream.hpp"
#include "model/continuous/diffusion.hpp"

namespace hestoncore::detail {

/// What two ends say about the step between them. Those of independent factors add.
struct Bridge {
    /// Of the later end, given the earlier.
    double log_density = 0;
    /// The moments of the integrated variance.
    double mean = 0;
    double variance = 0;
    /// The integral of sqrt(V) dB, if the integrated variance is at its mean.
    double shock = 0;

    Bridge& operator+=(const Bridge& other) {
        log_density += other.log_density;
        mean += other.mean;
        variance += other.variance;
        shock += other.shock;
        return *this;
    }
};

class SquareRoot {
   public:
    SquareRoot(const Factor& factor, double dt);

    [[nodiscard]] Bridge bridge(double from, double to) const;
    [[nodiscard]] double log_stationary(double value) const;
    [[nodiscard]] double expected(double from) const { return (theta_ * gone_) + (kept_ * from); }
    /// About the standard deviation of the root of the next value, whatever this one is.
    [[nodiscard]] double root_sd() const { return std::sqrt(unit_ * gone_ * (1 + kept_)) / 2; }

    /// The stationary law is that of `unit` times a gamma variable with this shape.
    [[nodiscard]] double shape() const { return shape_; }
    [[nodiscard]] double unit() const { return unit_; }
    /// What each unit of integrated variance adds to the shock: kappa / sigma.
    [[nodiscard]] double shock_slope() const { return shock_slope_; }

    double draw_stationary(Stream& stream) const;
    double draw(double from, Stream& stream) const;

   private:
    double theta_;
    double dt_;
    /// kappa dt, and the shares of a deviation that outlast a step and that do not.
    double pull_;
    double kept_;
    double gone_;
    double shape_;
    double unit_;
    double shock_slope_;
    double log_gamma_;
    /// What each end, and each degree of freedom, adds to the integral's moments.
    double end_mean_;
    double end_variance_;
    double degree_mean_;
    double degree_variance_;
};

}  // namespace hestoncore::detail
