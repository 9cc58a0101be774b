#include "model/known_reader.hpp"

#include <cmath>

#include "base/checks.hpp"
#include "base/text.hpp"

namespace hestoncore::detail {

double KnownReader::time_of(double stamp) const {
    if (!timetable) {
        return no_time;
    }
    return std::isfinite(stamp) ? timetable->row_time(stamp) : timetable->next(row_time);
}

Known KnownReader::next(double stamp) const {
    Known known = carried;
    if (const double time = time_of(stamp); !std::isnan(time)) {
        known.events = timetable->events_between(price_time, time);
        known.pause = timetable->pause_between(step_time, time);
        known.log2_season = static_cast<float>(std::log2(timetable->factor(time, known.pause)));
    }
    return known;
}

void KnownReader::pass_row(double stamp) { row_time = time_of(stamp); }

void KnownReader::pass_step(double stamp) {
    pass_row(stamp);
    step_time = row_time;
    carried.after_events = 0;
    carried.implied_age += carried.implied_age < 0 ? 0 : 1;
}

void KnownReader::pass_price(double stamp, double implied) {
    pass_step(stamp);
    if (timetable) {
        carried.after_events = timetable->events_between(price_time, row_time);
        // When the clocks go back, no event comes twice.
        price_time = std::fmax(price_time, row_time);
    }
    if (implied > 0 && std::isfinite(implied)) {
        carried.implied_age = 0;
        carried.log2_implied = static_cast<float>(std::log2(implied));
    }
}

Known KnownReader::advance() {
    const Known known = next();
    pass_price(no_time, std::nan(""));
    return known;
}

void KnownReader::schedule(std::span<const Event> events) {
    auto changed = std::make_shared<Timetable>(timetable ? *timetable : Timetable{});
    changed->add(events, price_time);
    if (timetable) {
        timetable = std::move(changed);
    }
}

bool KnownReader::is_scheduled(std::size_t horizon) const {
    if (!timetable || timetable->kinds.empty()) {
        return true;
    }
    const double until = timetable->scheduled_until(price_time);
    double time = row_time;
    for (std::size_t step = 0; step < horizon && time < until; ++step) {
        time = timetable->next(time);
    }
    return time < until;
}

void write_known(const KnownReader& reader, std::ostream& text) {
    text.precision(std::numeric_limits<double>::max_digits10);
    text << "\nimplied " << reader.carried.log2_implied << ' ' << reader.carried.implied_age
         << "\ntimetable " << (reader.timetable != nullptr);
    if (reader.timetable) {
        text << "\nafter_events " << unsigned{reader.carried.after_events} << "\nlatest";
        for (const double time : {reader.row_time, reader.step_time, reader.price_time}) {
            write_or_absent(text, time);
        }
        write_timetable(*reader.timetable, text);
    }
}

KnownReader read_known(TextReader& text) {
    KnownReader reader;
    reader.carried.log2_implied = text.field<float>("implied");
    reader.carried.implied_age = text.value<float>("implied");
    if (text.field<bool>("timetable")) {
        const auto after = text.field<std::size_t>("after_events");
        require_count("after_events", after, 0, (1U << max_event_kinds) - 1);
        reader.carried.after_events = static_cast<std::uint8_t>(after);
        text.expect("latest");
        for (double* time : {&reader.row_time, &reader.step_time, &reader.price_time}) {
            *time = text.value_or_nan("latest");
        }
        reader.timetable = std::make_shared<Timetable>(read_timetable(text));
    }
    return reader;
}

}  // namespace hestoncore::detail
