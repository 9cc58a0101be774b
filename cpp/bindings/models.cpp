#include "models.hpp"

#include "base/checks.hpp"
#include "bindings.hpp"
#include "model/simulate.hpp"

namespace hestoncore::bindings {

Models::Models(const Arrays& parameters, double dt, std::optional<double> v0) {
    const auto count = parameters.empty() ? 0 : parameters.begin()->second.size();
    all.assign(static_cast<std::size_t>(count), Model{{}, dt, v0});
    for (const auto& [name, values] : parameters) {
        if (values.size() != count) {
            detail::refuse(name, " must have ", count, " values, but has ", values.size());
        }
        const double* value = values.data();
        for (detail::FullModel& model : all) {
            if (!model.set(name, *value++)) {
                detail::refuse("no model has a parameter '", name, "'");
            }
        }
    }
}

const detail::FullModel& Models::only() const {
    detail::require_count("the number of models", all.size(), 1, 1);
    return all[0];
}

detail::Rows to_rows(const Array& close, const Arrays& columns) {
    detail::Rows rows(view("prices", close));
    for (const auto& [name, values] : columns) {
        rows.add(name, view(name.c_str(), values));
    }
    return rows;
}

detail::Measured to_measured(const Arrays& measured) {
    detail::Measured result;
    for (const auto& [part, values] : measured) {
        result.add(part, view(part.c_str(), values));
    }
    return result;
}

std::vector<Event> to_events(const EventList& given) {
    std::vector<Event> events;
    events.reserve(given.size());
    for (const auto& [time, after_close, kind] : given) {
        events.push_back(
            {std::chrono::local_seconds(std::chrono::seconds(time)), after_close, kind});
    }
    return events;
}

namespace {

/// Each part's parameters with their limits, those that may be left out, and whether each column
/// that it reads is a price.
Record describe_parts() {
    constexpr std::array roles{"shock", "noise", "measurement", "scale"};
    Record described;
    for (const detail::PartInfo& part : detail::parts()) {
        Record limits;
        py::list optional;
        for (const auto& [name, least, most, absent] : part.parameters) {
            if (!std::isnan(absent)) {
                optional.append(name);
            }
            limits.add(std::string(name), py::make_tuple(least, most));
        }
        Record columns;
        for (const auto& [name, is_price] : part.columns) {
            columns.add(std::string(name), py::bool_(is_price));
        }
        described.add(std::string(part.name),
                      Record()
                          .add("limits", limits)
                          .add("optional", optional)
                          .add("columns", columns)
                          .add("role", py::str(roles.at(static_cast<std::size_t>(part.role)))));
    }
    return described;
}

void validate_models(const Models& models, bool with_step) {
    for (const detail::FullModel& model : models.all) {
        with_step ? validate(model) : validate(model.params);
        detail::validate_parts(model);
    }
}

Record simulate_model(const Models& model, std::size_t steps, std::uint64_t seed,
                      const std::optional<KnownArray>& given) {
    const auto known = view(given);
    auto path =
        without_gil([&] { return detail::simulate_path(model.only(), steps, seed, known); });
    return Record()
        .add("log_returns", std::move(path.log_returns))
        .add("variance", std::move(path.variance))
        .add("jumps", std::move(path.jumps))
        .add("implied", std::move(path.implied));
}

}  // namespace

void bind_models(py::module_& m) {
    PYBIND11_NUMPY_DTYPE(detail::Known, events, after_events, pause, log2_season, implied_age,
                         log2_implied);
    py::class_<Models>(m, "Models")
        .def(py::init<const Arrays&, double, std::optional<double>>(), "parameters"_a, "dt"_a,
             "v0"_a = py::none())
        .def("validate", &validate_models, "with_step"_a);
    py::class_<Data>(m, "Observations")
        .def(py::init<Array, Arrays, std::optional<KnownArray>>(), "log_returns"_a,
             "measured"_a = Arrays{}, "known"_a = py::none());
    py::implicitly_convertible<Array, Data>();
    m.def("parts", &describe_parts);
    m.attr("max_step_growth") = max_step_growth;
    m.def("simulate", &simulate_model, "model"_a, "steps"_a, "seed"_a, "known"_a = py::none());
}

}  // namespace hestoncore::bindings
