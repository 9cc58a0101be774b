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
    void set(std::size_t i, double forward, double strike, double value) {
        set_scaled(i, forward, strike, value > 0 ? value : 0, 0);
    }

    /// As in `BlackTargets`.
    void set_scaled(std::size_t i, double forward, double strike, double value, double log_scale) {
        rows_[i] = forward;
        rows_[stride_ + i] = strike;
        rows_[(2 * stride_) + i] = value;
        rows_[(3 * stride_) + i] = log_scale;
    }

    /// Each volatility times the root of the life, or NaN.
    std::span<const double> widths();

   private:
    std::size_t count_ = 0;
    std::size_t stride_ = 0;
    Buffer<double> rows_;
};

/// The public function, for quotes that are not laid out in memory.
OptionFigures implied_volatilities(std::size_t count,
                                   const std::function<OptionQuote(std::size_t)>& quote_at,
                                   std::span<const Dated> cash_dividends,
                                   const Execution& execution);

/// The slope of Black's undiscounted value in the width, over exp(`log_scale`).
double black_vega(double forward, double strike, double width, double log_scale = 0);

}  // namespace hestoncore::detail
