"""Amounts of money by asset."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._base.layout import first_few
from hestoncore._base.types import Floats


def by_place(given: Any, names: Sequence[Any], noun: str) -> list[tuple[int, float]]:
    """Find the assets of a mapping or a Series of numbers. Names match as text."""
    if not isinstance(given, Mapping) and not (hasattr(given, "items") and np.ndim(given) == 1):
        raise InputError(
            f"{noun}s must map names of assets to numbers, but are a {type(given).__name__}"
        )
    items = list(given.items())
    if not items:
        raise InputError(f"there are no {noun}s")
    require_known([name for name, _ in items], names, "the book has no asset")
    places = {str(name): j for j, name in enumerate(names)}
    return [(places[str(k)], checks.number(f"the {noun} of {k!r}", x)) for k, x in items]


def require_known(wanted: Sequence[Any], names: Sequence[Any], fault: str) -> None:
    """Name whatever is wanted and not there, with the nearest name that is."""
    known = set(map(str, names))
    if unknown := [name for name in wanted if str(name) not in known]:
        lower = {name.lower(): name for name in sorted(known)}
        near = difflib.get_close_matches(str(unknown[0]).lower(), lower, n=1)
        hint = f"; did you mean {lower[near[0]]!r}?" if near else ""
        raise InputError(f"{fault} {first_few(list(map(repr, unknown)))}{hint}")


def money_in(held: Any, price_of: Callable[[str], float]) -> Any:
    """Value a table of positions, by asset and without its cash. A mapping is money already."""
    if "asset" not in getattr(held, "columns", ()):
        return held
    usual = {
        "quantity": np.nan,
        "multiplier": 1,
        "amount": np.nan,
        "currency": np.nan,
        "kind": "stock",
    }
    rows = held.assign(**{k: held[k].fillna(x) if k in held else x for k, x in usual.items()})
    if len(options := rows[~rows["kind"].isin(["stock", "future", "cash"])]):
        named = first_few(
            [f"a {kind} on {name!r}" for name, kind in options[["asset", "kind"]].to_numpy()]
        )
        raise InputError(f"a book cannot value options yet, and the positions hold {named}")
    if len(named := rows.groupby("currency")["asset"].first()) > 1:
        found = first_few([f"{code} ({name!r})" for code, name in named.items()])
        raise InputError(f"a book has one currency, and the positions are in {found}")
    rows = rows[rows["kind"] != "cash"]
    prices = rows["asset"][rows["amount"].isna()].map(lambda name: price_of(str(name)))
    money = rows["amount"].fillna(rows["quantity"] * rows["multiplier"] * prices.astype(float))
    return {name: x.sum(skipna=False) for name, x in money.groupby(rows["asset"], sort=False)}


def amounts(held: Any, names: Sequence[Any]) -> Floats:
    """Put positions in a book's order. Several in one asset add up."""
    places, values = zip(*by_place(held, names, "position"), strict=True)
    return np.bincount(places, values, len(names)).astype(float)
