#include "model/continuous/factors.hpp"

#include <algorithm>
#include <numbers>

#include "model/continuous/normal_inverse_gaussian.hpp"

namespace hestoncore::detail {
namespace {

/// A law at one return.
struct Evaluated {
    Evaluated(const Factors::Law& given, double log_return)
        : law(given),
          z((log_return - law.centre) * law.per_unit),
          w(std::sqrt(mixture_argument(z, law.asymmetry, law.shape))) {}

    [[nodiscard]] double log_density() const {
        const auto terms = mixture_terms(z, law.asymmetry, law.shape, w);
        const double square = law.per_unit * law.per_unit * law.shape * terms.square;
        return (std::log(square / (2 * std::numbers::pi)) / 2) - terms.exponent;
    }

    Factors::Law law;
    double z;
    double w;
};

}  // namespace

Factors::Factors(const Diffusion& model, double depth) : model_(model), counts_(model, depth) {
    for (const Factor& factor : model.factors) {
        processes_.emplace_back(factor, model.dt);
    }
}

Bridge Factors::bridge(std::span<const double> from, std::span<const double> to) const {
    Bridge sum;
    for (std::size_t i = 0; i < size(); ++i) {
        sum += processes_[i].bridge(from[i], to[i]);
    }
    return sum;
}

Factors::Law Factors::law(const Bridge& bridge, std::size_t jumps) const {
    const Diffusion& m = model_;
    const auto count = static_cast<double>(jumps);
    const double own = 1 - (m.rho * m.rho);
    // The mean of w, over 1 - rho².
    const double mean = bridge.mean + (count * m.jumps.sd * m.jumps.sd / own);
    const double per_unit = 1 / std::sqrt(own * mean);
    return {
        (m.mu * m.dt) + (m.beta * bridge.mean) + (m.rho * bridge.shock) + (count * m.jumps.mean),
        per_unit, (m.beta + (m.rho * processes_[0].shock_slope())) * mean * per_unit,
        std::min(mean * mean / bridge.variance, double{largest_mixture_shape})};
}

double Factors::integral_slope(const Law& law) const {
    return 1 / (law.per_unit * law.per_unit * (1 - (model_.rho * model_.rho)));
}

double Factors::log_density(const Bridge& bridge, double log_return) const {
    double total = counts_.log_chance(0) + Evaluated(law(bridge, 0), log_return).log_density();
    const JumpCounts::Likely likely = counts_.likely(log_return, bridge.mean);
    for (std::size_t n = 1; n <= likely.last; ++n) {
        const double gain = n == likely.last ? std::numbers::ln2 * likely.log2_gain : 0;
        total = log_sum(total, counts_.log_chance(n) + gain +
                                   Evaluated(law(bridge, n), log_return).log_density());
    }
    return total;
}

Factors::Hidden Factors::hidden(const Bridge& bridge, double log_return) const {
    const std::size_t last = counts_.likely(log_return, bridge.mean).last;
    const double sd = model_.jumps.sd;
    double peak = -HUGE_VAL;
    // Weighted sums of one, and of the fields of the result, with the square for the variance.
    std::array<double, 5> sums{};
    for (std::size_t n = 0; n <= last; ++n) {
        const Evaluated at(law(bridge, n), log_return);
        const double height = last == 0 ? 0 : counts_.log_chance(n) + at.log_density();
        if (height > peak) {
            std::ranges::for_each(sums,
                                  [&](double& x) { x *= n > 0 ? std::exp(peak - height) : 0; });
            peak = height;
        }
        const double weight = height == peak ? 1 : std::exp(height - peak);
        const double ratio = mixture_mean(at.z, at.law.asymmetry, at.law.shape, at.w);
        const double slope = integral_slope(at.law);
        const double mean = std::max(bridge.mean + (slope * (ratio - 1)), bridge.mean / 100);
        const double variance = slope * slope * ratio * ratio * mixture_scatter(at.w);
        const auto count = static_cast<double>(n);
        sums[0] += weight;
        sums[1] += weight * mean;
        sums[2] += weight * (variance + (mean * mean));
        sums[3] += n > 0 ? weight : 0;
        sums[4] += weight * count * (model_.jumps.mean + (sd * sd * at.z * at.law.per_unit));
    }
    const double mean = sums[1] / sums[0];
    return {mean, std::max((sums[2] / sums[0]) - (mean * mean), 0.0), sums[3] / sums[0],
            sums[4] / sums[0]};
}

// Gauss-Hermite in the normal score that generates an inverse Gaussian variable.
std::array<std::array<double, 2>, 4> inverse_gaussian_rule(double shape) {
    constexpr std::array<std::array<double, 2>, 2> hermite{
        {{0.7419637843, 0.4541241452}, {2.3344142183, 0.0458758548}}};
    std::array<std::array<double, 2>, 4> rule{};
    for (std::size_t i = 0; i < hermite.size(); ++i) {
        const double half = hermite[i][0] * hermite[i][0] / (2 * shape);
        const double larger = 1 + half + std::sqrt(half * (2 + half));
        const double weight = 2 * hermite[i][1] / (1 + larger);
        rule[2 * i] = {weight, larger};
        rule[(2 * i) + 1] = {weight * larger, 1 / larger};
    }
    return rule;
}

std::array<Factors::Normal, 4> Factors::as_normals(const Law& law) {
    const double unit = 1 / law.per_unit;
    std::array<Normal, 4> normals{};
    std::ranges::transform(inverse_gaussian_rule(law.shape), normals.begin(), [&](auto point) {
        const auto [weight, ratio] = point;
        return Normal{weight, law.centre + (unit * law.asymmetry * (ratio - 1)),
                      unit * unit * ratio};
    });
    return normals;
}

double Factors::probability_below(const Bridge& bridge, double log_return) const {
    double total = 0;
    for (std::size_t n = 0; n <= counts_.most(); ++n) {
        double below = 0;
        for (const auto& [weight, mean, variance] : as_normals(law(bridge, n))) {
            below += weight * normal_cdf((log_return - mean) / std::sqrt(variance));
        }
        total += std::exp(counts_.log_chance(n)) * below;
    }
    return total;
}

double Factors::draw_diffusion(const Bridge& bridge, double integral, Stream& stream) const {
    const Law l = law(bridge, 0);
    const double slope = model_.beta + (model_.rho * processes_[0].shock_slope());
    return l.centre + (slope * (integral - bridge.mean)) +
           (std::sqrt(integral / bridge.mean) * stream.normal() / l.per_unit);
}

}  // namespace hestoncore::detail
