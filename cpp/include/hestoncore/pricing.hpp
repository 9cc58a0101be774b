// Options under the Heston and Bates models, with one factor of variance or several.
//
// Times are in years from now. Rates are yearly, and compounded continuously. Parameters are those
// of the pricing measure. Bad arguments throw InputError.
#pragma once

#include <cstddef>
#include <cstdint>
#include <iosfwd>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "hestoncore/execution.hpp"

namespace hestoncore {

/// dv = kappa (theta - v) dt + sigma sqrt(v) dB, where B has correlation rho with the price's shock
/// from this factor.
struct VarianceFactor {
    double v0 = 0;
    double kappa = 0;
    double theta = 0;
    double sigma = 0;
    double rho = 0;
};

/// Normal jumps in the log price. The drift makes up for their mean.
struct PriceJumps {
    double rate = 0;
    double mean = 0;
    double sd = 0;
};

struct Dated {
    double years = 0;
    double value = 0;
};

struct PricingModel {
    // NOLINTBEGIN(readability-redundant-member-init): so that initialisers may leave them out.
    double spot = 0;
    /// The variance is their sum.
    std::vector<VarianceFactor> factors{};
    PriceJumps jumps{};
    /// Curves of zero rates, in order of time. Forward rates are flat between two points, and zero
    /// rates are flat beyond them, so one point is a flat rate and none is zero.
    std::vector<Dated> rate{};
    std::vector<Dated> dividend{};
    /// Amounts by ex-date. The model is for the spot less those up to each expiry, discounted.
    std::vector<Dated> cash_dividends{};
    /// The variance of a normal move in the log price at each time, such as that of earnings.
    std::vector<Dated> events{};
    // NOLINTEND(readability-redundant-member-init)
};

struct Option {
    enum class Kind : std::uint8_t { call, put };
    /// An American option is valued as the market quotes it: by Black and Scholes with early
    /// exercise, at the model's implied volatility.
    enum class Exercise : std::uint8_t { european, american };

    double strike = 0;
    double years = 0;
    Kind kind = Kind::call;
    Exercise exercise = Exercise::european;
};

/// A figure for each option.
struct OptionFigures {
    std::vector<double> values;
    /// How many are NaN, because they do not exist or could not reach their accuracy.
    std::size_t missing = 0;
};

struct Greeks {
    /// price, delta, gamma, vega, minimum_variance_delta, decay, d_rate, d_dividend, and d_NAME for
    /// each parameter. With several factors those end in _1, _2 and so on.
    std::vector<std::string> names;
    /// For each name in turn, a value for each option.
    std::vector<double> values;
    /// How many options have a NaN.
    std::size_t missing = 0;

    /// One name's values.
    [[nodiscard]] std::span<const double> of(std::string_view name) const;
};

/// For each time in turn, a value for each path.
struct PricePaths {
    std::vector<double> prices;
    std::vector<double> variance;
};

/// It never changes, so threads may share one.
class Pricer {
   public:
    explicit Pricer(PricingModel model);

    /// Reads what `write` wrote, or in Python, a pricer's or a calibration's `export`.
    static Pricer read(std::istream& input);
    void write(std::ostream& output) const;

    [[nodiscard]] const PricingModel& model() const { return model_; }
    [[nodiscard]] double forward(double years) const;
    [[nodiscard]] double discount(double years) const;

    /// European ones are within about 1e-10 of the forward.
    [[nodiscard]] OptionFigures prices(std::span<const Option> options,
                                       const Execution& execution = {}) const;
    /// Black's, however far out of the money. The kind and the exercise do not matter.
    [[nodiscard]] OptionFigures volatilities(std::span<const Option> options,
                                             const Execution& execution = {}) const;
    /// Of European options.
    [[nodiscard]] Greeks greeks(std::span<const Option> options,
                                const Execution& execution = {}) const;
    /// The times must rise. Shorter steps are taken between them where that is needed.
    [[nodiscard]] PricePaths paths(std::span<const double> times, std::size_t paths,
                                   std::uint64_t seed, const Execution& execution = {}) const;

   private:
    PricingModel model_;
};

struct OptionQuote {
    Option option;
    double price = 0;
    double forward = 0;
    double discount = 1;
    /// Only an American option needs it.
    double spot = 0;
};

/// A price that is NaN or outside its bounds has none. The cash dividends, which the forwards must
/// allow for, matter to American options alone.
OptionFigures implied_volatilities(std::span<const OptionQuote> quotes,
                                   std::span<const Dated> cash_dividends = {},
                                   const Execution& execution = {});

}  // namespace hestoncore
