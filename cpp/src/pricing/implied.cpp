#include "pricing/implied.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "base/checks.hpp"
#include "base/parallel.hpp"
#include "pricing/american/american.hpp"
#include "pricing/model.hpp"

namespace hestoncore {
namespace detail {
namespace {

void check_quote(const OptionQuote& quote, std::size_t place) {
    check_option(quote.option, place);
    const auto require = [place](const char* name, double value) {
        if (!(value > 0 && std::isfinite(value))) {
            refuse(name, "[", place, "] must be positive and finite, but is ", value);
        }
    };
    require("forward", quote.forward);
    require("discount", quote.discount);
    if (quote.option.exercise == Option::Exercise::american) {
        require("spot", quote.spot);
    }
}

void invert(std::span<const OptionQuote> quotes, std::span<const Dated> dividends,
            double* volatilities) {
    thread_local Inverter inverter;
    inverter.resize(quotes.size());
    for (std::size_t i = 0; i < quotes.size(); ++i) {
        const auto& [option, price, forward, discount, spot] = quotes[i];
        const double intrinsic = std::max(sign_of(option) * (forward - option.strike), 0.0);
        const double value = option.years > 0 ? (price / discount) - intrinsic : 0;
        inverter.set(i, forward, option.strike, value);
    }
    const auto widths = inverter.widths();
    for (std::size_t i = 0; i < quotes.size(); ++i) {
        volatilities[i] = widths[i] / std::sqrt(quotes[i].option.years);
    }
    allow_for_exercise(quotes, dividends, volatilities);
}

}  // namespace

void Inverter::resize(std::size_t count) {
    count_ = count;
    stride_ = round_up(count, max_lanes);
    rows_.resize(std::max(rows_.size(), 5 * stride_));
    for (std::size_t i = count; i < stride_; ++i) {
        set(i, 1, 1, 0);
    }
}

std::span<const double> Inverter::widths() {
    const auto row = [this](std::size_t k) { return rows_.data() + (k * stride_); };
    pricing_kernels().implied_widths({row(0), row(1), row(2), row(3)}, count_, row(4));
    return {row(4), count_};
}

double black_vega(double forward, double strike, double width, double log_scale) {
    constexpr double peak = std::numbers::inv_sqrtpi / std::numbers::sqrt2;
    const double d = (std::log(forward / strike) / width) + (width / 2);
    return forward * peak * std::exp(-(d * d / 2) - log_scale);
}

OptionFigures implied_volatilities(std::size_t count,
                                   const std::function<OptionQuote(std::size_t)>& quote_at,
                                   std::span<const Dated> cash_dividends,
                                   const Execution& execution) {
    check_cash_dividends(cash_dividends);
    std::vector<double> found(count);
    for_each_task(groups_of(count, block_size), execution, [&](std::size_t task) {
        const std::size_t first = task * block_size;
        thread_local std::vector<OptionQuote> quotes;
        quotes.resize(std::min(block_size, count - first));
        for (std::size_t i = 0; i < quotes.size(); ++i) {
            quotes[i] = quote_at(first + i);
            check_quote(quotes[i], first + i);
        }
        invert(quotes, cash_dividends, &found[first]);
    });
    const std::size_t missing = count_missing(found);
    return {std::move(found), missing};
}

}  // namespace detail

OptionFigures implied_volatilities(std::span<const OptionQuote> quotes,
                                   std::span<const Dated> cash_dividends,
                                   const Execution& execution) {
    return detail::implied_volatilities(
        quotes.size(), [&](std::size_t i) { return quotes[i]; }, cash_dividends, execution);
}

}  // namespace hestoncore
