// A trinomial tree in the log of the spot less its dividends, with a step ending at each ex-date.
//
// It carries the European value and the premium over it, so their shared error cancels. What is
// left falls with the step, and two trees extrapolate it away.
#include <algorithm>
#include <cmath>

#include "pricing/american/american.hpp"

namespace hestoncore::detail {
namespace {

/// The mean of max(x, 0) over a cell of this size around x.
double averaged_payoff(double x, double cell) {
    const double inside = std::clamp(x + (cell / 2), 0.0, cell);
    return (inside * inside / (2 * cell)) + std::max(x - (cell / 2), 0.0);
}

/// The steps back from the expiry, and what the nodes' levels are multiplied by at the expiry.
std::pair<std::vector<TreeStep>, double> tree_steps(const AmericanOption& o, double coarse,
                                                    std::size_t split, double spacing) {
    std::vector<TreeStep> steps;
    double level = o.spot - o.escrow(0);
    double start = 0;
    double paid = 0;
    for (std::size_t next = 0; start < o.years; ++next) {
        const Dated end = next < o.dividends.size() ? o.dividends[next] : Dated{o.years, 0};
        const auto count =
            split * static_cast<std::size_t>(std::ceil(coarse * (end.years - start) / o.years));
        const double step = (end.years - start) / static_cast<double>(count);
        const double side = o.volatility * o.volatility * step / (2 * spacing * spacing);
        const double discount = std::exp(-o.rate * step);
        // This makes the tree's forward exact.
        const double growth =
            std::exp((o.rate - o.yield) * step) / (1 + (2 * side * (std::cosh(spacing) - 1)));
        double escrow = o.escrow(start);
        for (std::size_t i = 0; i < count; ++i, level *= growth, escrow /= discount) {
            // A call is exercised just before an ex-date, and a put just after.
            const double due = escrow + (i == 0 && o.sign > 0 ? paid : 0);
            steps.push_back({discount * side, discount * (1 - (2 * side)), o.sign * level,
                             o.sign * (due - o.strike)});
        }
        start = end.years;
        paid = end.value;
    }
    return {std::move(steps), level};
}

double premium_on_tree(const AmericanOption& o, double coarse, std::size_t split) {
    // In standard deviations. The asset's own measure is centred one width further up.
    constexpr double reach = 5.5;
    const double width = std::max(o.volatility * std::sqrt(o.years), 1e-9);
    // With this spacing a step has a normal's fourth moment.
    const double per_width = std::sqrt(coarse * static_cast<double>(split) / 3);
    const double spacing = width / per_width;
    const auto [steps, last_level] = tree_steps(o, coarse, split, spacing);
    const auto half = static_cast<std::size_t>((reach + width) * per_width) + 1;
    const std::size_t stride = (2 * half) + 1 + max_lanes;
    const bool ends_ex = o.sign > 0 && !o.dividends.empty() && o.dividends.back().years == o.years;

    Buffer<double> level(stride);
    Buffer<double> later(2 * stride);
    for (std::size_t j = 0; j < stride; ++j) {
        level[j] = std::exp(spacing * (static_cast<double>(j) - static_cast<double>(half)));
        const double price = last_level * level[j];
        const double gain = o.sign * (price - o.strike);
        later[j] = averaged_payoff(gain, price * spacing);
        if (ends_ex) {
            later[stride + j] =
                averaged_payoff(gain + o.dividends.back().value, price * spacing) - later[j];
        }
    }
    Buffer<double> now = later;
    for (std::size_t i = steps.size(); i-- > 0; now.swap(later)) {
        const std::size_t used = std::min(i, half - 1);
        pricing_kernels().step_back(steps[i], level.data(), later.data(), now.data(), stride,
                                    {half - used, half + used + 1});
    }
    return later[stride + half];
}

}  // namespace

double tree_premium(const AmericanOption& option) {
    constexpr double fewest_steps = 150;
    // Near the boundary, the error grows with the interest that a step earns.
    const double interest = std::max(std::abs(option.rate), std::abs(option.yield)) * option.years;
    const double width = option.volatility * std::sqrt(option.years);
    const double steps = fewest_steps * std::clamp(std::max(width, 15 * interest), 1.0, 20.0);
    const double coarse = premium_on_tree(option, steps, 1);
    const double fine = premium_on_tree(option, steps, 4);
    return std::max(fine + ((fine - coarse) / 3), 0.0);
}

}  // namespace hestoncore::detail
