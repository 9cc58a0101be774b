"""Reading dates from an index, and the time step from the dates."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from hestoncore._base.errors import DataWarning, warn

if TYPE_CHECKING:
    import pandas as pd

TRADING_DAYS = 252


def as_dates(index: pd.Index[Any]) -> pd.DatetimeIndex | None:
    """Return the index as dates, if that is what it holds."""
    import pandas as pd

    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.inferred_type not in ("date", "datetime", "datetime64", "string"):
        return None
    for utc in (False, True):  # Mixed offsets, as across a change of clocks, need UTC.
        try:
            return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601", utc=utc))
        except (ValueError, TypeError):
            continue
    warn(
        f"the index holds text such as {index[0]!r}, which is not an ISO date, so the prices are "
        "taken as oldest first; convert it with pandas.to_datetime",
        DataWarning,
    )
    return None


def step_days(dates: pd.DatetimeIndex) -> np.ndarray[Any, np.dtype[np.float64]]:
    """Measure the days between consecutive dates."""
    return np.diff(dates.asi8) / (np.timedelta64(1, "D") / np.timedelta64(1, dates.unit))


def infer_dt(dates: pd.DatetimeIndex) -> float:
    """Infer the years per step from sorted, distinct dates. Closed markets take no time."""
    days = float(np.median(step_days(dates)))
    for least, most, per_year in ((6, 8, 52), (27, 32, 12), (88, 93, 4)):
        if least <= days <= most:
            return 1 / per_year
    if days > 1.5:
        return float(np.mean(step_days(dates))) / 365.25
    # A market that never closes is busy on all seven days of the week.
    weekdays = np.bincount(dates.day_of_week, minlength=7) / len(dates)
    sessions = 365 if weekdays[5:].min() > 0.07 and weekdays[4] > 0.07 else TRADING_DAYS
    if days > 0.75:
        return 1 / sessions
    counts = np.unique(dates.tz_localize(None).normalize(), return_counts=True)[1]
    return 1 / (sessions * int(np.sort(counts)[len(counts) // 2]))


def describe(date: object) -> str:
    """Write a date in ISO form, with a time only if it has one."""
    return str(date).removesuffix(" 00:00:00")
