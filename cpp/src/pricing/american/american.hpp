// Early exercise under Black and Scholes, and its inverse.
#pragma once

#include <span>
#include <vector>

#include "pricing/table.hpp"

namespace hestoncore::detail {

/// The volatility applies to the spot less the cash dividends up to the expiry, discounted.
struct AmericanOption {
    /// Takes the flat rate and yield that give the quote's discount and forward.
    AmericanOption(const OptionQuote& quote, std::span<const Dated> cash_dividends);

    /// What the dividends after a time are then worth.
    [[nodiscard]] double escrow(double time) const;
    [[nodiscard]] double exercise_value() const;
    /// Whether it can never pay to exercise early.
    [[nodiscard]] bool is_european() const;

    double sign;
    double spot;
    double strike;
    double years;
    double rate = 0;
    double yield = 0;
    double volatility = 0;
    std::span<const Dated> dividends;
};

/// Adds to each European value what early exercise does. A volatility of NaN gives NaN.
void add_premiums(std::span<const AmericanOption> options, std::span<double> values);

/// Replaces the European implied volatility of each American quote with its own.
void allow_for_exercise(std::span<const OptionQuote> quotes, std::span<const Dated> cash_dividends,
                        double* volatilities);

/// By a tree, which takes cash dividends, and the two boundaries that negative rates can bring.
double tree_premium(const AmericanOption& option);

/// Beyond this volatility times the root of the life, no premium is found.
inline constexpr double widest_american = 8;

}  // namespace hestoncore::detail
