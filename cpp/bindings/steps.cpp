// The step reader. It never changes: reading gives another.
#include "bindings.hpp"
#include "model/step_reader.hpp"
#include "models.hpp"

namespace hestoncore::bindings {
namespace {

using detail::StepReader;
using Kind = detail::Step::Kind;

/// Replaces the price that the next return is measured from, and any timetable that is given.
StepReader reader_at(StepReader reader, std::optional<double> close,
                     const std::optional<detail::Timetable>& timetable) {
    reader.close = close;
    if (timetable) {
        reader.known.timetable = std::make_shared<detail::Timetable>(*timetable);
    }
    return reader;
}

StepReader new_reader(const std::vector<std::string>& parts, bool skips_unchanged,
                      const std::optional<detail::Timetable>& timetable) {
    StepReader reader = reader_at({.skips_unchanged = skips_unchanged}, std::nullopt, timetable);
    for (const std::string& part : parts) {
        reader.parts |= 1U << detail::find_part(part);
    }
    return reader;
}

std::vector<std::string> part_names(const StepReader& reader) {
    std::vector<std::string> names;
    for (std::size_t part = 0; part < detail::parts().size(); ++part) {
        if (detail::includes(reader.parts, part)) {
            names.emplace_back(detail::parts()[part].name);
        }
    }
    return names;
}

StepReader reader_with(StepReader reader, const EventList& events) {
    reader.known.schedule(to_events(events));
    return reader;
}

std::optional<detail::Timetable> timetable_of(const StepReader& reader) {
    return reader.known.timetable ? std::optional(*reader.known.timetable) : std::nullopt;
}

/// The time of each step ahead, and what is known of it.
Record steps_ahead(const StepReader& reader, std::size_t horizon) {
    detail::KnownReader ahead = reader.known;
    std::vector<double> times(horizon);
    std::vector<detail::Known> known(horizon);
    for (std::size_t step = 0; step < horizon; ++step) {
        known[step] = ahead.advance();
        times[step] = ahead.row_time;
    }
    return Record().add("times", std::move(times)).add("known", std::move(known));
}

/// `unchanged` and `is_step` have an entry for each row, and the observations for each step.
Record read_rows(StepReader reader, const Array& close, const Arrays& columns) {
    const detail::Rows rows = to_rows(close, columns);
    std::map<std::size_t, std::vector<double>> measured;
    for (std::size_t part = 0; part < detail::parts().size(); ++part) {
        if (detail::includes(reader.parts, part) && detail::parts()[part].measure != nullptr) {
            measured[part].reserve(rows.size());
        }
    }
    std::vector<double> log_returns;
    log_returns.reserve(rows.size());
    const bool has_scale = reader.has_scale();
    std::vector<detail::Known> known;
    std::vector<std::int64_t> unchanged(rows.size());
    std::vector<std::uint8_t> is_step(rows.size());
    for (std::size_t k = 0; k < rows.size(); ++k) {
        const detail::Step step = reader.read(rows[k]);
        unchanged[k] = static_cast<std::int64_t>(reader.unchanged);
        if (step.kind == Kind::observed || step.kind == Kind::unchanged) {
            is_step[k] = 1;
            log_returns.push_back(step.observation.log_return);
            if (has_scale) {
                known.push_back(step.observation.known);
            }
            for (auto& [part, values] : measured) {
                values.push_back(step.observation.measurements[part]);
            }
        }
    }
    Record by_part;
    for (auto& [part, values] : measured) {
        by_part.add(std::string(detail::parts()[part].name), std::move(values));
    }
    return Record()
        .add("reader", py::cast(reader))
        .add("log_returns", std::move(log_returns))
        .add("measured", by_part)
        .add("known", std::move(known))
        .add("is_step", std::move(is_step))
        .add("unchanged", std::move(unchanged));
}

}  // namespace

void bind_steps(const py::module_& m) {
    m.attr("same_price") = detail::same_price;
    py::class_<StepReader>(m, "StepReader")
        .def(py::init(&new_reader), "parts"_a, "skips_unchanged"_a = false,
             "timetable"_a = py::none())
        .def("at", &reader_at, "close"_a, "timetable"_a = py::none())
        .def("with_events", &reader_with, "events"_a)
        .def("ahead", &steps_ahead, "horizon"_a)
        .def(
            "is_scheduled",
            +[](const StepReader& r, std::size_t horizon) { return r.known.is_scheduled(horizon); },
            "horizon"_a)
        .def_property_readonly("timetable", &timetable_of)
        .def_property_readonly(
            "time", +[](const StepReader& r) { return r.known.price_time; })
        .def_property_readonly(
            "implied_age", +[](const StepReader& r) { return r.known.carried.implied_age; })
        .def("read", &read_rows, "prices"_a, "columns"_a)
        .def_property_readonly("parts", &part_names)
        .def_readonly("skips_unchanged", &StepReader::skips_unchanged)
        .def_readonly("unchanged", &StepReader::unchanged);
}

}  // namespace hestoncore::bindings
