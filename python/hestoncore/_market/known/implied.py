"""An implied volatility beside the prices: its unit, its gaps, and how it moves."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._io.dates.days import one_a_day
from hestoncore._market import calendar
from hestoncore._market.known.hours import DAY, seconds
from hestoncore._market.series import PriceSeries, in_zone
from hestoncore._market.steps import Observed, observed

#: A fit needs so many values.
FEWEST = 60
#: A value that is older than this, in years, is reported: a week.
STALE = 5 / calendar.TRADING_DAYS
#: Its moves are measured over a month, since those of one day partly reverse the next.
_HORIZON = 1 / 12
#: An implied volatility is seldom further than this factor from the returns' own.
_FARTHEST = 4
#: VIX's largest move in a day was by a factor of 2.2. An index hardly ever repeats so many times.
_WILD, _STILL = 2.5, 5
#: The first values may be missing in silence, up to this share of the rows.
_FEW_MISSING = 0.05


def nearest(logs: Any, log_level: float) -> Any:
    """Take each in percent or as a fraction, whichever is nearer a level."""
    return logs - math.log(100) * np.rint((logs - log_level) / math.log(100)).clip(-1, 1)


def _log_fractions(steps: Observed, dt: float) -> tuple[Floats, float]:
    """Return the log of the last value before each step, or NaN, and of the returns' volatility."""
    known = steps.known
    logs = np.where(
        known["implied_age"] < 0, np.nan, math.log(2) * known["log2_implied"].astype(float)
    )
    own = math.log(max(steps.log_returns.std(), 1e-300) / math.sqrt(dt))
    middle = np.nanquantile(logs, 0.5, method="lower")
    return nearest(nearest(logs, middle) - middle, 0) + nearest(middle, own), own


def dynamics(steps: Observed, dt: float) -> dict[str, float]:
    """Estimate by least squares the parameters of the part "implied" that describe its column."""
    if (steps.known["implied_age"] == 0).sum() < 2:
        return {}
    logs = _log_fractions(steps, dt)[0]
    is_fresh = steps.known["implied_age"] * dt <= STALE
    logs, returns = (x[is_fresh & ~np.isnan(logs)] for x in (logs, steps.log_returns))
    x, lag = logs - logs.mean(), int(np.clip(_HORIZON / dt, 1, max(len(logs) // 8, 1)))
    before, after, tiny = x[:-lag], x[lag:], 1e-12
    kept = float(np.clip((before * after).sum() / ((before**2).sum() + tiny), 0.05, 0.98))
    pushes = np.append(0, np.cumsum((returns - returns.mean()) / np.exp(logs)))
    pushes, rest = (pushes[lag:] - pushes[:-lag])[:-1], after - kept * before
    slope = (pushes * rest).sum() / ((pushes**2).sum() + tiny)
    # What is left at the end of what each of the steps added.
    shares = kept ** (np.arange(lag) / lag)
    return {
        "implied_level": math.exp(logs.mean()),
        "implied_spread": float(x.std()),
        "implied_kappa": -math.log(kept) / (lag * dt),
        "implied_leverage": float(slope / shares.mean()),
        "implied_noise": float((rest - slope * pushes).std() / math.sqrt(dt * (shares**2).sum())),
    }


def why_unusable(series: PriceSeries) -> str | None:
    """Say so if there are too few values to fit."""
    values = series.columns["implied"]
    if (count := int(np.isfinite(values).sum())) < FEWEST:
        return (
            f"the implied volatility has {count} positive value(s) on the prices' dates, and needs "
            f"{FEWEST}; check that their dates and time zones match"
        )
    return None


def oddities(series: PriceSeries) -> list[str]:
    """Describe long gaps, and a level that suits neither percent nor a fraction."""
    steps, messages = observed(series, ["implied"]), []
    ages = steps.known["implied_age"]
    if (ages < 0).mean() > _FEW_MISSING:
        start = series.label(int((ages < 0).sum()))
        messages.append(
            f"the implied volatility starts at {start}, and stands at its usual level for the "
            f"{(ages < 0).mean():.0%} of the prices before; a fit from then on forecasts better"
        )
    if is_stale(ages.max(), series.dt):
        last = int(ages.argmax())
        messages.append(
            f"the implied volatility is missing for {ages[last]:,.0f} steps up to "
            f"{series.label(last)}; in a gap it fades from its last value to its usual level"
        )
    logs, own = _log_fractions(steps, series.dt)
    if abs(np.nanmean(logs) - own) > math.log(_FARTHEST):
        messages.append(
            f"the implied volatility is about {np.nanmedian(series.columns['implied']):.3g}, and "
            f"the returns' is {math.exp(own):.1%} a year; it should be an annualised volatility, "
            "in percent or as a fraction"
        )
    return messages


def odd_arrivals(values: Floats, is_new: Any, stamps: Any) -> list[tuple[int, str]]:
    """Describe new values that leap or stand still, with the assets' places among the columns."""
    found = []
    for j in np.flatnonzero(is_new.any(axis=0)).tolist():
        rows = np.flatnonzero(values[:, j] > 0)
        own = values[rows, j]
        moves = np.abs(nearest(np.diff(np.log(own)), 0))
        for k in np.flatnonzero((moves > math.log(_WILD)) & is_new[rows[1:], j])[-1:]:
            words = (
                f"from {own[k]:.4g} to {own[k + 1]:.4g} on {calendar.of_stamp(stamps[rows[k + 1]])}"
            )
            found.append((j, f"the implied volatility leaps {words}; check it for a misprint"))
        if len(moves) >= _STILL and not moves[-_STILL:].any() and is_new[rows[-1], j]:
            found.append(
                (j, f"the implied volatility has stood at {own[-1]:.4g} for {_STILL} steps or more")
            )
    return found


def is_stale(age: float, dt: float) -> bool:
    """Whether so many steps without a value are more than holidays explain."""
    return age > max(STALE / dt, 1)


def on_dates(implied: pd.Series[float], dates: Any, zone: str = "") -> Floats:
    """Give each price the latest value that was known at it, unless an earlier price has that."""
    if not isinstance(dates, pd.DatetimeIndex) or not isinstance(implied.index, pd.DatetimeIndex):
        raise InputError("to be joined, the prices and the implied volatility both need dates")
    times = in_zone(implied.index, implied.attrs.get("zone", ""))
    dates = in_zone(dates, zone)
    if times.tz is not None and dates.tz is not None and not one_a_day(times):
        times = times.tz_convert(dates.tz)
    given: Any
    rows: Any
    given, rows = seconds(times), seconds(dates)
    if not (given % DAY).any() or len(np.unique(given // DAY)) == len(given) > 1:
        # A day's close is known at that day's last price, and no sooner.
        is_last = np.append(np.diff(rows // DAY) > 0, False)
        is_last[-1] = len(rows) < 2 or is_last[-2] or rows[-1] % DAY >= (rows % DAY).max()
        given, rows = given // DAY, rows // DAY - ~is_last
    elif len(np.unique(rows // DAY)) == len(rows):
        given, rows = given // DAY, rows // DAY
    elif (times.tz is None) != (dates.tz is None):
        warn(
            "only one of the prices and the implied volatility has a time zone, and the other is "
            "taken to be on that clock",
            DataWarning,
        )
    else:
        given, rows = times.as_unit("us").asi8, dates.as_unit("us").asi8
    places = np.searchsorted(given, rows, "right") - 1
    is_new = np.diff(places, prepend=np.searchsorted(given, rows[0]) - 1) > 0
    return np.where(is_new, implied.to_numpy()[places], np.nan)
