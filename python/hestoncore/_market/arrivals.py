"""Placing new prices after those that have been seen."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._io.dates.days import on_own_days
from hestoncore._market import calendar
from hestoncore._market.known.timetable import placed
from hestoncore._market.series import PriceSeries

#: Two downloads of one price may be rounded apart by this share.
ROUNDING = 1e-6
_MOST_STEPS = 10**7


@dataclass(frozen=True)
class Clock:
    """How far a stream of prices has come."""

    #: The years between dates.
    dt: float
    #: This many weekdays on end without a price are taken for a holiday.
    holiday: int = calendar.longest_holiday(None)
    #: The last date, in ISO form, and the steps without dates since.
    date: str | None = None
    undated: int = 0

    @classmethod
    def at_end_of(cls, series: PriceSeries) -> Clock:
        """Learn the calendar from a history."""
        if (dates := series.dates) is None:
            return cls(series.dt)
        return cls(
            calendar.time_step(dates).dt, calendar.longest_holiday(dates), dates[-1].isoformat()
        )

    def after(self, steps: int) -> Clock:
        """Let steps without dates pass."""
        return self if self.date is None else replace(self, undated=self.undated + steps)


def in_zone_of(last: pd.Timestamp, dates: pd.DatetimeIndex) -> pd.Timestamp:
    """Make a date comparable with others. Days, and times without a zone, go by the wall clock."""
    if last.tz is not None and dates.tz is not None and last != last.normalize():
        return last.tz_convert(dates.tz)
    return last.tz_localize(None).tz_localize(dates.tz, ambiguous=True, nonexistent="shift_forward")


class Placing(NamedTuple):
    """Where rows with dates stand, after those that a clock has seen."""

    clock: Clock
    #: For each step to take, its row. One that the dates miss has the next row, and is not given.
    rows: NDArray[np.intp]
    is_given: NDArray[np.bool_]

    def spread(self, values: Floats) -> Floats:
        """Pick each step's row of values, or NaN."""
        return np.where(self.is_given, values[self.rows].T, np.nan).T


def place(clock: Clock, dates: pd.DatetimeIndex, is_last: Callable[[int], bool]) -> Placing:
    """Skip the sorted dates that have been seen, and find the steps that the others miss.

    Prices that came without dates may come again with them: `is_last` says if a row has the last.
    """
    seen, onward = 0, dates
    if clock.date is not None:
        last = in_zone_of(pd.Timestamp(clock.date), dates)
        # Daily bars are stamped at midnight by one source, and at the close by another.
        is_day = calendar.is_daily(clock.dt) and last == last.normalize()
        seen = int((dates < last + pd.Timedelta(1, "D" if is_day else "us")).sum())
        if (
            clock.undated
            and seen + clock.undated <= len(dates)
            and is_last(seen + clock.undated - 1)
        ):
            seen += clock.undated
            last = dates[seen - 1]
            clock = replace(clock, date=last.isoformat(), undated=0)
        onward = dates[seen:].as_unit("us").insert(0, last)
    if seen == len(dates):
        return Placing(clock, np.zeros(0, np.intp), np.zeros(0, bool))
    steps = np.append([0] * (clock.date is None), _missed(clock, onward)).astype(int) + 1
    if steps.sum() > _MOST_STEPS:
        raise InputError(f"the dates skip {(steps - 1).sum():,} steps; start again from a fit")
    rows = np.repeat(np.arange(seen, len(dates)), steps)
    clock = replace(clock, date=dates[-1].isoformat(), undated=0)
    return Placing(clock, rows, np.diff(rows, append=len(dates)) > 0)


def in_sequence(clock: Clock, given: PriceSeries) -> PriceSeries:
    """Sort one asset's dated prices, and put daily ones on their own days."""
    new = given.in_order()
    assert new.dates is not None
    last = None if clock.date is None else pd.Timestamp(clock.date)
    if calendar.is_daily(clock.dt) and (last is None or last == last.normalize()):
        return replace(new, index=on_own_days(new.dates, is_daily=len(new.dates) == 1))
    return new


def arrive(
    clock: Clock, price: float | None, given: PriceSeries, timetable: _core.Timetable | None
) -> tuple[Clock, PriceSeries]:
    """Drop the prices that have been seen, and put NaN for the steps that their dates miss."""
    if given.dates is None:
        return clock.after(len(given.prices)), given
    new = placed(in_sequence(clock, given), timetable)
    dates: Any = new.dates
    found = place(
        clock, dates, lambda row: math.isclose(new.prices[row], price or 0, rel_tol=ROUNDING)
    )
    columns = {name: found.spread(x) for name, x in new.columns.items()}
    steps = replace(new, prices=found.spread(new.prices), index=dates[found.rows], columns=columns)
    return found.clock, steps


def _missed(clock: Clock, dates: pd.DatetimeIndex) -> Any:
    if len(dates) < 2:
        return np.zeros(0, int)
    days = float(np.median(calendar.step_days(dates)))
    # An exchange is open for a fifth of the year's hours.
    if days < (0.4 if calendar.is_daily(clock.dt) else 0.1) * 365 * clock.dt:
        warn(
            f"the dates are {24 * days:.3g} hours apart, but each is taken as a step of "
            f"1/{1 / clock.dt:,.6g} year; resample the prices",
            DataWarning,
        )
    missed, closes = calendar.missed_steps(dates, clock.dt)
    missed[0] = max(missed[0] - clock.undated, 0)
    if closes:
        missed[missed <= (clock.holiday + 0.5) * max(1 / clock.dt / calendar.TRADING_DAYS, 1)] = 0
    if missed.any():
        gaps = [
            f"{calendar.describe(dates[k])} to {calendar.describe(dates[k + 1])}"
            for k in np.flatnonzero(missed).tolist()
        ]
        warn(
            f"{missed.sum():,} step(s) have no price, from {first_few(gaps)}; they pass "
            "unobserved, and the next price spans them",
            DataWarning,
        )
    return missed
