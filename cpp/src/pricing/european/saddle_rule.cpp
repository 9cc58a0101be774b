#include "pricing/european/saddle_rule.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

namespace hestoncore::detail {
namespace {

/// The log of the integrand's size at real powers. It is convex between the poles and beside them.
NodeValues heights(const TerminalLaw& law, double k, const NodeValues& powers) {
    NodeValues found;
    NodeValues poles;
    std::ranges::transform(powers, poles.begin(), [](double p) { return std::abs(p * (p - 1)); });
    pricing_kernels().log_moments(law, powers, found);
    pricing_kernels().logs(poles.data(), node_block, poles.data());
    for (std::size_t j = 0; j < node_block; ++j) {
        found[j] += ((1 - powers[j]) * k) - poles[j];
    }
    return found;
}

struct Saddle {
    double power = 0;
    double height = std::numeric_limits<double>::infinity();
};

/// Searches ever finer geometric grids of the x that `power_at` turns into a power.
Saddle lowest_point(const TerminalLaw& law, double k, const auto& power_at) {
    Saddle best;
    double middle = 1e3;
    double ratio = 20;
    for (int zoom = 0; zoom < 4; ++zoom, ratio = std::pow(ratio, 1 / 7.5)) {
        NodeValues xs;
        NodeValues powers;
        double x = middle * std::pow(ratio, -7.5);
        for (std::size_t j = 0; j < node_block; ++j, x *= ratio) {
            xs[j] = x;
            powers[j] = power_at(x);
        }
        const NodeValues found = heights(law, k, powers);
        const auto j = static_cast<std::size_t>(std::ranges::min_element(found) - found.begin());
        if (found[j] < best.height) {
            best = {powers[j], found[j]};
            middle = xs[j];
        }
    }
    return best;
}

/// How far to either side of the saddle the integrand stays small. No singularity is nearer.
double saddle_width(const TerminalLaw& law, double k, const Saddle& saddle) {
    constexpr std::size_t half = node_block / 2;
    constexpr double most_rise = 2;
    NodeValues powers;
    double offset = 0.9 * std::min(std::abs(saddle.power), std::abs(saddle.power - 1));
    for (std::size_t j = 0; j < half; ++j, offset /= 3) {
        powers[j] = saddle.power + offset;
        powers[half + j] = saddle.power - offset;
    }
    const NodeValues found = heights(law, k, powers);
    std::size_t j = 0;
    while (j + 1 < half && std::max(found[j], found[half + j]) > saddle.height + most_rise) {
        ++j;
    }
    return powers[j] - saddle.power;
}

/// The sine of the angle by which the contour may lean to a side.
double leaning(const PriceJumps& jumps, double power, double side) {
    // Normal parts of the law decay within pi / 4 of the vertical, and this is the middle of that.
    const double usual = std::sin(std::numbers::pi / 8);
    // Jumps of nearly one size would make the integrand explode on one side.
    const double pull = side * (jumps.mean + (jumps.sd * jumps.sd * power));
    return side * (jumps.rate > 0 && pull > 0 ? std::min(usual, jumps.sd / (2 * pull)) : usual);
}

/// Sums terms on z = power + width (sine (cosh t - 1) + i cosine sinh t).
class Hyperbola {  // NOLINT(clang-analyzer-optin.performance.Padding): there is one at a time.
   public:
    Hyperbola(const TerminalLaw& law, double k, const Saddle& saddle, std::size_t rows)
        : sums(rows),
          law_(law),
          power_(saddle.power),
          width_(saddle_width(law, k, saddle)),
          nodes_{{}, {}, k - saddle.height, k},
          log_poles_(std::log(std::abs(power_ * (power_ - 1)))),
          terms_(rows) {
        double shortest = std::numeric_limits<double>::infinity();
        double best = 0;
        for (const double side : {-1.0, 1.0}) {
            sine_ = leaning(law.jumps, power_, side);
            if (const double length = probed_length(); length < shortest) {
                shortest = length;
                best = sine_;
            }
        }
        sine_ = best;
    }

    /// Adds those at t = first, first + step, and so on.
    void add(double first, double step) {
        for (std::size_t i = 0; static_cast<double>(i) * step < farthest; i += node_block) {
            const NodeValues falls =
                evaluate(first + (static_cast<double>(i) * step), step, terms_);
            for (std::size_t j = 0; j < node_block; ++j) {
                size += std::abs(terms_[0].real[j]) + std::abs(terms_[0].imag[j]);
                for (std::size_t row = 0; row < sums.size(); ++row) {
                    sums[row] += terms_[row].real[j];
                }
                if (!(falls[j] > log_negligible)) {
                    reach = nodes_.z.imag[j];
                    return;
                }
            }
        }
    }

    std::vector<double> sums;
    /// Of the value's terms, without their signs.
    double size = 0;
    /// The imaginary part of z at which they become negligible.
    double reach = std::numeric_limits<double>::infinity();

   private:
    static constexpr double log_negligible = -33;
    /// The integrand is below 1 / z², so what lies beyond this t is lost in rounding.
    static constexpr double farthest = 45;

    /// Returns a bound on the log of each numerator, over that at the saddle.
    NodeValues evaluate(double t, double step, std::span<ComplexRow> terms) {
        const double cosine = std::sqrt(1 - (sine_ * sine_));
        const double growth = std::exp(step);
        double e = std::exp(t);
        for (std::size_t j = 0; j < node_block; ++j, e *= growth) {
            const double sinh = (e - (1 / e)) / 2;
            const double weight = (e == 1 ? 0.5 : 1) * width_ / std::numbers::pi;
            nodes_.z.real[j] = power_ + (width_ * sine_ * (e - sinh - 1));
            nodes_.z.imag[j] = width_ * cosine * sinh;
            nodes_.weight.real[j] = weight * cosine * (e - sinh);
            nodes_.weight.imag[j] = -weight * sine_ * sinh;
        }
        NodeValues falls;
        pricing_kernels().terms(law_, nodes_, terms, falls);
        for (std::size_t j = 0; j < node_block; ++j) {
            falls[j] += nodes_.shift - (nodes_.k * nodes_.z.real[j]) - log_poles_;
        }
        return falls;
    }

    /// The t at which the integrand is negligible. Infinite if it grows before that.
    double probed_length() {
        constexpr double step = 0.75;
        constexpr double most_growth = 3;
        for (std::size_t i = 1; static_cast<double>(i) * step < farthest; i += node_block) {
            const double t = static_cast<double>(i) * step;
            const NodeValues falls = evaluate(t, step, std::span(terms_).first(1));
            for (std::size_t j = 0; j < node_block; ++j) {
                if (!(falls[j] < most_growth)) {
                    return std::numeric_limits<double>::infinity();
                }
                if (falls[j] < log_negligible) {
                    // Of two that end at one node, the lower is the shorter.
                    return t + (step * (static_cast<double>(j) + (log_negligible / falls[j])));
                }
            }
        }
        return farthest;
    }

    const TerminalLaw& law_;
    double power_;
    double width_;
    double sine_ = 0;
    ContourBlock nodes_;
    double log_poles_;
    std::vector<ComplexRow> terms_;
};

/// Jumps of nearly one size bring the integrand back in narrow peaks, 2 pi over their mean apart.
/// Returns the longest step in t that cannot miss those.
double longest_step(const TerminalLaw& law, double reach) {
    const auto [rate, mean, sd] = law.jumps;
    const double last_peak = std::min(reach, 6 / sd);
    const double expected = rate * law.years;
    // With few jumps the peaks are broad waves, which no step can mistake for nothing.
    const bool has_peaks = expected > 2 && last_peak * std::abs(mean) > std::numbers::pi;
    return has_peaks ? 1 / (last_peak * std::sqrt(expected) * std::hypot(mean, sd)) : 1;
}

}  // namespace

SaddleIntegral integrate_through_saddle(const TerminalLaw& law, double log_strike,
                                        std::size_t rows) {
    constexpr double relative_error = 1e-9;
    constexpr double rounding = 1e-14;
    constexpr int most_halvings = 10;
    const double k = log_strike;
    Saddle saddle = lowest_point(law, k, [k](double x) { return k >= 0 ? 1 + x : -x; });
    // Beside the poles the integrand is this large only if the option is worth nearly all it can
    // be, or few moments exist.
    if (saddle.height > std::min(k, 0.0) - 3) {
        const Saddle between = lowest_point(law, k, [](double x) { return x / (x + 1e3); });
        saddle = between.height < saddle.height ? between : saddle;
    }
    Hyperbola contour(law, k, saddle, rows);
    double step = 0.25;
    contour.add(0, step);
    double change = 0;
    for (int halving = 0; halving < most_halvings; ++halving) {
        const double before = contour.sums[0];
        contour.add(step / 2, step);
        step /= 2;
        const bool is_fine = step <= longest_step(law, contour.reach);
        change = is_fine ? std::abs(contour.sums[0] - (2 * before)) : contour.size;
        if (!(change > (relative_error * std::abs(contour.sums[0])) + (rounding * contour.size))) {
            break;
        }
    }
    for (double& sum : contour.sums) {
        sum *= step;
    }
    return {std::move(contour.sums), step * (change + (rounding * contour.size)), saddle.height,
            saddle.power > 0 && saddle.power < 1};
}

}  // namespace hestoncore::detail
