// A market's timetable. It never changes: each method gives another.
#include "model/timetable.hpp"

#include "base/text.hpp"
#include "bindings.hpp"
#include "models.hpp"

namespace hestoncore::bindings {
namespace {

using detail::Timetable;

Timetable new_timetable(double step, double pause, const Array& sessions, const std::string& zone,
                        const std::string& summer) {
    Timetable timetable{{step, pause, copy("sessions", sessions), zone, summer}, {}, {}, {}};
    timetable.validate();
    return timetable;
}

Timetable with_pattern(Timetable timetable, const Array& times, const Array& day,
                       const std::array<double, 7>& week, double night, double weekend) {
    timetable.pattern = {copy("times", times), copy("day", day), week, night, weekend};
    timetable.validate();
    return timetable;
}

Record pattern_of(const Timetable& timetable) {
    const auto& [times, day, week, night, weekend] = timetable.pattern;
    return Record()
        .add("times", times)
        .add("day", day)
        .add("week", py::cast(week))
        .add("night", night)
        .add("weekend", weekend);
}

Timetable with_kinds(Timetable timetable, const std::vector<std::string>& names) {
    timetable.kinds.clear();
    for (const std::string& name : names) {
        timetable.kinds.push_back({name, {}});
    }
    timetable.validate();
    return timetable;
}

Timetable with_events(Timetable timetable, const EventList& events, double now) {
    timetable.add(to_events(events), now);
    return timetable;
}

Record events_by_kind(const Timetable& timetable) {
    Record found;
    for (const auto& [name, times] : timetable.kinds) {
        found.add(name, times);
    }
    return found;
}

double time_after(const Timetable& timetable, double time, std::size_t steps) {
    for (std::size_t step = 0; step < steps; ++step) {
        time = timetable.next(time);
    }
    return time;
}

py::bytes timetable_text(const Timetable& timetable) {
    std::ostringstream text = detail::exact_text();
    detail::write_timetable(timetable, text);
    return text.str();
}

Timetable timetable_from(const py::bytes& data) {
    std::istringstream stream(static_cast<std::string>(data));
    detail::TextReader text(stream, "timetable");
    return detail::read_timetable(text);
}

}  // namespace

void bind_timetable(const py::module_& m) {
    m.attr("max_event_kinds") = detail::max_event_kinds;
    m.attr("holiday_kind") = detail::holiday_kind;
    py::class_<Timetable>(m, "Timetable")
        .def(py::init(&new_timetable), "step"_a, "pause"_a, "sessions"_a, "zone"_a, "summer"_a)
        .def("with_pattern", &with_pattern, "times"_a, "day"_a, "week"_a, "night"_a, "weekend"_a)
        .def("with_kinds", &with_kinds, "names"_a)
        .def("with_events", &with_events, "events"_a, "now"_a)
        .def("after", &time_after, "time"_a, "steps"_a)
        .def_property_readonly(
            "sessions", +[](const Timetable& t) { return t.hours.sessions; })
        .def_property_readonly("is_daily", &Timetable::is_daily)
        .def_property_readonly(
            "clock", +[](const Timetable& t) { return std::pair(t.hours.zone, t.hours.summer); })
        .def_property_readonly("pattern", &pattern_of)
        .def_property_readonly("events", &events_by_kind)
        .def("write", &timetable_text)
        .def_static("read", &timetable_from, "text"_a)
        .def(py::pickle(&timetable_text, &timetable_from));
}

}  // namespace hestoncore::bindings
