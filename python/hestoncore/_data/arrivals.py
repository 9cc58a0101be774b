"""Placing new prices after those that have been seen."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.layout import first_few
from hestoncore._base.lazy import pd
from hestoncore._data import calendar
from hestoncore._data.series import PriceSeries, date_order, in_order

#: Two downloads of one price may be rounded apart by this share.
ROUNDING = 1e-6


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


def arrive(
    clock: Clock, price: float | None, given: PriceSeries
) -> tuple[Clock, PriceSeries, float | None]:
    """Sort dated prices, drop those already seen, and put NaN for the steps that they miss.

    Returns the clock after them, the steps to take, and the last price on their scale.
    """
    if given.dates is None:
        return clock.after(len(given.prices)), given, price
    new = given if in_order(given.dates) else given[date_order(given.prices, given.dates)]
    dates: Any = new.dates
    if clock.date is not None:
        last = in_zone_of(pd.Timestamp(clock.date), dates)
        # Daily bars are stamped at midnight by one source, and at the close by another.
        margin = (
            pd.Timedelta(days=1)
            if clock.dt > 1 / 400 and last == last.normalize()
            else pd.Timedelta(1, "us")
        )
        seen = int((dates < last + margin).sum())
        if seen and dates[seen - 1] >= last and not clock.undated:
            price = _rescaled(price, new, seen - 1)
        # Prices that came without dates may come again with them.
        again = new.prices[seen : seen + clock.undated][clock.undated - 1 :]
        if len(again) and math.isclose(again[0], price or 0, rel_tol=ROUNDING):
            seen += clock.undated
            clock, last = (
                replace(clock, date=dates[seen - 1].isoformat(), undated=0),
                dates[seen - 1],
            )
        new = new[seen:]
        dates = dates[seen:].as_unit("us").insert(0, last)
    if not len(new.prices):
        return clock, new, price
    missed = _missed(clock, dates)
    rows = np.cumsum(np.append([0] * (clock.date is None), missed).astype(int) + 1) - 1
    if rows[-1] > 10**7:
        raise InputError(f"the dates skip {missed.sum():,} steps; start again from a fit")

    def spread(values: Any) -> Any:
        full = np.full(rows[-1] + 1, np.nan)
        full[rows] = values
        return full

    labels = new.index[np.searchsorted(rows, np.arange(rows[-1] + 1))]  # type: ignore[index]
    steps = replace(
        new,
        prices=spread(new.prices),
        index=labels,
        columns={k: spread(x) for k, x in new.columns.items()},
    )
    return replace(clock, date=dates[-1].isoformat(), undated=0), steps, price


def _rescaled(price: float | None, new: PriceSeries, row: int) -> float | None:
    known = float(new.prices[row])
    if price is None or math.isnan(known) or math.isclose(known, price, rel_tol=ROUNDING):
        return price
    warn(
        f"the price on {new.label(row)} was {price:.10g} and is now {known:.10g}, as after an "
        "adjustment for a split or a dividend; the next return is measured from the new one",
        DataWarning,
    )
    return known


def _missed(clock: Clock, dates: pd.DatetimeIndex) -> Any:
    if len(dates) < 2:
        return np.zeros(0, int)
    days = float(np.median(calendar.step_days(dates)))
    # An exchange is open for a fifth of the year's hours.
    if days < (0.4 if clock.dt > 1 / 400 else 0.1) * 365 * clock.dt:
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
