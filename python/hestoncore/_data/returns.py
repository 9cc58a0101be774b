"""Returns as the prices that they compound to."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._base.types import Floats
from hestoncore._data.calendar import place
from hestoncore._data.containers import unpack
from hestoncore._data.series import PerDate, tidy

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
    values, index, name, _ = unpack(returns, returns=True)
    return compounded(values / 100 if percent else values, index, name, log, "pass percent=True")


def compounded(
    values: Floats, index: pd.Index[Any] | None, name: str | None, log: bool, remedy: str
) -> PerDate:
    """Compound fractions. `remedy` says what to do if they were percentages."""
    advice = f"if they are in percent, {remedy}"
    bad = np.isinf(values) | (values <= (-np.inf if log else -1))
    if bad.any():
        i = int(bad.argmax())
        raise InputError(
            f"the return {place(index, i)} is {values[i]:g}, but must be a finite fraction above "
            f"-1; {advice}"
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
    rows, dates = tidy(values, index, "return")
    logs = values[rows] if log else np.log1p(values[rows])
    with np.errstate(over="ignore"):
        prices: Floats = 100 * np.exp(np.cumsum(np.append(0, logs)))
    if not (np.isfinite(prices) & (prices > 0)).all():
        raise InputError(f"the returns compound beyond any price; {advice}")
    if dates is None or not isinstance(dates, pd.DatetimeIndex) or len(dates) < 2:
        return prices
    first = dates[0] - pd.Series(dates[1:] - dates[:-1]).median() if start is None else start[0]
    return pd.Series(prices, dates.insert(0, first), name=name)
