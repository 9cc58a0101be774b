#include "model/first_variance.hpp"

#include <algorithm>
#include <cmath>

#include "base/distributions.hpp"
#include "model/step_law.hpp"

namespace hestoncore::detail {

FirstVariance::FirstVariance(const LawData<double>& law, std::optional<double> known)
    : known_(known) {
    const Coefficients<double>& c = law.base;
    const double inflow = c.jump_chance * c.variance_jump;
    mean_ = std::min(1 + (inflow > 0 ? inflow / c.pull : 0), 1e6);
    const double factor = baseline::ScalarLaw(law).noise_factor(mean_);
    const double diffusive = factor * factor * ((c.leverage * c.leverage) + c.own_variance);
    const double noise = (diffusive + (2 * inflow * c.variance_jump / mean_)) / mean_;
    // Beyond these bounds the law is a point, at zero or at theta, to working precision.
    shape_ = std::max(2 * c.pull / std::max(noise, tiny), tiny);
}

double FirstVariance::at_normal_score(double score) const {
    return baseline::reflect(mean_ * gamma_at_normal_score(shape_, score));
}

double FirstVariance::normal_score(double variance) const {
    return gamma_normal_score(shape_, variance / mean_);
}

double FirstVariance::log_density(double variance) const {
    const double x = variance / mean_;
    return (shape_ * (std::log(shape_ * x) - x)) - log_gamma(shape_) - std::log(variance);
}

FirstVariance::Interval FirstVariance::volatilities(double depth) const {
    const double radius = std::min(std::sqrt(depth / shape_), 1e3);
    return {std::sqrt(mean_) * std::max(1 - radius, 0.0), std::sqrt(mean_) * (1 + radius)};
}

double FirstVariance::cell_weight(Interval cell, double middle, double width) const {
    const double above = (middle - mean_) / mean_;
    if (shape_ < 1) {
        // The density is unbounded at zero: integrate its power over the cell.
        return (std::pow(cell.high / mean_, shape_) - std::pow(cell.low / mean_, shape_)) *
               std::exp(-shape_ * above);
    }
    return std::exp(shape_ * (std::log1p(above) - above)) * width / middle;
}

}  // namespace hestoncore::detail
