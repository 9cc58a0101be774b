"""Returns as the prices that they compound to."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._io.tables.bars import unpack
from hestoncore._market.calendar import TRADING_DAYS, place, time_step
from hestoncore._market.series import PerDate, tidy
from hestoncore._market.units import sign_of_percentages

#: The forms of returns in a file: whether each is logarithmic, and in percent.
RETURN_FORMS = {
    "simple": (False, False),
    "log": (True, False),
    "percent": (False, True),
    "log-percent": (True, True),
}


def prices_from_returns(returns: ArrayLike, *, log: bool = False, percent: bool = False) -> PerDate:
    """Compound returns into prices that start at 100, which every function here takes.

    Parameters
    ----------
    returns
        Fractions, so that 0.01 is 1%: oldest first, or a pandas Series with the dates on which
        they end. The first price is then dated one usual step earlier. Missing ones are dropped.
    log
        Whether they are log returns.
    percent
        Whether they are in percent, so that 1 is 1%.
    """
    values, index, name, *_ = unpack(returns, returns=True)
    remedy = None if percent else "pass percent=True"
    return compounded(values / 100 if percent else values, index, name, log, remedy)


def compounded(
    values: Floats, index: pd.Index[Any] | None, name: str | None, log: bool, remedy: str | None
) -> PerDate:
    """Compound fractions. `remedy` says what to do if they may be percentages."""
    advice = f"; if they are in percent, {remedy}" if remedy else ""
    bad = np.isinf(values) | (values <= (-np.inf if log else -1))
    if bad.any():
        i = int(bad.argmax())
        raise InputError(
            f"the return {place(index, i)} is {values[i]:g}, but must be a finite fraction above "
            f"-1{advice}"
        )
    if len(values) >= 20 and np.nanmin(values) > 0.5:
        raise InputError("every return is above 50%, so they look like prices or their ratios")
    # A series of changes starts with a blank.
    start = (
        index[:1]
        if index is not None and np.isnan(values[:1]).any() and index[0] == index.min()
        else None
    )
    if np.isnan(values[:1]).any():
        values, index = values[1:], None if index is None else index[1:]
    dates: Any
    rows, dates = tidy(values, index, "return")
    logs = values[rows] if log else np.log1p(values[rows])
    with np.errstate(over="ignore"):
        prices: Floats = 100 * np.exp(np.cumsum(np.append(0, logs)))
    if not (np.isfinite(prices) & (prices > 0)).all():
        raise InputError(f"the returns compound beyond any price{advice}")
    is_dated = dates is not None and isinstance(dates, pd.DatetimeIndex) and len(dates) > 1
    dt = time_step(dates).dt if is_dated else 1 / TRADING_DAYS
    if remedy and (sign := sign_of_percentages(values[rows], dt)):
        warn(f"as fractions, the returns {sign}{advice}", DataWarning)
    if not is_dated:
        return prices
    first = dates[0] - pd.Series(dates[1:] - dates[:-1]).median() if start is None else start[0]
    return pd.Series(prices, dates.insert(0, first), name=name)
