"""Bringing the core's tracker up to the end of a series, and what it lacks to go on."""

from __future__ import annotations

import math

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Values
from hestoncore._market import calendar
from hestoncore._market.known import hours, implied
from hestoncore._market.known.events import Events
from hestoncore._market.series import PriceSeries
from hestoncore._market.steps import read
from hestoncore._model.diffusion import native_diffusions
from hestoncore._model.figures import half_life
from hestoncore._model.params import native_models

#: A tracker's usual size: the draws that it follows, and the particles of each.
DRAWS, PARTICLES = 32, 1000
#: A series' last prices are replayed: at least this many, and this many of the variance's
#: half-lives.
_FEWEST_REPLAYED, _HALF_LIVES = 500, 12
#: An event is overdue after this many of its kind's usual intervals.
_LATE = 1.25


def following(
    values: Values,
    series: PriceSeries,
    particles: int,
    seed: int,
    *,
    continuous: bool = False,
    skips_unchanged: bool = False,
    spare: int = 0,
) -> _core.Tracker:
    """Start where a series ends, or `spare` rows before, with a filter for each set of values."""
    steps = _HALF_LIVES * half_life(np.median(values["kappa"])) / series.dt
    first = max(len(series.prices) - int(np.clip(steps, _FEWEST_REPLAYED, 2**62)), 0)
    end = len(series.prices) - spare
    first = first if first < end else max(end - _FEWEST_REPLAYED, 0)
    if continuous:
        tracker = native_diffusions("heston", values, series.dt).tracker()
    else:
        tracker = _core.Tracker(native_models(values, series.dt), particles, seed)
    # The filters forget the early rows, but the reader must have seen them all.
    reader = _core.StepReader(tracker.reader.parts, skips_unchanged, series.timetable)
    tracker.reader = read(reader, series[: first + 1])[0]
    return after(tracker, series[first + 1 : end])


def after(tracker: _core.Tracker, rows: PriceSeries) -> _core.Tracker:
    """Return a copy that has taken further rows."""
    return tracker.after(rows.prices, rows.columns) if len(rows.prices) else tracker.copy()


def scheduled(reader: _core.StepReader, events: Events, dt: float) -> _core.StepReader:
    """Return a copy that knows of further events."""
    return reader.with_events(events.for_schedule(reader.timetable, dt, reader.time))


def blind_spots(reader: _core.StepReader, horizon: int, dt: float) -> list[str]:
    """Say what a forecast over so many steps should know in advance, and does not."""
    messages, timetable = [], reader.timetable
    if timetable is not None and math.isnan(reader.time):
        messages.append(
            "no price has had a date, so the forecast cannot place events or the pattern"
        )
    elif timetable is not None and not reader.is_scheduled(horizon):
        ends = [x[-1] for x in timetable.events.values() if len(x)]
        last = f" at {calendar.describe(hours.as_date(min(ends)))}" if ends else ""
        messages.append(
            f"the schedule of events has run out{last}, so the forecast leaves out any later one, "
            "and may be far too low; give the coming dates as `events`, or to schedule()"
        )
    if "implied" in reader.parts and reader.implied_age < 0:
        messages.append(
            "no implied volatility has been given, so the forecast takes its usual level"
        )
    elif implied.is_stale(reader.implied_age, dt):
        messages.append(
            f"the last implied volatility is {reader.implied_age:,.0f} steps old, and has faded "
            "toward its usual level; give it with each price"
        )
    return messages


def missed_events(before: _core.StepReader, after: _core.StepReader) -> list[str]:
    """Say so if further rows have passed the time by which one more event was due."""
    if (timetable := after.timetable) is None:
        return []
    due = [x[-1] + _LATE * np.median(np.diff(x)) for x in timetable.events.values() if len(x) > 2]
    return [
        f"the schedule of events has run out, and one was due by {hours.as_date(time).date()}; "
        "its move is read as a surprise, so give the dates as `events`, or to schedule()"
        for time in due
        if before.time <= time < after.time
    ][:1]
