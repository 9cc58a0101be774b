// When a market is open, how its variance varies over the day and the week, and when its events
// fall. Times are in seconds since 1970 on the market's own clock.
#pragma once

#include <array>
#include <iosfwd>
#include <span>
#include <string>
#include <vector>

#include "hestoncore/tracker.hpp"
#include "model/known.hpp"

namespace hestoncore::detail {

class TextReader;

inline constexpr double day_seconds = 86'400;
/// The kind of `Event` that closes the market for a day.
inline constexpr std::string_view holiday_kind = "holiday";

/// A market's usual week.
struct Hours {
    /// Between rows.
    double step = day_seconds;
    /// With more than this between two intraday rows, the market was closed.
    double pause = 0;
    /// The times of each session's first and last row in turn, from Monday's midnight. Empty if the
    /// market never closes.
    std::vector<double> sessions;
    /// For whoever gives the times: the clock's zone, and one whose summer time is added to that.
    /// Either may be empty.
    std::string zone;
    std::string summer;
};

/// Factors on a step's variance.
struct Pattern {
    /// Each factor of the `day` holds from its time on.
    std::vector<double> times;
    std::vector<double> day;
    /// From Monday on.
    std::array<double, 7> week{1, 1, 1, 1, 1, 1, 1};
    /// These replace the others on the step across such a pause, unless they are zero.
    double night = 0;
    double weekend = 0;
};

struct EventKind {
    std::string name;
    /// Ascending. Each falls in the first step that ends at or after it.
    std::vector<double> times;

    /// The median time between two. Infinite if there are too few to tell.
    [[nodiscard]] double usual_interval() const;
};

struct Timetable {
    [[nodiscard]] bool is_daily() const { return hours.step >= day_seconds; }
    /// The time of a row that is stamped so: for daily prices, its midnight.
    [[nodiscard]] double row_time(double stamp) const;
    /// That of the row to expect after one.
    [[nodiscard]] double next(double time) const;

    [[nodiscard]] Pause pause_between(double from, double to) const;
    [[nodiscard]] double factor(double time, Pause pause) const;
    /// A bit for each kind that has an event after `from`, and up to `to`.
    [[nodiscard]] std::uint8_t events_between(double from, double to) const;
    /// The time from which some kind that recurs is due once more than it is scheduled. If such a
    /// kind has no event after `now`, that is `now`. Infinite without events.
    [[nodiscard]] double scheduled_until(double now) const;

    /// Adds the events that fall after `now`, which may be NaN, as `Tracker::schedule` says.
    void add(std::span<const Event> events, double now);
    /// Throws InputError unless the lists are in order, and the numbers possible.
    void validate() const;

    Hours hours;
    Pattern pattern;
    std::vector<EventKind> kinds;
    /// Their midnights, ascending.
    std::vector<double> holidays;
};

void write_timetable(const Timetable& timetable, std::ostream& text);
Timetable read_timetable(TextReader& text);

}  // namespace hestoncore::detail
