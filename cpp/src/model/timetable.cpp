#include "model/timetable.hpp"

#include <algorithm>
#include <cmath>

#include "base/checks.hpp"
#include "base/text.hpp"

namespace hestoncore::detail {
namespace {

constexpr double week_seconds = 7 * day_seconds;
/// 1970 began on a Thursday.
constexpr double first_monday = 4 * day_seconds;
/// A pause that is longer than this holds a whole day without trading.
constexpr double longest_night = 1.25 * day_seconds;
/// A new date within this share of the usual interval of a scheduled one is that event, moved.
constexpr double same_event = 1.0 / 3;
constexpr std::size_t longest_list = 10'000'000;

double within(double time, double period) { return time - (period * std::floor(time / period)); }
double midnight(double time) { return time - within(time, day_seconds); }
double time_of_week(double time) { return within(time - first_monday, week_seconds); }

void merge(std::vector<double>& times, std::span<const double> further) {
    times.insert(times.end(), further.begin(), further.end());
    std::ranges::sort(times);
    times.erase(std::ranges::unique(times).begin(), times.end());
}

void write_list(std::ostream& text, const char* name, std::span<const double> values) {
    text << "\ncount " << values.size();
    write_row(text, name, values);
}

std::vector<double> read_list(TextReader& text, const char* name) {
    const auto count = text.field<std::size_t>("count");
    require_count("a list's length", count, 0, longest_list);
    std::vector<double> values(count);
    text.row(name, std::span(values), -1e15, 1e15);
    return values;
}

}  // namespace

double EventKind::usual_interval() const {
    if (times.size() < 3) {
        return HUGE_VAL;
    }
    std::vector<double> intervals(times.size() - 1);
    std::transform(times.begin() + 1, times.end(), times.begin(), intervals.begin(), std::minus{});
    const auto middle = intervals.begin() + (std::ssize(intervals) / 2);
    std::ranges::nth_element(intervals, middle);
    return *middle;
}

double Timetable::row_time(double stamp) const { return is_daily() ? midnight(stamp) : stamp; }

double Timetable::next(double time) const {
    const std::vector<double>& edges = hours.sessions;
    for (time += hours.step;; time = midnight(time) + day_seconds) {
        if (!edges.empty()) {
            // Sessions' first rows have the even places.
            const double own = time_of_week(time);
            const auto edge = std::ranges::lower_bound(edges, own);
            if ((edge - edges.begin()) % 2 == 0) {
                time += (edge == edges.end() ? edges[0] + week_seconds : *edge) - own;
            }
        }
        if (!std::isfinite(time) || !std::ranges::binary_search(holidays, midnight(time))) {
            return time;
        }
    }
}

Pause Timetable::pause_between(double from, double to) const {
    if (is_daily() || !(to - from > hours.pause)) {
        return Pause::none;
    }
    return to - from > longest_night ? Pause::weekend : Pause::night;
}

double Timetable::factor(double time, Pause pause) const {
    if (pause == Pause::weekend && pattern.weekend > 0) {
        return pattern.weekend;
    }
    if (pause != Pause::none && pattern.night > 0) {
        return pattern.night;
    }
    const double weekday =
        pattern.week.at(static_cast<std::size_t>(time_of_week(time) / day_seconds) % 7);
    if (pattern.day.empty()) {
        return weekday;
    }
    const auto later = std::ranges::upper_bound(pattern.times, within(time, day_seconds));
    const auto count = static_cast<std::size_t>(later - pattern.times.begin());
    return weekday * pattern.day[std::max<std::size_t>(count, 1) - 1];
}

std::uint8_t Timetable::events_between(double from, double to) const {
    unsigned bits = 0;
    for (std::size_t kind = 0; kind < kinds.size(); ++kind) {
        const auto first = std::ranges::upper_bound(kinds[kind].times, from);
        bits |= first != kinds[kind].times.end() && *first <= to ? 1U << kind : 0;
    }
    return static_cast<std::uint8_t>(bits);
}

double Timetable::scheduled_until(double now) const {
    double until = HUGE_VAL;
    for (const EventKind& kind : kinds) {
        const double interval = kind.usual_interval();
        if (&kind == kinds.data() || std::isfinite(interval)) {
            const bool has_next = !kind.times.empty() && kind.times.back() > now;
            until = std::min(until, has_next ? kind.times.back() + interval : now);
        }
    }
    return until;
}

void Timetable::add(std::span<const Event> events, double now) {
    std::vector<std::vector<double>> added(kinds.size());
    std::vector<double> closed;
    for (const auto& [when, after_close, name] : events) {
        const auto stamp = static_cast<double>(when.time_since_epoch().count());
        const auto kind =
            name.empty() ? kinds.begin() : std::ranges::find(kinds, name, &EventKind::name);
        const double time = after_close ? midnight(stamp) + day_seconds : row_time(stamp);
        if (name == holiday_kind) {
            closed.push_back(midnight(stamp));
        } else if (kind == kinds.end()) {
            refuse("the model has no events", name.empty() ? "" : " of the kind '" + name + "'");
        } else if (!(time <= now)) {
            added[static_cast<std::size_t>(kind - kinds.begin())].push_back(time);
        }
    }
    merge(holidays, closed);
    for (std::size_t i = 0; i < kinds.size(); ++i) {
        const double reach = same_event * kinds[i].usual_interval();
        std::erase_if(kinds[i].times, [&](double old) {
            return old > now && std::isfinite(reach) &&
                   std::ranges::any_of(added[i],
                                       [&](double time) { return std::abs(time - old) < reach; });
        });
        merge(kinds[i].times, added[i]);
    }
}

void Timetable::validate() const {
    require_positive("the time between rows", hours.step);
    for (const double factor : pattern.day) {
        require_positive("the pattern's factors", factor);
    }
    require_positive("the pattern's factors", pattern.week);
    require_non_negative("the pattern's factors", std::min(pattern.night, pattern.weekend));
    require_count("the kinds of event", kinds.size(), 0, max_event_kinds);
    const std::vector<double>& edges = hours.sessions;
    const bool is_sound = edges.size() % 2 == 0 && pattern.times.size() == pattern.day.size() &&
                          (edges.empty() || (edges.front() >= 0 && edges.back() < week_seconds)) &&
                          std::ranges::is_sorted(edges) && std::ranges::is_sorted(pattern.times) &&
                          std::ranges::is_sorted(holidays) &&
                          std::ranges::all_of(kinds, std::ranges::is_sorted, &EventKind::times);
    if (!is_sound) {
        refuse("the timetable is damaged: its times are out of order");
    }
}

void write_timetable(const Timetable& timetable, std::ostream& text) {
    const auto& [hours, pattern, kinds, holidays] = timetable;
    text << "\nstep " << hours.step << "\npause " << hours.pause;
    write_list(text, "sessions", hours.sessions);
    text << "\nclock " << std::quoted(hours.zone) << ' ' << std::quoted(hours.summer);
    write_list(text, "holidays", holidays);
    write_list(text, "times", pattern.times);
    write_row<double>(text, "day", pattern.day);
    write_row<double>(text, "week", pattern.week);
    text << "\nnight " << pattern.night << "\nweekend " << pattern.weekend << "\nkinds "
         << kinds.size();
    for (const EventKind& kind : kinds) {
        text << "\nkind " << std::quoted(kind.name);
        write_list(text, "events", kind.times);
    }
}

Timetable read_timetable(TextReader& text) {
    Timetable timetable;
    auto& [hours, pattern, kinds, holidays] = timetable;
    hours = {text.field<double>("step"),
             text.field<double>("pause"),
             read_list(text, "sessions"),
             {},
             {}};
    text.expect("clock");
    hours.zone = text.quoted("clock");
    hours.summer = text.quoted("clock");
    holidays = read_list(text, "holidays");
    pattern.times = read_list(text, "times");
    pattern.day.resize(pattern.times.size());
    text.row("day", std::span(pattern.day), 0, HUGE_VAL);
    text.row<double>("week", pattern.week, 0, HUGE_VAL);
    pattern.night = text.field<double>("night");
    pattern.weekend = text.field<double>("weekend");
    const auto count = text.field<std::size_t>("kinds");
    require_count("the kinds of event", count, 0, max_event_kinds);
    for (std::size_t i = 0; i < count; ++i) {
        text.expect("kind");
        kinds.push_back({text.quoted("kind"), read_list(text, "events")});
    }
    timetable.validate();
    return timetable;
}

}  // namespace hestoncore::detail
