"""What a step's bar says about its variance. NaN marks a step on which it says nothing."""

from __future__ import annotations

import numpy as np

from hestoncore import _core
from hestoncore._base.types import Floats
from hestoncore._data.series import PriceSeries

#: If this many of so many latest bars miss their close, the highs and lows are on another scale.
_MISSES, _LATEST = 4, 20


def log_squared_ranges(series: PriceSeries) -> Floats:
    """Return the log of each step's squared true range."""
    high, low = series.columns["high"], series.columns["low"]
    found = _core.measure_ranges(series.prices, high, low)
    missed = (high > 0) & (low > 0) & (found["contains_close"] == 0)
    lately = np.convolve(missed, np.ones(_LATEST))[: len(missed)]
    return np.where(lately < _MISSES, found["log_squared_range"], np.nan)[1:]


def log_realized(series: PriceSeries) -> Floats:
    """Return the log of each step's realized variance."""
    rv = series.columns["rv"][1:]
    return np.log(np.where((rv > 0) & np.isfinite(rv), rv, np.nan))
