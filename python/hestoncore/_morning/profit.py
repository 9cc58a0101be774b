"""What some positions made between two states of a book, and why.

In its own currency, a position first moves with its price, at the same volatility. Then it ages,
and then its volatility moves as the smile says. Those three count at the old exchange rate, and the
rate's own move then counts on the whole new value.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.lazy import pd
from hestoncore._book.positions.held import Held
from hestoncore._book.positions.row import Position
from hestoncore._book.positions.terms import OPTIONS
from hestoncore._book.state import BookState

PARTS = "price", "currency", "volatility", "time", "unexplained"
_A_DAY = 86_400e6


@dataclass(frozen=True, eq=False)
class Profit:
    """What the last run's positions have made, in the base currency. A gain is positive.

    Its attributes can also be read by name, as in the JSON.

    Attributes
    ----------
    since
        That run's date.
    total, parts
        The whole, and its parts: ``price``, ``currency``, ``volatility``, ``time`` and
        ``unexplained``, which is what the files' own marks add to the model's value.
    positions, groups
        Tables of the ``total`` and the parts: by position, and by column and group.
    value_at_risk
        The 99% figure for one step that was reported then, if one was and one step has passed.
    left_out
        The positions that could not be valued.
    """

    since: str
    total: float
    parts: dict[str, float]
    positions: pd.DataFrame
    groups: dict[str, pd.DataFrame]
    value_at_risk: float | None
    left_out: list[str]

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]


def summed(
    parts: pd.DataFrame, held: Held, since: str, groups: Sequence[str], limit: float | None
) -> Profit:
    """Add up a table from `explained`, with the largest gains and losses first."""
    table = parts.assign(total=parts.sum(axis=1))[["total", *PARTS]]

    def by(keys: list[str]) -> pd.DataFrame:
        found = table.groupby(np.array(keys, object), sort=False).sum()
        return found.sort_values("total", key=abs, ascending=False, kind="stable")

    whole = {k: float(parts[k].sum()) for k in PARTS}
    return Profit(
        since,
        sum(whole.values()),
        whole,
        by(list(map(str, held.labels))),
        {k: by(held.keys(k)) for k in groups if held.has_group(k)},
        limit,
        list(held.left_out),
    )


def explained(
    before: BookState,
    after: BookState,
    held: Held,
    marks: Held | None,
    unfixed: Mapping[str, float],
) -> pd.DataFrame:
    """Give each position's parts. `marks` are later positions, whose prices count.

    `unfixed` has the later prices of assets that these states take never to move.
    """
    quotes, later = before.core.quotes(), after.core.quotes()
    old = dict(zip(quotes.names, quotes.prices, strict=True))
    new = {**dict(zip(later.names, later.prices, strict=True)), **unfixed}
    exposures = _in_own_currencies(held, before)
    days = (after.stamp - before.stamp) / _A_DAY

    def valued(passed: float, *, holds_volatilities: bool) -> _core.Valuation:
        return before.core.moves_to(after.core, passed, holds_volatilities).revalue(exposures, 1)

    moved = valued(0, holds_volatilities=True)
    values, price = moved.values(), -moved.losses_in(0)
    aged = -valued(days, holds_volatilities=True).losses_in(0) if held.has_options else price
    whole = -valued(days, holds_volatilities=False).losses_in(0) if held.has_options else price
    growths = np.array([new[x.asset] / old[x.asset] if x.kind != "cash" else 1 for x in held.rows])
    is_unfixed = [x.asset in unfixed and x.kind not in OPTIONS for x in held.rows]
    parts = {
        "price": price + np.where(is_unfixed, values * (growths - 1), 0),
        "volatility": whole - aged,
        "time": aged - price,
        "unexplained": np.zeros(len(values)),
    }
    if marks is not None:
        gaps = _marked_gains(held, marks, before, after, values, growths) - whole
        is_stated = np.array([x.kind in OPTIONS and x.price is None for x in held.rows], bool)
        parts["volatility"] += np.nan_to_num(gaps) * is_stated
        parts["unexplained"] += np.nan_to_num(gaps) * ~is_stated
    worth = values * [x.kind != "future" for x in held.rows] + sum(parts.values())
    then, now = (_rates(held, x) for x in (old, new))
    found = {k: x * then for k, x in parts.items()} | {"currency": worth * (now - then)}
    return pd.DataFrame(found)[list(PARTS)] + 0.0


def _in_own_currencies(held: Held, state: BookState) -> list[_core.Exposure]:
    local = replace(held, rows=[x._replace(currency="") for x in held.rows])
    return local.marked(state.core.quotes(), state.timeline).exposures(state.core.quotes())


def _rates(held: Held, prices: Mapping[str, float]) -> Floats:
    """Return what a unit of each position's currency is worth in the base."""
    found = {"": 1.0}
    for currency in {x.currency for x in held.rows} - {""}:
        factor, rates = _core.conversion(list(prices), currency, held.base)
        found[currency] = factor * np.prod([prices[name] ** power for name, power in rates])
    return np.array([found[x.currency] for x in held.rows])


def _marked_gains(
    held: Held, marks: Held, before: BookState, after: BookState, values: Floats, growths: Floats
) -> Floats:
    """Return the gains by the files' marks, with NaN unless both days have one of a kind."""
    marks = marks.among(after.core.quotes().names)
    places = {(x.label, x.kind, x.currency): i for i, x in enumerate(marks.rows) if x.quantity}
    spots, later_spots = held.spots(before.core.quotes()), marks.spots(after.core.quotes())
    found, stated = np.full(len(values), np.nan), {}
    for i, row in enumerate(held.rows):
        if (place := places.get((row.label, row.kind, row.currency))) is None:
            continue
        later: Position = marks.rows[place]
        if row.price and later.price:
            found[i] = row.quantity * (later.price - row.price)
        elif row.volatility and later.volatility and row.price is None:
            stated[i] = later._replace(quantity=row.quantity, price=None)
        elif row.kind == "stock" and row.quantity and row.amount and later.amount:
            # As a share of the close, a mark means the same across a split.
            share = later.amount / later.quantity / later_spots[row.asset]
            found[i] = row.quantity * spots[row.asset] * growths[i] * share - row.amount
    if stated:
        exposures = _in_own_currencies(replace(marks, rows=list(stated.values())), after)
        now = after.core.shift({}, 0, 0).revalue(exposures, 1).values()
        found[list(stated)] = now - values[list(stated)]
    return found
