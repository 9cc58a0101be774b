#include "pricing/american/american.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "base/checks.hpp"
#include "base/quadrature.hpp"
#include "pricing/model.hpp"

namespace hestoncore::detail {
namespace {

/// An integral over the time t ahead has root singularities at both ends, which t = life sin² a
/// removes. The nodes are Chebyshev's, in the root of the life, and h is zero at the first.
BoundaryRule make_rule() {
    constexpr double pi = std::numbers::pi;
    BoundaryRule rule{};
    for (std::size_t i = 0; i < BoundaryRule::nodes; ++i) {
        rule.root_life[i] =
            (1 - std::cos(pi * static_cast<double>(i + 1) / BoundaryRule::nodes)) / 2;
    }
    const auto fill = [&](std::span<BoundaryRule::Point> points, double root_life) {
        const auto gauss = gauss_legendre(points.size());
        for (std::size_t j = 0; j < points.size(); ++j) {
            const double angle = (gauss[j].place + 1) * pi / 4;
            const double left = root_life * std::cos(angle);
            points[j].root_time = root_life * std::sin(angle);
            points[j].weight = gauss[j].weight * pi / 2 * points[j].root_time * left;
            for (std::size_t i = 0; i < BoundaryRule::nodes; ++i) {
                const double own = rule.root_life[i];
                points[j].from_nodes[i] = left / own;
                for (const double other : rule.root_life) {
                    points[j].from_nodes[i] *= other == own ? 1 : (left - other) / (own - other);
                }
            }
        }
    };
    for (std::size_t i = 0; i < BoundaryRule::nodes; ++i) {
        fill(rule.inner[i], rule.root_life[i]);
    }
    fill(rule.outer, 1);
    return rule;
}

/// A call is a put with the spot and the strike swapped, and the rate and the yield.
UnitPut as_put(const AmericanOption& o) {
    return o.sign < 0 ? UnitPut{o.spot / o.strike, o.years, o.volatility, o.rate, o.yield}
                      : UnitPut{o.strike / o.spot, o.years, o.volatility, o.yield, o.rate};
}

/// A rate that earns less than this over the life is rounding in the discount and the forward.
constexpr double no_interest = 1e-13;

}  // namespace

AmericanOption::AmericanOption(const OptionQuote& quote, std::span<const Dated> cash_dividends)
    : sign(sign_of(quote.option)),
      spot(quote.spot),
      strike(quote.option.strike),
      years(quote.option.years),
      dividends(cash_dividends.begin(),
                std::ranges::upper_bound(cash_dividends, years, {}, &Dated::years)) {
    if (years > 0) {
        rate = -std::log(quote.discount) / years;
        if (escrow(0) >= spot) {
            refuse("the cash dividends within ", years, " years are worth more than the spot");
        }
        yield = rate - (std::log(quote.forward / (spot - escrow(0))) / years);
    }
}

double AmericanOption::escrow(double time) const {
    double total = 0;
    for (const Dated& paid : dividends) {
        total += paid.years > time ? paid.value * std::exp(-rate * (paid.years - time)) : 0;
    }
    return total;
}

double AmericanOption::exercise_value() const { return std::max(sign * (spot - strike), 0.0); }

bool AmericanOption::is_european() const {
    const UnitPut put = as_put(*this);
    const bool gains_interest = (put.rate - std::min(put.yield, 0.0)) * years > no_interest;
    return !gains_interest && (sign < 0 || dividends.empty());
}

void add_premiums(std::span<const AmericanOption> options, std::span<double> values) {
    // With a yield far below zero, the boundary's integrals cancel.
    constexpr double lowest_yield = -1;
    static const BoundaryRule rule = make_rule();
    std::vector<UnitPut> puts;
    std::vector<std::size_t> places;
    for (std::size_t i = 0; i < options.size(); ++i) {
        const AmericanOption& option = options[i];
        const UnitPut put = as_put(option);
        if (option.is_european()) {
            continue;
        }
        if (!(option.volatility * std::sqrt(option.years) <= widest_american)) {
            values[i] = std::numeric_limits<double>::quiet_NaN();
        } else if (option.dividends.empty() && put.rate * put.years > no_interest / 2 &&
                   put.yield * put.years > lowest_yield) {
            puts.push_back(put);
            places.push_back(i);
        } else {
            values[i] += tree_premium(option);
        }
    }
    std::vector<double> premiums(puts.size());
    pricing_kernels().put_premiums(rule, puts, premiums.data());
    for (std::size_t j = 0; j < puts.size(); ++j) {
        const AmericanOption& option = options[places[j]];
        const double premium = premiums[j] * (option.sign < 0 ? option.strike : option.spot);
        values[places[j]] += std::isinf(premium) ? 0 : premium;
    }
    for (std::size_t i = 0; i < options.size(); ++i) {
        values[i] = std::max(values[i], options[i].exercise_value());
    }
}

}  // namespace hestoncore::detail
