#include "pricing/european/even_rule.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

namespace hestoncore::detail {
namespace {

constexpr std::size_t rungs = node_block / 2;
constexpr std::size_t most_ladders = 3;

/// An option out of the money on this power's side is worth at most exp(log_bound + (1 - power) k).
struct Moment {
    double power;
    double log_moment;
    double log_bound;
    /// One over the powers of e by which the alias that it bounds has to fall.
    double per_fall;
};

/// Moments beyond one, or below zero. The pole's own always exists.
struct Side {
    std::array<Moment, 1 + (rungs * most_ladders)> moments;
    std::size_t count = 1;

    explicit Side(double pole) { moments[0] = {pole, 0, 0, 0}; }
    [[nodiscard]] std::span<const Moment> found() const { return {moments.data(), count}; }
};

/// Tries powers ever nearer the poles, from where a normal law's bound is best.
std::array<Side, 2> ladder(const TerminalLaw& law, double width) {
    constexpr double rung_ratio = 1 / 1.6;
    std::array sides{Side(0), Side(1)};
    double distance = 9 / width;
    for (std::size_t round = 0; round < most_ladders; ++round) {
        NodeValues powers;
        NodeValues payoffs;
        for (std::size_t j = 0; j < rungs; ++j, distance *= rung_ratio) {
            powers[j] = -distance;
            powers[rungs + j] = 1 + distance;
            // (x - 1)+ is at most x^(1 + distance) over this.
            payoffs[j] = payoffs[rungs + j] = 1 + (std::numbers::e * distance);
        }
        NodeValues logs;
        pricing_kernels().log_moments(law, powers, logs);
        pricing_kernels().logs(payoffs.data(), node_block, payoffs.data());
        for (std::size_t j = 0; j < node_block; ++j) {
            // Larger ones bound nothing.
            if (Side& side = sides[j / rungs]; logs[j] < 100) {
                side.moments[side.count++] = {powers[j], logs[j], logs[j] - payoffs[j], 0};
            }
        }
        if (sides[0].count > 1 && sides[1].count > 1) {
            break;
        }
    }
    return sides;
}

/// That at which the aliases from both sides are small enough, on the line through a power.
double shortest_period(const std::array<Side, 2>& sides, double power) {
    std::array<double, 2> rates{};
    for (std::size_t side = 0; side < 2; ++side) {
        for (const Moment& m : sides[side].found()) {
            const double apart = side == 0 ? power - m.power : m.power - power;
            rates[side] = std::max(rates[side], apart * m.per_fall);
        }
    }
    return 1 / std::min(rates[0], rates[1]);
}

}  // namespace

EvenRule::EvenRule(const TerminalLaw& law, std::span<const double> log_strikes, double width,
                   double tolerance)
    : tolerance_(tolerance) {
    constexpr double infinity = std::numeric_limits<double>::infinity();
    auto sides = ladder(law, width);
    const double log_tolerance = std::log(tolerance);
    const auto reach = [&](const Moment& m) {
        return (m.log_bound - log_tolerance) / (m.power - 1);
    };
    lowest = -infinity;
    highest = infinity;
    for (const Moment& m : sides[0].found()) {
        lowest = std::max(lowest, std::min(reach(m), 0.0));
    }
    for (const Moment& m : sides[1].found().subspan(1)) {
        highest = std::min(highest, std::max(reach(m), 0.0));
    }
    double low = infinity;
    double high = -infinity;
    for (const double k : log_strikes) {
        low = k >= lowest && k < low ? k : low;
        high = k <= highest && k > high ? k : high;
    }
    if (low > high) {
        return;
    }
    const auto gain = [&](double p) { return (1 - p) * (p > 1 ? low : high); };

    for (Side& side : sides) {
        for (Moment& m : std::span(side.moments.data(), side.count)) {
            m.per_fall = 1 / std::max(m.log_bound + gain(m.power) - log_tolerance, 3.0);
        }
    }
    double least_cost = infinity;
    const auto consider = [&](double p, double log_m) {
        // Beyond this the terms would be large beside their sum, and rounding would show.
        constexpr double most_gain = 6;
        // The integrand has to fall by about so many powers of e, and by the gain.
        constexpr double usual_fall = 12;
        const double log_gain = log_m + gain(p);
        if (log_gain > most_gain && p != 1) {
            return;
        }
        const double length = shortest_period(sides, p);
        if (const double cost = length * (usual_fall + std::max(log_gain, 0.0));
            cost < least_cost) {
            least_cost = cost;
            period = length;
            power = p;
            log_moment = log_m;
            log_gain_ = log_gain;
        }
    };
    period = infinity;
    consider(0.5, 0);
    consider(0, 0);
    consider(1, 0);
    // The best line is toward the side on which more moments exist.
    const Side& wider = sides[0].count > sides[1].count ? sides[0] : sides[1];
    for (const Moment& m : wider.found().subspan(1)) {
        consider(m.power, m.log_moment);
    }
}

std::size_t EvenRule::find_terms(const TerminalLaw& law, std::size_t rows, std::size_t most,
                                 std::vector<ComplexRow>& terms) const {
    // The density, which gamma is, has no z² below it. It is cut off where M has fallen by this.
    constexpr double log_least_fall = -11;
    const double spacing = 2 * std::numbers::pi / period;
    ContourBlock nodes{{}, {}, -log_moment, 0};
    nodes.z.real.fill(power);
    nodes.weight.real.fill(spacing / std::numbers::pi);
    for (std::size_t first = 0; first < most && spacing > 0; first += node_block) {
        for (std::size_t j = 0; j < node_block; ++j) {
            nodes.z.imag[j] = (static_cast<double>(first + j) + 0.5) * spacing;
        }
        const std::size_t start = rows * first / node_block;
        terms.resize(std::max(terms.size(), start + rows));
        NodeValues log_bound;
        pricing_kernels().terms(law, nodes, std::span(terms).subspan(start, rows), log_bound);
        const double fall = log_bound.back() - log_moment;
        if (!(fall < log_least_fall)) {
            continue;
        }
        // The rest of the integral of exp(-c u) / u² is at most exp(-c u) / (u (1 + c u)).
        const double each = std::max(log_bound[node_block - 2] - log_bound.back(), 1e-9);
        const double u = nodes.z.imag.back();
        const double allowed =
            std::log(tolerance_ * std::numbers::pi * u * (1 + (each * u / spacing)));
        // At an earlier node less is allowed, by at most the square of the ratio of the two u.
        const auto is_enough = [&](std::size_t j) {
            const double limit = allowed - log_gain_ - (2 * ((u / nodes.z.imag[j]) - 1));
            return log_bound[j] - log_moment < std::min(limit, log_least_fall);
        };
        std::size_t kept = node_block;
        if (is_enough(kept - 1)) {
            while (kept > 1 && is_enough(kept - 2)) {
                --kept;
            }
            return first + kept;
        }
    }
    return 0;
}

}  // namespace hestoncore::detail
