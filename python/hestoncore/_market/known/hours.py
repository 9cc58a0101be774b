"""A market's clock and its usual week, from the dates of its prices."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._io.dates.zones import zone_name
from hestoncore._market import calendar

DAY, HOUR = 86_400, 3600
#: A zone for each of the calendars of summer time that large markets keep.
_SUMMERS = "America/New_York", "Europe/London", "Australia/Sydney"
#: The week is learnt from this many of the last ones, since trading hours change.
_WEEKS = 8
#: A shorter break in a day's rows is a lull in trading, and no end of a session.
_SHORTEST_BREAK = HOUR / 2
_FREQUENCIES: dict[float, str] = {252: "B", 365: "D", 52: "W-FRI", 12: "ME"}
#: pandas' dates end in 2262.
_FIRST_MONDAY, _MOST_YEARS = "2000-01-03", 240


def seconds(dates: pd.DatetimeIndex, clock: tuple[str, str] = ("", "")) -> Floats:
    """Count from 1970 on a timetable's clock. A missing date gives NaN."""
    zone, summer = clock
    local = (dates.tz_convert(zone) if zone and dates.tz else dates).tz_localize(None)
    times = (local.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return np.asarray(times + _summer_time(local, summer) if summer else times)


def as_date(time: float) -> pd.Timestamp:
    """Undo `seconds`, as far as the market's own clock."""
    return pd.Timestamp(round(time), unit="s")


def weekday(times: Floats) -> Any:
    """Count from Monday. 1970 began on a Thursday."""
    return ((times // DAY + 3) % 7).astype(int)


def _summer_time(local: pd.DatetimeIndex, zone: str) -> Floats:
    """Return an hour on the days when a zone has it."""

    def offsets(days: pd.DatetimeIndex) -> Floats:
        noon = (days.normalize() + pd.Timedelta(hours=12)).tz_localize("UTC")
        return seconds(noon, (zone, "")) - seconds(noon)

    return np.asarray(offsets(local) - offsets(pd.DatetimeIndex(["2025-01", "2025-07"])).min())


def usual_week(dates: pd.DatetimeIndex, dt: float) -> _core.Timetable:
    """Learn when the rows come, so that a forecast knows the times of the steps ahead."""
    usual = float(np.median(calendar.step_days(dates)))
    if calendar.is_daily(dt):
        if dt > 1 / 200:
            return _core.Timetable(DAY * round(calendar.YEAR * dt), 0, [], "", "")
        days = np.unique(weekday(seconds(dates)), return_counts=True)
        is_open = days[0][days[1] > 0.4 * days[1].max()]
        edges: Any = [] if calendar.always_open(dt) else np.repeat(DAY * is_open, 2)
        return _core.Timetable(DAY, 0, edges, "", "")
    step, pause = max(round(DAY * usual), 1), DAY * calendar.longest_lull(usual)
    clock = _clock(dates, pause)
    edges = [] if calendar.always_open(dt) else _sessions(seconds(dates, clock), step)
    return _core.Timetable(step, pause, edges, *clock)


def _clock(dates: pd.DatetimeIndex, pause: float) -> tuple[str, str]:
    """Find the clock on which the market most often opens at one time.

    On universal time, or on a file's first offset, New York opens an hour earlier in summer.
    """
    zone = "" if dates.tz is None else zone_name(dates)
    openings = dates[1:][np.diff(seconds(dates)) > pause]

    def regularity(summer: str) -> int:
        times = seconds(openings, (zone, summer)) % DAY
        return int(np.unique(times, return_counts=True)[1].max(initial=0))

    best = max(_SUMMERS, key=regularity)
    # One late opening is no change of clocks.
    return zone, best if regularity(best) > regularity("") + 1 else ""


def _sessions(times: Floats, step: float) -> Floats:
    """Return the edges of the runs of times of the week that have a row in most weeks."""
    times = times[times > times[-1] - _WEEKS * 7 * DAY]
    times = np.unique(times - times % min(step, 60))
    days, of_day = weekday(times), times % DAY
    slots, counts = np.unique(DAY * days + of_day, return_counts=True)
    weeks = np.bincount(weekday(DAY * np.unique(times // DAY)), minlength=7)
    slots = slots[2 * counts >= weeks[(slots // DAY).astype(int)]]
    if times[-1] - times[0] < 2 * 7 * DAY or not len(slots):
        # Too few weeks show each day's own hours.
        slots = np.add.outer(DAY * np.arange(5), np.unique(of_day)).ravel()
    breaks = np.flatnonzero(np.diff(slots) > max(1.5 * step, _SHORTEST_BREAK))
    return np.column_stack([slots[np.append(0, breaks + 1)], slots[np.append(breaks, -1)]]).ravel()


def plain_dates(count: int, dt: float, times: Collection[float] = ()) -> pd.DatetimeIndex | None:
    """Make dates from 2000 on, without holidays, if there are such for this time step.

    Intraday prices come at these `times` of the day, or else all through it.
    """
    if count * dt >= _MOST_YEARS:
        return None
    if frequency := _FREQUENCIES.get(round(1 / dt, 6)):
        return pd.date_range(_FIRST_MONDAY, periods=count, freq=frequency, name="date")
    if calendar.is_daily(dt):
        return None
    if not len(times):
        step = pd.Timedelta(seconds=max(round(365 * DAY * dt), 1))
        return pd.date_range(_FIRST_MONDAY, periods=count, freq=step, name="date")
    frequency = "D" if calendar.always_open(dt) else "B"
    days = pd.date_range(_FIRST_MONDAY, periods=count // len(times) + 1, freq=frequency)
    stamps = np.add.outer(seconds(days), np.array(times)).ravel()[:count]
    return pd.DatetimeIndex(stamps.astype("datetime64[s]"), name="date")


def require_dates(dates: pd.DatetimeIndex | None, part: str) -> pd.DatetimeIndex:
    """Refuse prices that cannot be placed in a timetable."""
    if dates is None:
        raise InputError(f"the part {part!r} needs prices with dates")
    return dates


def holidays_between(dates: Any, longest: int) -> list[tuple[int, bool, str]]:
    """List as events the weekdays that sorted dates pass over, up to so many on end."""
    days = np.unique(seconds(dates) // DAY)
    closed = np.setdiff1d(np.arange(days[0], days[-1]), days)
    closed = closed[weekday(DAY * closed) < 5]
    gaps = np.searchsorted(days, closed)
    closed = closed[np.bincount(gaps)[gaps] <= longest]
    return [(int(DAY * day), False, _core.holiday_kind) for day in closed]
