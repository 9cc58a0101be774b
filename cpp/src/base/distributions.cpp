#include "base/distributions.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <unsupported/Eigen/SpecialFunctions>

namespace hestoncore::detail {
namespace {

// Wilson and Hilferty: the cube root of a gamma variable is nearly normal. Above this shape the
// error is below single precision, and the exact series converges slowly.
constexpr double nearly_normal = 1e4;

double cube_root_mean(double shape) { return 1 - (1 / (9 * shape)); }
double cube_root_sd(double shape) { return 1 / (3 * std::sqrt(shape)); }

double gamma_tail(double shape, double x, bool upper) {
    return upper ? Eigen::numext::igammac(shape, shape * x)
                 : Eigen::numext::igamma(shape, shape * x);
}

}  // namespace

double normal_cdf(double score) { return std::erfc(-score / std::numbers::sqrt2) / 2; }

double normal_tail_excess(double mean, double sd, double x, double sign) {
    const double edge = (x - mean) / sd;
    return sign * ((std::exp(x) * normal_cdf(sign * edge)) -
                   (std::exp(mean + (sd * sd / 2)) * normal_cdf(sign * (edge - sd))));
}

double log_sum(double a, double b) {
    return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

double log_gamma(double x) { return Eigen::numext::lgamma(x); }

double normal_quantile(double probability) { return Eigen::numext::ndtri(probability); }

double student_normal_score(double degrees, double x) {
    const double tail = Eigen::numext::betainc(degrees / 2, 0.5, degrees / (degrees + (x * x))) / 2;
    return std::copysign(normal_quantile(std::max(tail, 1e-300)), x);
}

double gamma_at_normal_score(double shape, double score) {
    const double guess = std::pow(cube_root_mean(shape) + (score * cube_root_sd(shape)), 3);
    if (shape > nearly_normal) {
        return std::max(guess, tiny);
    }
    // Newton's method on the log of the nearer tail, in log x, kept inside a shrinking bracket.
    const bool upper = score > 0;
    const double target = std::log(normal_cdf(-std::abs(score)));
    const double log_normaliser = log_gamma(shape);
    double low = std::log(tiny);
    double high = std::log(std::min(10 + (200 / shape), huge));
    double log_x = std::clamp(std::log(std::max(guess, 1e-3)), low, high);
    for (int iteration = 0; iteration < 60; ++iteration) {
        const double x = std::exp(log_x);
        const double log_tail = std::log(gamma_tail(shape, x, upper));
        const double overshoot = upper ? target - log_tail : log_tail - target;
        (overshoot > 0 ? high : low) = log_x;
        const double log_density = (shape * (std::log(shape * x) - x)) - log_normaliser;
        const double step = overshoot * std::exp(log_tail - log_density);
        if (std::abs(step) < 1e-5) {
            return std::exp(log_x - step);
        }
        log_x = log_x - step > low && log_x - step < high ? log_x - step : (low + high) / 2;
    }
    return std::exp(log_x);
}

double gamma_normal_score(double shape, double x) {
    const double score = shape > nearly_normal
                             ? (std::cbrt(x) - cube_root_mean(shape)) / cube_root_sd(shape)
                             : normal_quantile(gamma_tail(shape, x, false));
    return std::clamp(score, -8.0, 8.0);
}

}  // namespace hestoncore::detail
