// What a pricing model says of one expiry.
#pragma once

#include <span>

#include "pricing/table.hpp"

namespace hestoncore::detail {

/// Throws InputError if a number is out of its range. Lifts a kappa or a sigma of zero to where it
/// moves no price, since the formulas divide by them.
PricingModel checked(PricingModel model);
void check_cash_dividends(std::span<const Dated> dividends);
/// `place` is its position among the options.
void check_option(const Option& option, std::size_t place);
/// Refuses an option at its expiry, where it has no such `figure`.
void require_alive(std::span<const Option> options, const char* figure);

/// The integral of a curve's forward rate, up to a time.
double accrued(std::span<const Dated> curve, double years);

/// A year's mean gain from the jumps.
double jump_drift(const PriceJumps& jumps);

/// The mean of exp(-kappa t) over a life.
double mean_decay(double kappa, double years);

/// The expected variance of the law, as a sum of squared moves.
double total_variance(const TerminalLaw& law);

/// The variance a year of the price's next simple return.
double price_variance(std::span<const VarianceFactor> factors, const PriceJumps& jumps);

struct Expiry {
    /// The model must outlive it.
    Expiry(const PricingModel& model, double years);

    TerminalLaw law;
    double discount;
    /// What the yield leaves of a share.
    double kept;
    /// The cash dividends' present value, and that with each weighted by its time.
    double escrow = 0;
    double escrow_years = 0;
    double forward;
};

/// How many are NaN.
std::size_t count_missing(std::span<const double> values);

inline double sign_of(const Option& option) { return option.kind == Option::Kind::call ? 1 : -1; }

}  // namespace hestoncore::detail
