"""Finding when a market was closed, and whether its quotes are noisy."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.arrays import Floats, spans
from hestoncore._base.errors import InputError
from hestoncore._market import calendar
from hestoncore._market.series import PriceSeries

#: This many unchanged prices in a row are no diffusion.
_STANDSTILL = 100
#: A first autocorrelation below this, and beyond chance, is read as noise in the quotes.
_NOISY = -0.05


def standstills(returns: Floats) -> NDArray[np.intp]:
    """Return the spans of the long runs of zero returns."""
    runs = spans(returns == 0)
    return np.asarray(runs[runs[:, 1] - runs[:, 0] >= _STANDSTILL])


def open_steps(series: PriceSeries) -> NDArray[np.bool_]:
    """Mark the returns within sessions. A standstill, and the return that ends it, is a closure."""
    is_open = np.ones(len(series.prices) - 1, dtype=bool)
    if series.dates is not None:
        days = calendar.step_days(series.dates)
        usual = float(np.median(days))
        is_open = days < (2.5 * usual if usual < 0.75 else max(10, 4 * usual))
        if is_open.mean() < 0.8:
            raise InputError(
                f"{1 - is_open.mean():.0%} of the steps are far longer than the usual one; "
                "resample the prices to even bars"
            )
    for first, last in standstills(np.diff(series.prices)):
        is_open[first : last + 1] = False
    return is_open


def intraday_oddities(series: PriceSeries, within: Floats | None = None) -> list[str]:
    """Describe standstills, and microstructure noise in the returns `within` sessions."""
    messages = []
    if len(runs := standstills(np.diff(series.prices))):
        first, last = runs[0]
        messages.append(
            f"the price stands still {len(runs):,} time(s), first from {series.label(first)} to "
            f"{series.label(last)}; those steps are left out, as a closed market's are"
        )
    returns = series.log_returns[open_steps(series)] if within is None else within
    products = returns[1:] * returns[:-1]
    total, chance = products.sum(), math.sqrt(np.einsum("i,i", products, products))
    if total < -4 * chance and (correlation := total / np.einsum("i,i", returns, returns)) < _NOISY:
        messages.append(
            f"consecutive returns have a correlation of {correlation:.2f}, so noise in the quotes "
            f"makes up about {min(-2 * correlation, 1):.0%} of the estimate; use longer bars"
        )
    return messages
