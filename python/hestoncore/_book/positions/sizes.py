"""Which columns hold the positions' sizes.

A whole heading says so, or arithmetic: quantity times multiplier times price is the value. That
finds the quantity in any language. A value needs its heading, since a cost may be as near.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._io.dates.column import is_date
from hestoncore._io.roles import heading_of
from hestoncore._io.tables.table import Table

#: A file's own price matches its value to this share, in its unit or in hundredths.
_ROUNDED, _UNITS = 0.01, (1, 100, 0.01)
#: The market's may be days from the file's.
_STALE = np.log(1.2)


class Sizes(NamedTuple):
    """Columns by position."""

    quantity: int | None = None
    amount: int | None = None
    #: Whether a price, the file's or the market's, ties the two together.
    is_proven: bool = False
    #: Whether only arithmetic speaks for the amount, which then serves only rows with no quantity.
    is_unheaded: bool = False


def find_sizes(
    table: Table,
    roles: dict[str, int],
    figures: dict[int, Floats],
    multiplier: Floats,
    market: Floats,
) -> Sizes:
    """Settle what the `roles` leave open. `figures` has the plain assets' rows of the numbers."""
    quantity, amount = roles.get("quantity"), roles.get("amount", roles.get("base_amount"))
    price, size = roles.get("price"), roles.get("size")
    if table.stated.keys() & {"quantity", "amount"} and None in (quantity, amount):
        return Sizes(quantity, amount)
    free = [j for j in figures if j not in roles.values()]
    prices = [j for j in figures if j == price or (j in free and _gap(figures[j], market) < _STALE)]
    free = [j for j in free if j not in prices]
    # "Amount" may be one of shares, where a price shows it.
    vague = [j for j in figures if j == size or heading_of(table.fields[j]).key == "amount"]
    counts = [*dict.fromkeys([*vague, *free])] if quantity is None else [quantity]
    merits = {}
    for q, v in product(counts, [*free, size] if amount is None else [amount]):
        if q != v and q in figures and v in figures:
            implied = figures[v] / np.where(figures[q] == 0, np.nan, figures[q] * multiplier)
            gaps = [_gap(implied * unit, figures[j]) for j in prices for unit in _UNITS]
            gap = min(_gap(implied, market), _STALE)
            if gap < _STALE or min(gaps, default=1) < _ROUNDED:
                merits[q, v] = (q in vague, -round(gap, 2))
    best = [pair for pair, merit in merits.items() if merit == max(merits.values())]
    if len({np.abs(figures[q]).tobytes() for q, _ in best}) == 1:
        return Sizes(*best[0], True, amount is None)
    if quantity is not None or (amount is not None and not (prices and amount in vague)):
        return Sizes(quantity, amount)

    headed = [j for j in (amount, size, roles.get("weight")) if j is not None][:1]
    if len(rest := headed or free) != 1:
        raise InputError(
            f"{'several columns may' if rest else 'no column seems to'} hold the sizes; for money, "
            f"{table.stating('amount', rest or figures or table.columns)}, or for shares the role "
            "'quantity'"
        )
    (column,) = rest
    has_heading = any(x.strip("0") and not is_date(x) for x in table.columns[column].labels)
    is_count = not (headed and column != size) and bool(prices or (multiplier != 1).any())
    if (column in vague and not is_count) or (has_heading and not headed):
        noun, other = ("shares", "amount") if is_count else ("money", "quantity")
        advice = f"if it is not, {table.stating(other, rest)}"
        warn(f"took {table.names(rest)} for {noun}, which nothing proves; {advice}", DataWarning)
    return Sizes(quantity=column) if is_count else Sizes(amount=column)


def _gap(a: Floats, b: Floats) -> float:
    """Return the usual size of the log of their ratio, or infinity if they share no row."""
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps = np.abs(np.log(np.abs(a / b)))
    gaps = np.sort(gaps[np.isfinite(gaps)])
    return float(gaps[len(gaps) // 2]) if len(gaps) else np.inf
