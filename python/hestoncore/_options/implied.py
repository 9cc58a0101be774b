"""Volatilities from option prices."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._options.terms import Schedule, Terms, pairs_of


def implied_volatility(
    price: ArrayLike,
    *,
    forward: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    kind: ArrayLike = "call",
    discount: ArrayLike = 1.0,
    exercise: ArrayLike = "european",
    spot: ArrayLike | None = None,
    cash_dividends: Schedule = (),
    threads: int | None = None,
) -> Any:
    """Return the volatility at which Black's formula gives each price.

    The arguments broadcast, and pandas objects keep their labels. A European option's is right to
    rounding.

    Parameters
    ----------
    price, forward, strike, years
        The option's price today, the underlying's forward to the expiry, and the option's terms.
    kind
        "call" or "put".
    discount
        What one unit, paid at the expiry, is worth today.
    exercise
        "european", or "american" for Black and Scholes with early exercise.
    spot, cash_dividends
        For American options: the underlying's price, and any amounts by the years to their
        ex-dates. The forward must allow for those, and the rest of its gap from the spot is a
        yield. For an option on a future, the spot is the forward.

    Warns
    -----
    DataWarning
        Once, if any price is missing, or not strictly between the least and the most that its
        option can be worth. Its volatility is NaN.
    """
    terms = Terms(
        strike=strike,
        years=years,
        kind=kind,
        exercise=exercise,
        price=price,
        forward=forward,
        discount=discount,
        spot=0.0 if spot is None else spot,
    )
    if spot is None and terms.arrays[3].any():
        raise InputError("an American option's volatility needs the spot as well as the forward")
    paid = pairs_of("cash_dividends", cash_dividends)
    arguments: list[Any] = [terms.count, *terms.arrays, paid, checks.threads(threads)]
    found, missing = _core.implied_volatilities(*arguments)
    if missing:
        warn(
            f"{missing:,} of {terms.count:,} price(s), the first at "
            f"{terms.place(int(np.isnan(found).argmax()))}, are missing or not within the bounds "
            "of their options' values, so their volatility is NaN",
            DataWarning,
        )
    return terms.shaped(found, "volatility")
