// The pricer. Each array of terms has one value for all the options, or one for each.
#include "hestoncore/pricing.hpp"

#include "bindings.hpp"
#include "pricing/black.hpp"
#include "pricing/implied.hpp"
#include "pricing/model.hpp"
#include "pricing/paths/paths.hpp"
#include "pricing/surface.hpp"
#include "pricing/usual.hpp"

namespace hestoncore::bindings {
namespace {

using Flags = py::array_t<bool, py::array::c_style | py::array::forcecast>;

template <class T>
class Repeated {
   public:
    template <class Values>
    Repeated(const Values& values, std::size_t count)
        : data_(values.data()), step_(values.size() == 1 ? 0 : 1) {
        if (step_ != 0 && std::cmp_not_equal(values.size(), count)) {
            throw InputError("the terms of the options differ in length");
        }
    }
    T operator[](std::size_t i) const { return data_[i * step_]; }

   private:
    const T* data_;
    std::size_t step_;
};

/// Returns the option at a place.
auto option_reader(std::size_t count, const Array& strike, const Array& years, const Flags& is_put,
                   const Flags& is_american) {
    return [strikes = Repeated<double>(strike, count), lives = Repeated<double>(years, count),
            puts = Repeated<bool>(is_put, count),
            early = Repeated<bool>(is_american, count)](std::size_t i) {
        return Option{strikes[i], lives[i], static_cast<Option::Kind>(puts[i]),
                      static_cast<Option::Exercise>(early[i])};
    };
}

/// Handing a few options to the worker would take longer than pricing them.
template <class Work>
auto sized_to(std::size_t count, int threads, const Work& work) {
    constexpr std::size_t few = 4096;
    return count <= few ? without_gil([&] { return work(Execution{1}); })
                        : interruptibly(threads, work);
}

template <auto method>
auto for_options(const Pricer& pricer, std::size_t count, const Array& strike, const Array& years,
                 const Flags& is_put, const Flags& is_american, int threads) {
    const auto option_at = option_reader(count, strike, years, is_put, is_american);
    auto found = sized_to(count, threads, [&](const Execution& execution) {
        std::vector<Option> options(count);
        for (std::size_t i = 0; i < count; ++i) {
            options[i] = option_at(i);
        }
        return (pricer.*method)(options, execution);
    });
    return std::pair(to_array(std::move(found.values)), found.missing);
}

std::pair<py::array_t<double>, std::size_t> implied(std::size_t count, const Array& strike,
                                                    const Array& years, const Flags& is_put,
                                                    const Flags& is_american, const Array& price,
                                                    const Array& forward, const Array& discount,
                                                    const Array& spot,
                                                    const DatedPairs& cash_dividends, int threads) {
    const auto option_at = option_reader(count, strike, years, is_put, is_american);
    const Repeated<double> prices(price, count);
    const Repeated<double> forwards(forward, count);
    const Repeated<double> discounts(discount, count);
    const Repeated<double> spots(spot, count);
    auto found = sized_to(count, threads, [&](const Execution& execution) {
        const auto quote_at = [&](std::size_t i) {
            return OptionQuote{option_at(i), prices[i], forwards[i], discounts[i], spots[i]};
        };
        return detail::implied_volatilities(count, quote_at, to_dated(cash_dividends), execution);
    });
    return {to_array(std::move(found.values)), found.missing};
}

Pricer new_pricer(double spot, const std::vector<std::array<double, 5>>& factors,
                  const std::array<double, 3>& jumps, const DatedPairs& rate,
                  const DatedPairs& dividend, const DatedPairs& cash_dividends,
                  const DatedPairs& events) {
    PricingModel model{spot,
                       {},
                       {jumps[0], jumps[1], jumps[2]},
                       to_dated(rate),
                       to_dated(dividend),
                       to_dated(cash_dividends),
                       to_dated(events)};
    for (const auto& [v0, kappa, theta, sigma, rho] : factors) {
        model.factors.push_back({v0, kappa, theta, sigma, rho});
    }
    return Pricer(std::move(model));
}

template <double (Pricer::*figure)(double) const>
py::array_t<double> at_each_time(const Pricer& pricer, const Array& years) {
    std::vector<double> found(years.data(), years.data() + years.size());
    std::ranges::transform(found, found.begin(), [&](double x) { return (pricer.*figure)(x); });
    return to_array(std::move(found));
}

/// The prices and then the variance, each with a row for each time.
py::array_t<double> simulated(const Pricer& pricer, const Array& times, std::size_t paths,
                              std::uint64_t seed, int threads) {
    const auto when = view("times", times);
    detail::check_paths(when, paths);
    py::array_t<double> found({std::size_t{2}, when.size(), paths});
    double* const prices = found.mutable_data();
    run_on_worker(threads, [&](const Execution& execution) {
        detail::simulate_paths(pricer.model(), when, paths, seed, prices,
                               prices + (when.size() * paths), execution);
    });
    return found;
}

/// The mean variance a year that the model expects up to each time.
py::array_t<double> mean_variances(const Pricer& pricer, const Array& years) {
    std::vector<double> found = copy("years", years);
    for (double& x : found) {
        x = detail::total_variance(detail::Expiry(pricer.model(), x).law) / x;
    }
    return to_array(std::move(found));
}

void write_pricer(const Pricer& pricer, std::ostream& text) { pricer.write(text); }

detail::Surface new_surface(const Array& ratios, const Array& years, const DatedPairs& events,
                            std::size_t factors) {
    return {view("ratios", ratios), view("years", years), to_dated(events), factors};
}

/// The volatilities, by row of parameters and option, and their slopes.
std::pair<Array, Array> evaluate_surface(const detail::Surface& surface, const Array& parameters,
                                         int threads) {
    const std::span given(parameters.data(), static_cast<std::size_t>(parameters.size()));
    const std::size_t rows = given.size() / surface.width();
    std::pair found(Array({rows, surface.size()}), Array({rows, surface.size(), surface.width()}));
    double* const volatilities = found.first.mutable_data();
    double* const slopes = found.second.mutable_data();
    sized_to(rows * surface.size(), threads, [&](const Execution& execution) {
        surface.evaluate(given, volatilities, slopes, execution);
        return true;
    });
    return found;
}

py::array_t<double> black_values(const Array& sign, const Array& forward, const Array& strike,
                                 const Array& width) {
    std::vector<double> found = copy("width", width);
    const Repeated<double> signs(sign, found.size());
    const Repeated<double> forwards(forward, found.size());
    const Repeated<double> strikes(strike, found.size());
    for (std::size_t i = 0; i < found.size(); ++i) {
        found[i] = std::isnan(found[i])
                       ? found[i]
                       : baseline::black(signs[i], forwards[i], strikes[i], found[i]);
    }
    return to_array(std::move(found));
}

}  // namespace

void bind_pricing(py::module_& m) {
    py::class_<Pricer> pricer(m, "Pricer");
    pricer
        .def(py::init(&new_pricer), "spot"_a, "factors"_a, "jumps"_a, "rate"_a, "dividend"_a,
             "cash_dividends"_a, "events"_a)
        .def("forwards", &at_each_time<&Pricer::forward>, "years"_a)
        .def("discounts", &at_each_time<&Pricer::discount>, "years"_a)
        .def("mean_variances", &mean_variances, "years"_a)
        .def("write", &to_text<Pricer, write_pricer>)
        .def("greek_names", [](const Pricer& p) { return p.greeks({}).names; })
        .def("paths", &simulated, "times"_a, "paths"_a, "seed"_a, "threads"_a);
    const auto define = [&](const char* name, auto function) {
        pricer.def(name, function, "count"_a, "strike"_a, "years"_a, "is_put"_a, "is_american"_a,
                   "threads"_a);
    };
    define("prices", &for_options<&Pricer::prices>);
    define("volatilities", &for_options<&Pricer::volatilities>);
    define("greeks", &for_options<&Pricer::greeks>);
    py::class_<detail::Surface>(m, "Surface")
        .def(py::init(&new_surface), "ratios"_a, "years"_a, "events"_a, "factors"_a)
        .def("evaluate", &evaluate_surface, "parameters"_a, "threads"_a);
    m.def("usual_smile", [] {
        using namespace detail::usual_smile;
        return std::array{premium, kappa, noise};
    });
    m.def("black", &black_values, "sign"_a, "forward"_a, "strike"_a, "width"_a);
    m.def("implied_volatilities", &implied, "count"_a, "strike"_a, "years"_a, "is_put"_a,
          "is_american"_a, "price"_a, "forward"_a, "discount"_a, "spot"_a, "cash_dividends"_a,
          "threads"_a);
}

}  // namespace hestoncore::bindings
