"""Putting a daily bar on its market's own calendar day, whatever zone it was stored in."""

from __future__ import annotations

import numpy as np

from hestoncore._base.lazy import pd

_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6
#: Midnight east of Greenwich is from 10:00 on in universal time. No market closes after 18:00 on
#: its own clock.
_EAST, _LATE = 10, 18
#: In universal time these hours are some market's midnight, and hardly any's open or close. On an
#: unknown clock, only the last two are.
_MIDNIGHTS = 11, 12, 13, 14, 15, 16, 17, 18.5, 22, 23


def one_a_day(dates: pd.DatetimeIndex) -> bool:
    """Whether no two fall on one day of their own clock."""
    days = dates.tz_localize(None).to_numpy().astype("datetime64[D]")
    return len(pd.unique(days.view(int))) == len(days)


def on_own_days(dates: pd.DatetimeIndex, *, is_daily: bool = False) -> pd.DatetimeIndex:
    """Move the stamps that stand for another day to its midnight. Intraday ones stay.

    Berlin's Monday begins at 23:00 on Sunday in universal time. So late stamps that fall on Sundays
    and never on Fridays belong to the next day, and early ones on Saturdays to the day before. If
    the weekdays do not tell, the hour does.
    """
    local = dates.tz_localize(None).to_numpy()
    steps = np.diff(np.sort(local, kind="stable")) / np.timedelta64(1, "D")
    if dates.hasnans or not (is_daily or (steps.any() and steps[steps > 0].min() > 0.75)):
        return dates
    days = local.astype("datetime64[D]")
    if not (hours := (local - days) / np.timedelta64(1, "h")).any():
        return dates
    is_universal = dates.tz is not None and (dates.tz_convert(None) == local).all()
    evening = _EAST if is_universal or dates.tz is None else _LATE
    shifts, weekdays = np.zeros(len(dates), "timedelta64[D]"), dates.day_of_week.to_numpy()
    for hour in pd.unique(hours[(hours % 0.25 == 0) & (hours > 0)]):
        seen = set(pd.unique(weekdays[hours == hour]))
        if hour < _EAST:
            shifts[hours == hour] = -int(_SATURDAY in seen and not seen & {_SUNDAY, _MONDAY})
        elif hour >= evening:
            is_midnight = hour in (_MIDNIGHTS if is_universal else _MIDNIGHTS[-2:])
            is_told = (_SUNDAY in seen) != (_FRIDAY in seen)
            shifts[hours == hour] = int(_SUNDAY in seen if is_told else is_midnight)
    if not shifts.any():
        return dates
    moved = pd.DatetimeIndex((days + shifts).astype(local.dtype), name=dates.name)
    return moved.tz_localize(dates.tz, nonexistent="shift_forward", ambiguous=True)
