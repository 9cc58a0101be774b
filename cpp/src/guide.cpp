#include "guide.hpp"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "backward_pass.hpp"
#include "checks.hpp"

namespace hestoncore {
namespace {

constexpr int terms = std::tuple_size_v<decltype(GuideStep::outlook)>;
using Column = Eigen::Matrix<double, terms, 1>;
using Square = Eigen::Matrix<double, terms, terms>;

/// The guide covers the nodes with at least this smoothed probability.
constexpr double least_mass = 1e-6;

/// Fits polynomials through their values at the Chebyshev points of [-1, 1].
struct Interpolator {
    Column points;
    Square to_coefficients;

    Interpolator() {
        Square powers;
        for (int i = 0; i < terms; ++i) {
            points[i] = std::cos(std::numbers::pi * (i + 0.5) / terms);
            for (int power = 0; power < terms; ++power) {
                powers(i, power) = std::pow(points[i], power);
            }
        }
        to_coefficients = powers.inverse();
    }

    /// Fits `value(node)` over a range of nodes, reading linearly between them.
    [[nodiscard]] std::array<float, terms> fit(detail::Range range, const auto& value) const {
        const auto width = static_cast<double>(range.end - 1 - range.begin);
        Column values;
        for (int i = 0; i < terms; ++i) {
            const double position = width * (points[i] + 1) / 2;
            const std::size_t node = range.begin + static_cast<std::size_t>(position);
            values[i] = std::lerp(value(node), value(std::min(node + 1, range.end - 1)),
                                  position - std::floor(position));
        }
        std::array<float, terms> coefficients{};
        Eigen::Map<Eigen::Matrix<float, terms, 1>>(coefficients.data()) =
            (to_coefficients * values).cast<float>();
        return coefficients;
    }
};

}  // namespace

Guide make_guide(std::span<const double> log_returns, const Model& model, const Grid& grid,
                 const Execution& execution) {
    detail::require_finite("log_returns", log_returns);
    const Interpolator interpolator;
    const double root_theta = std::sqrt(model.params.theta);
    Guide guide{std::vector<GuideStep>(log_returns.size()), 0};
    const auto tabulate = [&](std::size_t k, const detail::Hindsight& seen) {
        const detail::Range range = detail::occupied(seen.mass, least_mass);
        const double low = root_theta * seen.nodes.at(range.begin);
        const double high = root_theta * seen.nodes.at(range.end - 1);
        const auto likeliest = std::ranges::max_element(seen.mass) - seen.mass.begin();
        const double reference = seen.outlook[static_cast<std::size_t>(likeliest)];
        GuideStep& step = guide.steps[k];
        step.centre = static_cast<float>((low + high) / 2);
        step.radius = static_cast<float>(std::max((high - low) / 2, 1e-5 * high));
        step.outlook = interpolator.fit(range, [&](std::size_t i) {
            return std::log2(std::clamp(seen.outlook[i] / reference, 1e-60, 1e60));
        });
        step.tilt = interpolator.fit(range, [&](std::size_t i) { return seen.shock[i]; });
        if (seen.variance_jump > 0) {
            step.variance_jump = static_cast<float>(model.params.theta * seen.variance_jump);
            step.jump_lean = interpolator.fit(range, [&](std::size_t i) {
                return std::log2(std::clamp(seen.jump_gain[i], 1e-3, 1e12));
            });
        }
        if (k == 0) {
            for (std::size_t i = range.begin; i < range.end; ++i) {
                guide.first_variance += seen.mass[i] * std::pow(root_theta * seen.nodes.at(i), 2);
            }
        }
    };
    detail::backward_pass(log_returns, model, grid, execution, tabulate);
    // Nothing comes after the last return, and nothing would cancel an outlook there.
    guide.steps.back().outlook = {};
    return guide;
}

}  // namespace hestoncore
