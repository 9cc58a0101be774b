"""The time step that dates imply, and the steps that they lack."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.arrays import Floats
from hestoncore._base.lazy import pd

TRADING_DAYS = 252
YEAR = 365.25
#: Bars a year, by the days of the week that have one.
_PER_YEAR = {5: TRADING_DAYS, 6: 310, 7: 365}
#: The least and most days between bars, and the bars a year.
_PERIODS = (6, 8, 52), (27, 32, 12), (88, 93, 4), (360, 370, 1)
#: Holidays may take this share of the sessions, and in a short period this many days more.
_HOLIDAY_SHARE, _HOLIDAY_DAYS = 0.07, 10
#: An intraday pause is a closed market beyond this many days, and four usual steps.
_CLOSURE = 1 / 12


class TimeStep(NamedTuple):
    """The years per step, in which closed markets take no time."""

    dt: float
    #: The share of the calendar's steps that the dates lack, if holidays cannot explain it.
    missing: float = 0.0
    #: Why the dates do not settle it, if they do not.
    doubt: str | None = None


def is_daily(dt: float) -> bool:
    """Whether a step of so many years is a day or more."""
    return dt > 1 / 400


def step_days(dates: pd.DatetimeIndex) -> Floats:
    """Measure the days between consecutive dates."""
    return np.diff(dates.asi8) / (np.timedelta64(1, "D") / np.timedelta64(1, dates.unit))


def long_gaps(days: Floats) -> NDArray[np.bool_]:
    """Mark the steps that no holiday explains."""
    return days > max(10, 4 * float(np.median(days)))


def closures(days: Floats) -> NDArray[np.bool_]:
    """Mark the nights and weekends among intraday steps."""
    usual = float(np.median(days))
    return ~long_gaps(days) & (usual < 0.75) & (days > longest_lull(usual))


def longest_lull(usual: float) -> float:
    """Return the most days between two intraday prices of an open market, from the `usual`."""
    return max(4 * usual, _CLOSURE)


def always_open(dt: float) -> bool:
    """Whether so many years are a whole share of a calendar day."""
    per_day = 1 / (365 * dt)
    return abs(per_day - round(per_day)) < 1e-3 and 86_400 % max(round(per_day), 1) == 0 < round(
        per_day
    )


def time_step(dates: pd.DatetimeIndex) -> TimeStep:
    """Infer the step from sorted, distinct dates, and check it against the time that they span."""
    days = step_days(dates)
    if not len(days):
        return TimeStep(1 / TRADING_DAYS)
    usual, kept, doubt = float(np.median(days)), days[~long_gaps(days)], None
    local = dates.tz_localize(None)
    if usual < 0.75:
        per_year, doubt = _bars_a_year(local, days)
    elif usual <= 1.5 or np.quantile(days, 0.25) <= 1.25:
        # Days are counted from the first one's hour, which a change of clocks moves a little.
        numbers = np.rint((local - local[0]) / pd.Timedelta(days=1)).astype(int)
        open_days = max(_open_days(np.asarray(numbers)), 5)
        per_year = _PER_YEAR[open_days]
    else:
        period = next((n for least, most, n in _PERIODS if least <= usual <= most), None)
        per_year = period or YEAR / kept.mean()
    expected = per_year * kept.sum() / YEAR
    allowed = _HOLIDAY_SHARE * expected + max(per_year * _HOLIDAY_DAYS / YEAR, 1)
    if abs(len(kept) - expected) <= allowed:
        return TimeStep(1 / per_year, doubt=doubt)
    return TimeStep(float(kept.mean()) / YEAR, max(1 - len(kept) / expected, 0))


def _open_days(day_numbers: NDArray[np.int64]) -> int:
    counts = np.bincount(day_numbers % 7, minlength=7)
    return int((counts > 0.4 * counts.max()).sum())


def _bars_a_year(local: pd.DatetimeIndex, days: Floats) -> tuple[float, str | None]:
    usual, span, closed = float(np.median(days)), float(days.sum()), closures(days)
    numbers = local.to_numpy().astype("datetime64[D]").astype(np.int64)
    # The first and the last day may be parts of one.
    whole = np.unique(numbers, return_counts=True)[1][1:-1]
    doubt = None
    if len(whole) >= 3:
        bars = float(np.sort(whole)[len(whole) // 2])
    elif numbers[0] != numbers[-1] or span > 0.8:
        nights = days[closed & (np.diff(numbers) > 0)]
        night = float(np.median((nights - usual + 1e-9) % 1)) if len(nights) else 0
        bars = max(round((1 - night) / usual), whole.max(initial=0))
    else:
        bars, hours, start = len(local), 24 * (span + usual), local[0]
        if not (5.4 < hours < 9.1 and 7 <= start.hour <= 14 and start.day_of_week < 5):
            doubt = (
                f"the prices cover {hours:.2g} hours of one day, which does not show how long the "
                "market is open; they are taken as a whole trading day, so set `dt` if they are not"
            )
    # Markets that close for the weekend are all shut by Saturday noon, or on Friday and Saturday.
    saturday = ((local.day_of_week == 5) & (local.hour >= 12)).any()
    sunday = ((local.day_of_week == 6) & (local.hour < 6)).any()
    if span > 14:
        always_open = _open_days(numbers) == 7
    else:
        always_open = bool(saturday or sunday) and days.max() < 1
    return bars * (365 if always_open else TRADING_DAYS), doubt


def longest_holiday(dates: pd.DatetimeIndex | None) -> int:
    """Count the weekdays on end that this market may be shut.

    That is the longest closure that it shows twice, and in a short history at least Easter's two.
    """
    if dates is None or len(dates) < 2:
        return 2
    shut, years = np.sort(_weekdays_between(dates)), step_days(dates).sum() / YEAR
    least = 0 if years > 0.7 and not shut.any() else 1 if years > 2 else 2
    return int(max([least, *shut[shut <= 7][-2:-1]]))


def missed_steps(dates: pd.DatetimeIndex, dt: float) -> tuple[NDArray[np.int64], bool]:
    """Count the steps of `dt` that lie between consecutive dates.

    Also returns whether the market closes, in which case some of those may be holidays.
    """
    days, per_year = step_days(dates), 1 / dt
    if per_year > 200 and not always_open(dt):
        return np.rint(_weekdays_between(dates) * max(per_year / TRADING_DAYS, 1)).astype(
            np.int64
        ), True
    return np.maximum(np.rint(days / 365 / dt) - 1, 0).astype(np.int64), False


def _weekdays_between(dates: pd.DatetimeIndex) -> NDArray[np.int64]:
    days = dates.tz_localize(None).to_numpy().astype("datetime64[D]")
    return np.maximum(np.busday_count(days[:-1] + 1, days[1:]), 0)


def describe(date: object) -> str:
    """Write a date in ISO form, with a time only if it has one."""
    return str(date).removesuffix(" 00:00:00")


def place(index: pd.Index[Any] | None, position: int) -> str:
    """Say where a value stands, for a message."""
    if index is None or index.dtype.kind in "iu":
        return f"at position {position if index is None else index[position]}"
    label = describe(index[position])
    return f"on {label if label.isprintable() else repr(label)}"


def of_stamp(stamp: int) -> str:
    """Describe a date in microseconds."""
    return describe(pd.Timestamp(stamp, unit="us"))
