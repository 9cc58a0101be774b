"""From intraday prices to daily bars."""

from __future__ import annotations

from typing import Any

import numpy as np

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._market import calendar
from hestoncore._market.series import prepare

#: A day with fewer returns than this share of a usual day's has no range and no realized variance.
_PART_DAY = 0.25
#: A gap of more than this many usual steps is a closed market.
_CLOSED = 12


def daily_bars(prices: Any, *, every: str = "5min", day_ends: str | None = None) -> pd.DataFrame:
    """Turn intraday prices into daily bars with a realized variance.

    Parameters
    ----------
    prices
        Prices with their times. A table's own highs and lows are used.
    every
        The shortest step for the realized variance. Shorter ones add the quotes' noise to it.
    day_ends
        The time at which a day ends, on the prices' own clock, such as "17:00" for currencies in
        New York. Later prices belong to the next day. By default days end at midnight, unless the
        sessions span it, and each is then a day.

    Returns
    -------
    pandas.DataFrame
        ``open``, ``high``, ``low``, ``close`` and ``rv`` by date. ``rv`` sums the day's squared log
        returns, apart from those across a closed market, and is not annualised.
    """
    series = prepare(prices, 1.0, fewest=3, optional=("high", "low"))
    if series.dates is None:
        raise InputError("daily bars need prices with their dates and times")
    step = _duration("every", every)
    shift = pd.Timedelta(days=1) - _duration("day_ends", f"{day_ends or '24:00'}:00")
    if shift < pd.Timedelta(0):
        raise InputError(f'day_ends must be a time such as "17:00", but is {day_ends!r}')
    days = (series.dates.tz_localize(None) + shift).normalize()
    if day_ends is None:
        days = _by_session(series.dates.tz_localize(None), days)
    close = pd.Series(series.prices, series.dates)
    highs = pd.Series(np.fmax(series.prices, series.columns.get("high", np.nan))).groupby(days)
    lows = pd.Series(np.fmin(series.prices, series.columns.get("low", np.nan))).groupby(days)
    by_day = close.groupby(days)
    if by_day.size().median() < 4:
        raise InputError("most days have fewer than four prices, so these are not intraday prices")

    slots = series.dates.as_unit("us").asi8 // (step // pd.Timedelta(1, "us"))
    kept = np.append((np.diff(slots) != 0) | (days[1:] != days[:-1]), True)
    gaps = np.diff(series.dates[kept].as_unit("us").asi8)
    squares = np.diff(np.log(series.prices[kept])) ** 2
    is_open = (gaps <= _CLOSED * np.median(gaps)) | (days[kept][1:] == days[kept][:-1])
    rv = pd.Series(squares[is_open]).groupby(days[kept][1:][is_open]).sum()
    bars = pd.DataFrame(
        {
            "open": by_day.first(),
            "high": highs.max(),
            "low": lows.min(),
            "close": by_day.last(),
            "rv": rv,
        }
    )
    bars.loc[by_day.size() < _PART_DAY * by_day.size().median(), ["high", "low", "rv"]] = np.nan
    return bars.rename_axis("date")


def _by_session(times: pd.DatetimeIndex, days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Date each session by its middle, if most are shorter than a day and span midnight."""
    numbers = np.append(0, np.cumsum(calendar.closures(calendar.step_days(times))))
    first, last = (pd.Series(times).groupby(numbers).transform(k) for k in ("min", "max"))
    spans = (first.dt.normalize() < last.dt.normalize()) & (last - first < pd.Timedelta(days=1))
    return pd.DatetimeIndex(first + (last - first) / 2).normalize() if spans.mean() > 0.5 else days


def _duration(name: str, text: object) -> pd.Timedelta:
    try:
        if (value := pd.Timedelta(str(text))) >= pd.Timedelta(1, "ms"):
            return value
    except ValueError:
        pass
    example = '"5min"' if name == "every" else '"17:00"'
    raise InputError(f"{name} must be written like {example}")
