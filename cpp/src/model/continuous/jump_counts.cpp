#include "model/continuous/jump_counts.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace hestoncore::detail {
namespace {

constexpr std::size_t most_counts = 80;
/// Counts go this much deeper than the variance's moves, since a crash favours them more.
constexpr double further = 6;

}  // namespace

JumpCounts::JumpCounts(const Diffusion& model, double depth)
    : jumps_(model.jumps), drift_(model.mu * model.dt), tolerance_(std::exp(-3 - (depth / 5))) {
    const double expected = jumps_.rate * model.dt;
    log_chances_[0] = -expected;
    for (std::size_t n = 1; expected > 0 && n < most_counts; ++n) {
        const auto count = static_cast<double>(n);
        const double next = log_chances_.back() + std::log(expected / count);
        if (n > 1 && count > expected && next < -depth - further) {
            break;
        }
        log_chances_.push_back(next);
    }
}

JumpCounts::Likely JumpCounts::likely(double log_return, double integral) const {
    if (most() < 2) {
        return {most(), 0};
    }
    std::array<double, most_counts> weights;
    std::array<double, most_counts> precisions;
    double peak = -HUGE_VAL;
    for (std::size_t n = 0; n <= most(); ++n) {
        const auto count = static_cast<double>(n);
        const double rest = log_return - drift_ - (count * jumps_.mean);
        precisions[n] = 1 / (integral + (count * jumps_.sd * jumps_.sd));
        weights[n] = log_chances_[n] - (rest * rest * precisions[n] / 2);
        peak = std::max(peak, weights[n]);
    }
    double total = 0;
    for (std::size_t n = 0; n <= most(); ++n) {
        total += weights[n] = std::exp(weights[n] - peak) * std::sqrt(precisions[n]);
    }
    std::size_t last = most();
    double left_out = 0;
    while (last > 1 &&
           left_out + weights[last] <= std::min(tolerance_ * total, weights[last - 1])) {
        left_out += weights[last--];
    }
    return {last, left_out > 0 ? std::log2(1 + static_cast<float>(left_out / weights[last])) : 0};
}

}  // namespace hestoncore::detail
