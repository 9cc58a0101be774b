// Trackers and forecasts. Long work runs on a copy, so that Python threads cannot race on one.
#include <pybind11/stl.h>

#include <sstream>
#include <tuple>

#include "bindings.hpp"
#include "parallel.hpp"

namespace hestoncore::bindings {
namespace {

template <class Law>
auto risk_of(const Law& law, double level, bool is_long) {
    const Risk r = without_gil(
        [&] { return law.risk(level, is_long ? Side::long_position : Side::short_position); });
    return std::tuple(r.value_at_risk, r.value_at_risk_error, r.expected_shortfall,
                      r.expected_shortfall_error);
}

template <class Owner>
auto array_of(std::vector<double> Owner::* field) {
    return [field](const Owner& owner) { return to_array(std::vector(owner.*field)); };
}

void bind_tracker(const py::module_& m) {
    py::class_<Tracker>(m, "Tracker")
        .def(py::init([](const Array& rows, double dt, std::optional<double> v0,
                         std::size_t particles, std::uint64_t seed) {
                 auto models = to_models(rows, dt);
                 for (Model& model : models) {
                     model.v0 = v0;
                 }
                 return without_gil([&] { return Tracker(models, {particles, seed}); });
             }),
             "parameters"_a, "dt"_a, "v0"_a, "particles"_a, "seed"_a)
        .def("update", &Tracker::update, "price"_a)
        .def(
            "after",
            [](Tracker copy, const Array& given) {
                const auto prices = view("prices", given);
                run_on_worker(1, [&](const Execution& execution) {
                    for (const double price : prices) {
                        detail::poll(execution);
                        copy.update(price);
                    }
                });
                return copy;
            },
            "prices"_a)
        .def_property_readonly("variance", &Tracker::variance)
        .def_property_readonly("jump_probability", &Tracker::jump_probability)
        .def_property_readonly("price", &Tracker::price)
        .def_property_readonly("dt", [](const Tracker& tracker) { return tracker.models()[0].dt; })
        .def("write",
             [](const Tracker& tracker) {
                 std::ostringstream text;
                 tracker.write(text);
                 return py::bytes(text.str());
             })
        .def_static(
            "read",
            [](const py::bytes& data) {
                std::istringstream text(static_cast<std::string>(data));
                return Tracker::read(text);
            },
            "text"_a);
}

}  // namespace

void bind_risk(py::module_& m) {
    bind_tracker(m);
    py::class_<NextReturn>(m, "NextReturn")
        .def(py::init<const Tracker&>(), "tracker"_a)
        .def("risk", &risk_of<NextReturn>, "level"_a, "is_long"_a);
    py::class_<Forecast>(m, "Forecast")
        .def(py::init([](Tracker copy, std::size_t horizon, std::size_t paths,
                         std::size_t scenarios, std::uint64_t seed, int threads) {
                 return interruptibly(threads, [&](const Execution& execution) {
                     return forecast(copy, {horizon, paths, scenarios, seed}, execution);
                 });
             }),
             "tracker"_a, "horizon"_a, "paths"_a, "scenarios"_a, "seed"_a, "threads"_a)
        .def("risk", &risk_of<Forecast>, "level"_a, "is_long"_a)
        .def("volatility", array_of(&Forecast::volatility))
        .def("volatility_bands", array_of(&Forecast::volatility_bands))
        .def("return_bands", array_of(&Forecast::return_bands))
        .def("scenario_returns", array_of(&Forecast::scenario_returns))
        .def("scenario_variance", array_of(&Forecast::scenario_variance));
    m.def(
        "track_record",
        [](Tracker copy, const Array& given, const std::vector<double>& levels, bool is_long) {
            const auto prices = view("prices", given);
            const Side side = is_long ? Side::long_position : Side::short_position;
            auto r = interruptibly(1, [&](const Execution& execution) {
                return track_record(std::move(copy), prices, levels, side, execution);
            });
            return std::tuple(to_array(std::move(r.volatility)), to_array(std::move(r.log_density)),
                              to_array(std::move(r.probability_below)),
                              to_array(std::move(r.value_at_risk)),
                              to_array(std::move(r.expected_shortfall)));
        },
        "tracker"_a, "prices"_a, "levels"_a, "is_long"_a);
}

}  // namespace hestoncore::bindings
