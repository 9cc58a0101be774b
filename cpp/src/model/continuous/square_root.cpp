#include "model/continuous/square_root.hpp"

#include <algorithm>
#include <numbers>

namespace hestoncore::detail {
namespace {

/// At this shape the variance moves by a thousandth of itself. A smaller sigma changes nothing
/// that prices can show, and would cost the shock its precision.
constexpr double largest_shape = 1e6;
/// Values stay above this many units, so that their logs are finite.
constexpr double least_value = 1e-200;

/// log(I(order, z) / (z/2)^order), and the moments of the Bessel law that it normalises.
struct Bessel {
    double log_sum;
    double mean;
    double variance;
};

Bessel bessel(double order, double z_squared, double log_gamma_of_shape) {
    const double r_squared = (order * order) + z_squared;
    if (r_squared > 144) {
        // Debye's expansion, good to 4e-5, and its derivatives in log z.
        const double r = std::sqrt(r_squared);
        const double p = order * order / r_squared;
        const double correction =
            ((3 - (5 * p)) / (24 * r)) + ((1 - p) * (1 - (5 * p)) / (16 * r_squared));
        const double slope = (z_squared / (r + order)) - ((1 - p) * (4 + ((1 - (5 * p)) / r)) / 8);
        return {r - (order * std::log((order + r) / 2)) - (std::log(2 * std::numbers::pi * r) / 2) +
                    correction,
                slope / 2, (1 - p) * (r - p) / 4};
    }
    double term = 1;
    double sum = 1;
    double first = 0;
    for (int n = 1; term > 1e-10 * sum; ++n) {
        term *= z_squared / (4 * n * (n + order));
        sum += term;
        first += n * term;
    }
    const double mean = first / sum;
    return {std::log(sum) - log_gamma_of_shape, mean,
            std::max((z_squared / 4) - (mean * (order + mean)), 0.0)};
}

}  // namespace

SquareRoot::SquareRoot(const Factor& factor, double dt)
    : theta_(factor.theta),
      dt_(dt),
      pull_(factor.kappa * dt),
      kept_(std::exp(-pull_)),
      gone_(-std::expm1(-pull_)),
      shape_(std::clamp(2 * factor.kappa * factor.theta / (factor.sigma * factor.sigma), 1e-12,
                        largest_shape)),
      unit_(theta_ / shape_),
      shock_slope_(std::sqrt(factor.kappa / (2 * unit_))),
      log_gamma_(log_gamma(shape_)) {
    const double s = pull_;
    const double coth = (1 + kept_) / gone_;
    const double csch_squared = 4 * kept_ / (gone_ * gone_);
    const bool brief = s < 0.05;  // The closed forms then lose their digits.
    end_mean_ = brief ? (1.0 / 3) - (s * s / 90) : (coth / s) - (csch_squared / 2);
    end_variance_ = brief ? s * ((2.0 / 45) - (s * s / 315))
                          : (2 * coth / (s * s)) + (csch_squared * ((1 / s) - coth));
    degree_mean_ = brief ? s * ((1.0 / 12) - (s * s / 720)) : (coth / 2) - (1 / s);
    degree_variance_ = brief ? s * s * ((1.0 / 180) - (s * s / 1890))
                             : (coth / s) + (csch_squared / 2) - (4 / (s * s));
}

Bridge SquareRoot::bridge(double from, double to) const {
    const double x = from / unit_;
    const double y = to / unit_;
    const double order = shape_ - 1;
    const Bessel b = bessel(order, 4 * kept_ * x * y / (gone_ * gone_), log_gamma_);
    const double degrees = (2 * shape_) + (4 * b.mean);
    const double mean = ((x + y) * end_mean_) + (degrees * degree_mean_);
    const double variance = ((x + y) * end_variance_) + (degrees * degree_variance_) +
                            (16 * b.variance * degree_mean_ * degree_mean_);
    const double scale = unit_ * dt_;
    return {(shape_ * std::log(y / gone_)) - std::log(to) - ((y + (kept_ * x)) / gone_) + b.log_sum,
            scale * mean, scale * scale * variance,
            (y - x + (pull_ * (mean - shape_))) / (2 * shock_slope_)};
}

double SquareRoot::log_stationary(double value) const {
    return (shape_ * std::log(value / unit_)) - (value / unit_) - log_gamma_ - std::log(value);
}

double SquareRoot::draw_stationary(Stream& stream) const {
    return unit_ * std::max(stream.gamma(shape_), least_value);
}

double SquareRoot::draw(double from, Stream& stream) const {
    // A gamma variable whose shape grows by a Poisson count. Past the count's first arrival there
    // are degrees of freedom enough to split off one squared normal that holds the rest.
    const double rate = (kept_ * from / (unit_ * gone_)) - stream.exponential();
    double x = stream.gamma(rate > 0 ? shape_ + 0.5 : shape_);
    if (rate > 0) {
        const double root = std::sqrt(rate) + (stream.normal() / std::numbers::sqrt2);
        x += root * root;
    }
    return unit_ * std::max(gone_ * x, least_value);
}

}  // namespace hestoncore::detail
