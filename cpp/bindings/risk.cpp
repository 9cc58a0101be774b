// Trackers and forecasts. Long work runs on a copy, so that Python threads cannot race on one.
#include "base/parallel.hpp"
#include "bindings.hpp"
#include "models.hpp"
#include "risk/tracker/track_record.hpp"

namespace hestoncore::bindings {
namespace {

using detail::TrackerState;

Side side_of(bool is_long) { return is_long ? Side::long_position : Side::short_position; }

/// The public `NextReturn` is made from a public tracker.
struct NextLaw {
    explicit NextLaw(const TrackerState& tracker) : mixture(tracker.next_return()) {}

    std::shared_ptr<const detail::ReturnMixture> mixture;
};

Record next_risk(const NextLaw& law, double level, bool is_long) {
    return risk_record(without_gil([&] { return law.mixture->risk(level, side_of(is_long)); }));
}

Record simulated_risk(const Forecast& ahead, double level, bool is_long) {
    return risk_record(
        without_gil([&] { return detail::path_risk(ahead, level, side_of(is_long)); }));
}

TrackerState new_tracker(const Models& models, std::size_t particles, std::uint64_t seed) {
    return without_gil([&] { return TrackerState(models.all, {particles, seed}); });
}

TrackerState tracker_after(TrackerState copy, const Array& close, const Arrays& columns) {
    const detail::Rows rows = to_rows(close, columns);
    run_on_worker(1, [&](const Execution& execution) {
        for (std::size_t k = 0; k < rows.size(); ++k) {
            detail::poll(execution);
            copy.update(rows[k]);
        }
    });
    return copy;
}

/// Each parameter's value in each model, with NaN for a part that the model lacks.
Record tracked_values(const TrackerState& tracker) {
    std::vector<std::vector<detail::FullModel::Named>> models;
    models.reserve(tracker.base_models.size());
    for (std::size_t model = 0; model < tracker.base_models.size(); ++model) {
        models.push_back(tracker.parameters(model));
    }
    Record values;
    for (std::size_t i = 0; i < models[0].size(); ++i) {
        values.add(std::string(models[0][i].name),
                   to_array(gather(models, [i](const auto& own) { return own[i].value; })));
    }
    return values;
}

/// Draws of the variance where the next return starts, a row for each model.
py::array variance_draws(const TrackerState& tracker, std::size_t each) {
    // The paths start from evenly spaced particles, and there is a least number of them.
    constexpr std::size_t paths_each = 100;
    const std::size_t models = tracker.base_models.size();
    const auto paths = tracker.paths({.horizon = 1, .paths = models * std::max(each, paths_each)});
    std::vector<double> found(models * each);
    for (std::size_t i = 0; i < found.size(); ++i) {
        found[i] = paths->next_variance(paths->evenly_spaced(i, found.size()));
    }
    return to_table(std::move(found), each);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the copy is made while the GIL is held.
Forecast look_ahead(TrackerState copy, std::size_t horizon, std::size_t paths,
                    std::size_t scenarios, std::uint64_t seed, int threads) {
    return interruptibly(threads, &TrackerState::forecast, copy,
                         ForecastSettings{horizon, paths, scenarios, seed});
}

Record forecast_tables(const Forecast& ahead) {
    const std::size_t horizon = ahead.volatility.size();
    const std::size_t levels = Forecast::band_levels.size();
    return Record()
        .add("volatility", ahead.volatility)
        .add("volatility_bands", to_table(std::vector(ahead.volatility_bands), levels))
        .add("return_bands", to_table(std::vector(ahead.return_bands), levels))
        .add("scenario_returns", to_table(std::vector(ahead.scenario_returns), horizon))
        .add("scenario_variance", to_table(std::vector(ahead.scenario_variance), horizon));
}

Record run_track_record(TrackerState copy, const Array& close, const Arrays& columns,
                        const Array& levels, bool is_long) {
    const detail::Rows rows = to_rows(close, columns);
    const auto probabilities = view("levels", levels);
    auto [r, shares] = interruptibly(1, [&](const Execution& execution) {
        return detail::record_forecasts(copy, rows, probabilities, side_of(is_long), execution);
    });
    return Record()
        .add("tracker", py::cast(std::move(copy)))
        .add("share_at_bound", std::move(shares))
        .add("volatility", std::move(r.volatility))
        .add("log_density", std::move(r.log_density))
        .add("probability_below", std::move(r.probability_below))
        .add("value_at_risk", to_table(std::move(r.value_at_risk), probabilities.size()))
        .add("expected_shortfall", to_table(std::move(r.expected_shortfall), probabilities.size()));
}

}  // namespace

void bind_risk(const py::module_& m) {
    py::class_<Forecast>(m, "Forecast")
        .def("risk", &simulated_risk, "level"_a, "is_long"_a)
        .def("tables", &forecast_tables);
    py::class_<TrackerState>(m, "Tracker")
        .def(py::init(&new_tracker), "models"_a, "particles"_a, "seed"_a)
        .def(
            "update", [](TrackerState& tracker, double price) { tracker.update(price); }, "price"_a)
        .def("copy", [](const TrackerState& tracker) { return tracker; })
        .def("after", &tracker_after, "prices"_a, "columns"_a)
        .def("forecast", &look_ahead, "horizon"_a, "paths"_a, "scenarios"_a, "seed"_a, "threads"_a)
        .def("track_record", &run_track_record, "prices"_a, "columns"_a, "levels"_a, "is_long"_a)
        .def_property_readonly(
            "variance", +[](const TrackerState& t) { return t.latest.variance; })
        .def_property_readonly(
            "jump_probability", +[](const TrackerState& t) { return t.latest.jump_probability; })
        .def_property_readonly(
            "dt", +[](const TrackerState& t) { return t.base_models[0].dt; })
        .def("values", &tracked_values)
        .def("variance_draws", &variance_draws, "each"_a)
        .def_property_readonly("current_variance", &TrackerState::current_variance)
        .def_property_readonly("is_continuous", &TrackerState::is_continuous)
        .def_property_readonly(
            "price", +[](const TrackerState& t) { return t.reader.close; })
        .def_property(
            "reader", +[](const TrackerState& t) { return t.reader; },
            +[](TrackerState& t, const detail::StepReader& reader) { t.reader = reader; })
        .def(
            "surprise", +[](const TrackerState& t, double price) { return t.surprise(price); },
            "price"_a)
        .def("write", &to_text<TrackerState, detail::write_tracker>)
        .def_static("read", &from_text<detail::read_tracker>, "text"_a);
    py::class_<NextLaw>(m, "NextReturn")
        .def(py::init<const TrackerState&>(), "tracker"_a)
        .def("risk", &next_risk, "level"_a, "is_long"_a);
}

}  // namespace hestoncore::bindings
