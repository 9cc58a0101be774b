#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>
#include <utility>
#include <vector>

namespace hestoncore::detail {

struct QuadraturePoint {
    double place;
    double weight;
};

/// Gauss and Legendre's rule from -1 to 1, by Newton's method on the polynomial's recurrence.
inline std::vector<QuadraturePoint> gauss_legendre(std::size_t count) {
    const auto n = static_cast<double>(count);
    std::vector<QuadraturePoint> rule(count);
    for (std::size_t i = 0; i < count; ++i) {
        double x = -std::cos(std::numbers::pi * (static_cast<double>(i) + 0.75) / (n + 0.5));
        double slope = 1;
        for (int step = 0; step < 6; ++step) {
            double value = 1;
            double lower = 0;
            for (std::size_t degree = 1; degree <= count; ++degree) {
                const auto d = static_cast<double>(degree);
                lower = std::exchange(value, ((((2 * d) - 1) * x * value) - ((d - 1) * lower)) / d);
            }
            slope = n * ((x * value) - lower) / ((x * x) - 1);
            x -= value / slope;
        }
        rule[i] = {x, 2 / ((1 - (x * x)) * slope * slope)};
    }
    return rule;
}

}  // namespace hestoncore::detail
