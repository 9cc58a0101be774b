"""Figures that are absurd for any market, and so point to a wrong unit."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, warn

if TYPE_CHECKING:
    from hestoncore._market.series import PriceSeries

#: A year's volatility. Small coins reach 200%, and tightly managed currencies 0.5%.
LEAST_VOLATILITY, MOST_VOLATILITY = 0.003, 4.0
#: A year's expected return.
MOST_GROWTH = 3.0
#: A theta of 4 is more likely 4% than a volatility of 200%.
_MOST_VARIANCE = 4.0
_FEWEST_RETURNS = 20
#: Few assets keep up this volatility, or this growth. A bond fund's returns in percent do.
_WILD = 1.25


def absurd_volatility(series: PriceSeries) -> list[str]:
    """Say so if ordinary returns are far too large or too small for the time step."""
    returns = series.log_returns
    if len(returns) < _FEWEST_RETURNS:
        return []
    # The mean size is moved little by one crash.
    usual = float(np.abs(returns).mean()) * math.sqrt(math.pi / 2 / series.dt)
    if LEAST_VOLATILITY < usual < MOST_VOLATILITY:
        return []
    cause = (
        "returns in percent were taken as fractions"
        if usual > 1
        else "returns were divided by 100 twice"
    )
    return [
        f"the volatility is about {usual:,.{2 * (usual < 1)}%} a year, which is absurd for any "
        f"market; check whether {cause}, and whether `dt` is right at 1/{1 / series.dt:,.6g} year"
    ]


def sign_of_percentages(returns: Floats, dt: float) -> str | None:
    """Say what makes returns look like percentages. A quiet asset's are not absurd as fractions."""
    if len(returns) < _FEWEST_RETURNS:
        return None
    # Half of a normal law lies within 0.674 standard deviations.
    if (usual := np.median(np.abs(returns)) / 0.674 / math.sqrt(dt)) > _WILD:
        return f"have a volatility of {usual:,.0%} a year even on ordinary days"
    growth, error = returns.mean() / dt, returns.std() / dt / math.sqrt(len(returns))
    if abs(growth) > max(_WILD, 4 * error):
        return f"average {growth:+,.0%} a year"
    return (
        "are all whole percents" if returns.any() and (returns.round(2) == returns).all() else None
    )


def warn_of_percentages(variance: float, growth: float) -> None:
    """Warn if a long-run variance or an expected return looks like a percentage."""
    if variance >= _MOST_VARIANCE or abs(growth) > MOST_GROWTH:
        warn(
            f"these parameters give a volatility of {math.sqrt(variance):,.0%} and an expected "
            f"return of {growth:,.0%} a year; they are fractions, so 20% is a theta of 0.04 and 5% "
            "a mu of 0.05",
            DataWarning,
        )


def warn_of_levels(levels: Iterable[float]) -> None:
    """Warn of a tail probability given as a level of risk."""
    for level in [x for x in levels if 0 < x < 0.5][:1]:
        warn(
            f"a level of {level:g} is a loss that is exceeded {1 - level:.1%} of the time; for the "
            f"worst {100 * level:g}% of outcomes, the level is {1 - level:g}",
            DataWarning,
        )
