"""Putting a table's rows in the units that the core takes."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._book.positions.dividends import read_dividends
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.reconciling import BASE, currency_of_price, reconcile
from hestoncore._book.positions.row import TERMS, is_blank
from hestoncore._book.positions.terms import OPTIONS, Cells, add_terms, settle_multipliers
from hestoncore._book.positions.vocabulary import kind_of
from hestoncore._io.contracts import future_root
from hestoncore._io.currencies import currency_of, pair_in

#: A volatility in percent is a hundred times one as a fraction. One that is more than this many
#: times the asset's own is nearer the first, and so is one that no market has as a fraction.
_PERCENT_RATIO, _MOST_VOLATILITY = 30, 8


def rows_in(table: pd.DataFrame, quotes: Quotes) -> list[Cells]:
    """Take the filled cells, with the terms that symbols give, and volatilities as fractions."""
    if not len(table) or not table.columns.is_unique:
        raise InputError("its columns' names repeat" if len(table) else "there are no positions")
    columns = {key: table[key].tolist() for key in TERMS if key in table.columns}
    rows = [
        {key: x for key, x in zip(columns, cells, strict=True) if not is_blank(x)}
        for cells in zip(*columns.values(), strict=True)
    ]
    for row in rows:
        if (kind := kind_of(str(row.get("kind", "")))) not in (None, "other"):
            row["kind"] = kind
        for key in row.keys() & {"currency", "amount_currency"}:
            row[key] = currency_of(text := str(row[key]).strip(), is_announced=True) or text
    stated = [row.get("kind") for row in rows]
    add_terms(rows, quotes, None)
    # In a table that states a contract's kind, a multiplier that is left out is one.
    found = [
        x
        for x, kind in zip(rows, stated, strict=True)
        if kind != x.get("kind") or "usual_multiplier" in x
    ]
    settle_multipliers([x for x in found if _are_numbers(x)], quotes)
    if not table.attrs.get("is_reconciled"):
        reconcile([x for x in rows if _are_numbers(x)], quotes)
    options = [x for x in rows if x.get("kind") in OPTIONS]
    _as_fractions(options, quotes)
    read_dividends(options, ".", None)
    futures = {x.get("asset") for x in rows if x.get("kind") == "future"}
    for row in options:
        if row.get("asset") in futures or future_root(str(row.get("asset"))):
            row.setdefault("dividend", row.get("interest", 0.0))  # A future has no carry.
    for row in (x for x in rows if "quantity" in x and pair_in(str(x.get("asset")))):
        # It is long one currency and short the other, so only its gain is money.
        if row.get("kind") in (None, "stock", "cash", "future"):
            row["kind"] = "future"
            row.pop("amount", None)
    return rows


def _are_numbers(row: Cells) -> bool:
    cells = (row.get(key, 1.0) for key in ("quantity", "multiplier", "amount", "price"))
    return "asset" in row and all(isinstance(x, int | float) and math.isfinite(x) for x in cells)


def _as_fractions(options: list[Cells], quotes: Quotes) -> None:
    """Take a cell's unit from its own sign, or else from the whole column."""
    bare = []
    for row in (x for x in options if "implied" in x):
        text = str(row["implied"]).strip()
        with suppress(ValueError):
            row["implied"] = float(text.rstrip("% ")) / (100 if text.endswith("%") else 1)
            bare += [row] * (row["implied"] > 0 and not text.endswith("%"))
    limits = np.fmax([_PERCENT_RATIO * quotes[str(x.get("asset"))].volatility for x in bare], 1)
    values = np.array([x["implied"] for x in bare])
    is_percent = 2 * (values > np.minimum(limits, _MOST_VOLATILITY)).sum() > len(bare)
    # A cell that cannot be in the column's unit must be in the other.
    is_odd = values < 1 if is_percent else values > _MOST_VOLATILITY
    for row, odd in zip(bare, is_odd, strict=True):
        row["implied"] /= 100 if is_percent != odd else 1
    if is_odd.any():
        units = ("in percent", "fractions")[:: 1 if is_percent else -1]
        odd_ones = first_few([f"{x:g}" for x in values[is_odd]])
        warn(
            f"most implied volatilities are {units[0]}; took {odd_ones} as {units[1]}", DataWarning
        )


def base_of(rows: list[Cells], quotes: Quotes) -> str:
    """Return the base where none is given. A blank currency is the same, unless a rate says not."""
    codes = [x.get("currency") or currency_of_price(x, quotes) * ("amount" not in x) for x in rows]
    codes = [
        x or (row.get("kind") == "cash" and currency_of(str(row.get("asset"))))
        for x, row in zip(codes, rows, strict=True)
    ]
    named = {_core.whole_unit(x): row.get("asset") for x, row in zip(codes, rows, strict=True) if x}
    code, has_blank = next(iter(named), ""), not all(codes)
    if len(named) > 1 or (has_blank and any(code in (pair_in(x) or ()) for x in quotes.names)):
        if len(named) == 1 and all(
            pair_in(str(row.get("asset"))) for x, row in zip(codes, rows, strict=True) if x
        ):
            warn(
                f"took all positions to be in {code}, as the rate's gain is; if not, set `base`",
                DataWarning,
            )
            return code
        found = first_few([f"{k} ({name!r})" for k, name in sorted(named.items())])
        others = " and no stated currency" * (len(named) == 1)
        raise InputError(f"the positions are in {found}{others}; set `base`, such as to 'USD'")
    return code


def in_own_currency(row: Cells, quotes: Quotes, base: str) -> Cells:
    """Put a row in the currency of its prices, so that it bears the exchange rate's risk."""
    own, given = currency_of_price(row, quotes), row.get("currency", "")
    if "amount" not in row or not isinstance(row["amount"], int | float):
        return row | {"currency": own}
    paid: Any = row.get("amount_currency", given)
    paid = base if paid == BASE else paid
    if not (own and (paid or base)) or own == (paid or base):
        return row | {"currency": own or paid}
    if paid and not math.isnan(rate := quotes.rate(paid, own)):
        return row | {"currency": own, "amount": rate * row["amount"]}
    if _core.whole_unit(own) != _core.whole_unit(paid or base):
        warn(
            f"the amount in {row.get('asset')!r} is in {paid or base} and its prices are in {own}, "
            f"so the exchange rate's risk is left out; give it in {own}, or as a quantity",
            DataWarning,
        )
    return row | {"currency": paid}
