#include "pricing/model.hpp"

#include <algorithm>
#include <cmath>

#include "base/checks.hpp"

namespace hestoncore::detail {
namespace {

constexpr double longest_life = 200;
constexpr double least_speed = 1e-9;

/// The upper bounds only keep the arithmetic finite.
void require_within(std::string_view name, double value, double low, double high) {
    if (!(value >= low && value <= high)) {
        refuse(name, " must be between ", low, " and ", high, ", but is ", value);
    }
}

void check_dated(std::string_view name, std::span<const Dated> points, double low, double high) {
    for (std::size_t i = 0; i < points.size(); ++i) {
        require_within(name, points[i].value, low, high);
        if (!(points[i].years > 0 && points[i].years <= longest_life)) {
            refuse("the times of ", name, " must be years from now, above 0 and at most ",
                   longest_life, ", but one is ", points[i].years);
        }
        if (i > 0 && points[i].years <= points[i - 1].years) {
            refuse("the times of ", name, " must rise, but ", points[i].years, " follows ",
                   points[i - 1].years);
        }
    }
}

}  // namespace

PricingModel checked(PricingModel model) {
    require_positive("spot", model.spot);
    require_count("the number of factors", model.factors.size(), 1, 16);
    double variance = 0;
    for (VarianceFactor& factor : model.factors) {
        require_within("v0", factor.v0, 0, 1e4);
        require_within("kappa", factor.kappa, 0, 1e7);
        require_within("theta", factor.theta, 0, 1e12);
        require_within("sigma", factor.sigma, 0, 1e4);
        require_within("rho", factor.rho, -1, 1);
        variance += factor.v0 + (factor.kappa * factor.theta);
        factor.kappa = std::max(factor.kappa, least_speed);
        factor.sigma = std::max(factor.sigma, least_speed);
    }
    if (variance == 0) {
        refuse("v0 and kappa theta are both zero, so the variance would stay at zero");
    }
    require_within("jump_rate", model.jumps.rate, 0, 1e6);
    require_within("jump_mean", model.jumps.mean, -10, 10);
    require_within("jump_sd", model.jumps.sd, 0, 5);
    check_dated("rate", model.rate, -100, 100);
    check_dated("dividend", model.dividend, -100, 100);
    check_dated("events", model.events, 0, 100);
    check_cash_dividends(model.cash_dividends);
    return model;
}

void check_cash_dividends(std::span<const Dated> dividends) {
    check_dated("cash_dividends", dividends, 0, 1e100);
}

void check_option(const Option& option, std::size_t place) {
    if (!(option.strike > 0 && std::isfinite(option.strike))) {
        refuse("strike[", place, "] must be positive and finite, but is ", option.strike);
    }
    if (!(option.years >= 0 && option.years <= longest_life)) {
        refuse("years[", place, "] must be between 0 and ", longest_life, ", but is ",
               option.years);
    }
}

void require_alive(std::span<const Option> options, const char* figure) {
    if (const auto found = std::ranges::find(options, 0.0, &Option::years);
        found != options.end()) {
        refuse("years[", found - options.begin(), "] is zero, and at its expiry an option has no ",
               figure);
    }
}

double accrued(std::span<const Dated> curve, double years) {
    if (curve.empty()) {
        return 0;
    }
    const auto next = std::ranges::lower_bound(curve, years, {}, &Dated::years);
    if (next == curve.begin() || next == curve.end()) {
        return years * (next == curve.end() ? curve.back() : *next).value;
    }
    const Dated& last = *(next - 1);
    return std::lerp(last.years * last.value, next->years * next->value,
                     (years - last.years) / (next->years - last.years));
}

double jump_drift(const PriceJumps& jumps) {
    return jumps.rate > 0 ? jumps.rate * std::expm1(jumps.mean + (jumps.sd * jumps.sd / 2)) : 0;
}

double mean_decay(double kappa, double years) {
    return kappa * years > 0 ? -std::expm1(-kappa * years) / (kappa * years) : 1;
}

double total_variance(const TerminalLaw& law) {
    const auto [rate, mean, sd] = law.jumps;
    double yearly = rate * ((mean * mean) + (sd * sd));
    for (const VarianceFactor& factor : law.factors) {
        yearly += std::lerp(factor.theta, factor.v0, mean_decay(factor.kappa, law.years));
    }
    return law.added_variance + (yearly * law.years);
}

double price_variance(std::span<const VarianceFactor> factors, const PriceJumps& jumps) {
    double found = jump_drift({jumps.rate, 2 * jumps.mean, 2 * jumps.sd}) - (2 * jump_drift(jumps));
    for (const VarianceFactor& factor : factors) {
        found += factor.v0;
    }
    return found;
}

std::size_t count_missing(std::span<const double> values) {
    return static_cast<std::size_t>(
        std::ranges::count_if(values, [](double x) { return std::isnan(x); }));
}

Expiry::Expiry(const PricingModel& model, double years)
    : law{model.factors, model.jumps, years, 0, jump_drift(model.jumps)},
      discount(std::exp(-accrued(model.rate, years))),
      kept(std::exp(-accrued(model.dividend, years))) {
    for (const auto& [time, variance] : model.events) {
        law.added_variance += time <= years ? variance : 0;
    }
    for (const auto& [time, amount] : model.cash_dividends) {
        const double value = time <= years ? amount * std::exp(-accrued(model.rate, time)) : 0;
        escrow += value;
        escrow_years += value * time;
    }
    if (escrow >= model.spot) {
        refuse("the cash dividends within ", years, " years are worth ", escrow,
               ", which is not less than the spot, ", model.spot);
    }
    forward = (model.spot - escrow) * kept / discount;
    if (!std::isnormal(forward) || !std::isnormal(discount)) {
        refuse("the rate and the dividend yield give no finite forward at ", years,
               " years; 4% is written 0.04");
    }
}

}  // namespace hestoncore::detail
