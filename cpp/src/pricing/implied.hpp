#pragma once

#include <functional>
#include <vector>

#include "pricing/table.hpp"

namespace hestoncore::detail {

/// Inverts Black's formula for many options at once.
class Inverter {
   public:
    /// Each place must then be set.
    void resize(std::size_t count);
    /// `value` is that of the option out of the money, undiscounted.
    void set_value(std::size_t i, double forward, double strike, double value);
    /// As in `BlackTargets`. A share of zero or NaN has no width.
    void set_share(std::size_t i, double forward, double strike, double share, double log_scale);
    /// Each volatility times the root of the life, or NaN.
    std::span<const double> widths();

   private:
    std::size_t count_ = 0;
    Buffer<double> excess_;
    Buffer<double> share_;
    Buffer<double> log_scale_;
    Buffer<double> widths_;
    std::vector<std::size_t> missing_;
};

/// The public function, for quotes that are not laid out in memory.
OptionFigures implied_volatilities(std::size_t count,
                                   const std::function<OptionQuote(std::size_t)>& quote_at,
                                   std::span<const Dated> cash_dividends,
                                   const Execution& execution);

/// The slope of Black's undiscounted value in the width, over exp(`log_scale`).
double black_vega(double forward, double strike, double width, double log_scale = 0);

}  // namespace hestoncore::detail
