#include "filters/guided/guide.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "filters/grid/backward_pass.hpp"

namespace hestoncore::detail {
namespace {

using Polynomial = decltype(GuideStep::log2_information);
constexpr std::size_t terms = std::tuple_size_v<Polynomial>;

/// The guide covers the nodes with at least this smoothed probability.
constexpr double least_mass = 1e-6;

/// Fits polynomials through their values at the Chebyshev points of [-1, 1].
class Interpolator {
   public:
    Interpolator() {
        for (std::size_t i = 0; i < terms; ++i) {
            points_[i] = std::cos(std::numbers::pi * (static_cast<double>(i) + 0.5) / terms);
        }
        // Lagrange's polynomial i is the product of (x - point j) / (point i - point j).
        for (std::size_t i = 0; i < terms; ++i) {
            auto& product = lagrange_[i] = {1};
            for (std::size_t j = 0; j < terms; ++j) {
                for (std::size_t power = terms; j != i && power-- > 0;) {
                    const double lower = power == 0 ? 0 : product[power - 1];
                    product[power] =
                        (lower - (points_[j] * product[power])) / (points_[i] - points_[j]);
                }
            }
        }
    }

    /// Lays the points over the volatilities from `low` to `high`, those of a range of nodes.
    void lay_over(const SmoothedStep& step, Range range, double low, double high) {
        const auto place_of = step.places();
        last_ = range.end - 1;
        for (std::size_t i = 0; i < terms; ++i) {
            places_[i] = std::clamp(place_of(std::lerp(low, high, (points_[i] + 1) / 2)),
                                    static_cast<double>(range.begin), static_cast<double>(last_));
        }
    }

    /// Fits `value(node)`, reading linearly between the nodes.
    [[nodiscard]] Polynomial fit(const auto& value) const {
        std::array<double, terms> sum{};
        for (std::size_t i = 0; i < terms; ++i) {
            const auto node = static_cast<std::size_t>(places_[i]);
            const double height = std::lerp(value(node), value(std::min(node + 1, last_)),
                                            places_[i] - static_cast<double>(node));
            for (std::size_t power = 0; power < terms; ++power) {
                sum[power] += height * lagrange_[i][power];
            }
        }
        Polynomial result{};
        std::ranges::transform(sum, result.begin(), [](double x) { return static_cast<float>(x); });
        return result;
    }

   private:
    std::array<double, terms> points_{};
    std::array<std::array<double, terms>, terms> lagrange_{};
    std::array<double, terms> places_{};
    std::size_t last_ = 0;
};

/// The standard deviation of the proposed shock, where the model's is one. About one is best if the
/// weights are nearly even. It grows by up to 0.2, which bounds them, as the variance nears zero or
/// as later returns shift the shock's mean.
double shock_sd(const GuideStep& step, double low_over_high) {
    const double near_zero = 1 - (low_over_high / 0.3);
    const double pulled = std::abs(step.shock_mean[0]) * 0.7;
    return 0.98 + (0.2 * std::clamp(std::max(near_zero, pulled), 0.0, 1.0));
}

}  // namespace

Guide make_guide(const Observations& data, const FullModel& model, const Grid& grid,
                 const Execution& execution) {
    Interpolator interpolator;
    Guide guide{std::vector<GuideStep>(data.size()), 0};
    backward_pass(data, model, grid, execution, [&](std::size_t k, const SmoothedStep& smoothed) {
        const Range range = smoothed.occupied(least_mass);
        const double low = smoothed.volatility_at(static_cast<double>(range.begin));
        const double high = smoothed.volatility_at(static_cast<double>(range.end - 1));
        interpolator.lay_over(smoothed, range, low, high);
        const auto likeliest = std::ranges::max_element(smoothed.mass) - smoothed.mass.begin();
        const double reference = smoothed.information[static_cast<std::size_t>(likeliest)];
        GuideStep& step = guide.steps[k];
        step.centre = static_cast<float>((low + high) / 2);
        step.per_radius = static_cast<float>(1 / std::max((high - low) / 2, 1e-5 * high));
        step.log2_information = interpolator.fit([&](std::size_t i) {
            return std::log2(std::clamp(smoothed.information[i] / reference, 1e-60, 1e60));
        });
        step.shock_mean = interpolator.fit([&](std::size_t i) { return smoothed.shock[i]; });
        step.shock_sd = static_cast<float>(shock_sd(step, low / high));
        step.log2_shock_sd = std::log2(step.shock_sd);
        // The weights vary most where the variance is low, or where later returns call for a large
        // shock, so those steps get more particles.
        step.effort =
            static_cast<float>((1 + std::abs(step.shock_mean[0])) / std::cbrt(smoothed.variance));
        if (smoothed.variance_jump > 0) {
            step.variance_jump = static_cast<float>(smoothed.variance_jump);
            step.log2_jump_gain = interpolator.fit([&](std::size_t i) {
                return std::log2(std::clamp(smoothed.jump_information_ratio[i], 1e-3, 1e12));
            });
        }
        guide.first_variance = smoothed.variance;
    });
    double total = 0;
    for (const GuideStep& step : guide.steps) {
        total += step.effort;
    }
    for (GuideStep& step : guide.steps) {
        step.effort = static_cast<float>(step.effort * static_cast<double>(data.size()) / total);
    }
    // Nothing comes after the last step to cancel an information function there.
    guide.steps.back().log2_information = {};
    return guide;
}

}  // namespace hestoncore::detail
