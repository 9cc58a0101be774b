"""The terms of contracts, from their symbols, their descriptions and their own columns."""

from __future__ import annotations

import math
import re
from typing import Any, TypeAlias

from hestoncore._base.errors import DataWarning, warn
from hestoncore._base.words import first_few
from hestoncore._book.positions.quotes import Quotes
from hestoncore._io.contracts import expiry_dates, future_root, option_readings

#: A position's filled cells, by role.
Cells: TypeAlias = dict[str, Any]
OPTIONS = "call", "put"


def asset_in(text: str, quotes: Quotes) -> str | None:
    """Find the asset that a name or a contract's symbol stands for, if it has prices."""
    roots = *(x.root for x in option_readings(text)[:1]), future_root(text) or ""
    return quotes.name_of(text) or next(
        (name for x in roots if (name := quotes.underlying(x)) in quotes.keys), None
    )


def add_terms(rows: list[Cells], quotes: Quotes, date_order: str | None) -> None:
    """Fill in what the grammar finds in ``asset`` and ``description``, and read the expiries.

    ``usual_multiplier`` is the one that a symbol implies. Nothing that is there is overruled, but
    the symbol of an option is never a share.
    """
    for row in rows:
        _add_contract(row, quotes)
    texts = [row["expiry"] for row in rows if isinstance(row.get("expiry"), str)]
    today = max(filter(None, (quotes[x.get("asset", "")].date for x in rows)), default=None)
    dates = expiry_dates(texts, date_order, today) if texts else {}
    for row in (x for x in rows if isinstance(x.get("expiry"), str)):
        row["expiry"] = dates.get(row["expiry"], row["expiry"])


def _add_contract(row: Cells, quotes: Quotes) -> None:
    name, kind = str(row.get("asset", "")), row.get("kind")
    known, description = quotes.name_of(name), row.pop("description", "")
    named = () if known else option_readings(name)
    readings = named or (option_readings(description) if kind != "cash" else ())
    underlying = quotes.underlying(str(row.pop("underlying", "")))
    if readings and kind in (None, "stock", "option", "future", *OPTIONS):
        asset = (quotes.underlying(readings[0].root) if named or not name else known) or name
        asset = underlying if underlying and asset not in quotes.keys else asset
        price = quotes[asset].price
        # The first reading stands, unless its strike is in another unit than the price.
        own = min(readings, key=lambda x: abs(math.log((x.strike or price) / price)) > math.log(30))
        row.update({"strike": own.strike, "expiry": own.expiry} | row, asset=asset, kind=own.kind)
        row["usual_multiplier"] = own.multiplier
        return
    root = future_root(name, is_future=kind == "future")
    if kind in (None, "option") and (right := re.search(r"(?i)^(call|put) .*\d", description)):
        row["kind"] = right[1].lower()
    elif kind is None and (root or "strike" in row):
        row["kind"] = "option" if "strike" in row else "future"
    if row.get("kind") in ("option", "future", *OPTIONS):
        known = known or quotes.name_of(underlying) or quotes.underlying(root or name)
        known = known if known in quotes.keys else underlying or name
    if name:
        row["asset"] = known or name


def settle_multipliers(rows: list[Cells], quotes: Quotes) -> None:
    """Where none is stated, take the one that a row's value proves, or else its symbol's."""
    lacking = []
    for row in rows:
        usual, kind = row.pop("usual_multiplier", None), row.get("kind", "")
        is_doubtful = not kind and future_root(str(row.get("asset")), is_future=True)
        if "quantity" not in row or not (is_doubtful or kind in ("future", *OPTIONS)):
            continue
        price = row.get("price", math.nan if kind in OPTIONS else quotes[row["asset"]].price)
        worth = abs(row["quantity"] * price) or math.nan
        ratios = [abs(row[k]) / worth for k in ("amount", "notional") if k in row]
        # A price for a whole contract gives a ratio of one, which proves nothing against a symbol.
        proven = [
            round(x) for x in ratios if x > 0.99 + bool(usual) and abs(round(x) / x - 1) < 0.01
        ]
        if kind == "future" and "amount" in row and not ratios[0] > 0.5:
            del row["amount"]  # What a broker calls a future's value is often its gain.
        if found := row.get("multiplier") or next(iter(proven), usual):
            row["multiplier"] = found
        elif kind in OPTIONS or "amount" not in row:
            lacking.append(f"{kind or 'future, if it is one,'} {row['asset']!r}")
    if lacking:
        names = first_few(list(dict.fromkeys(lacking)))
        warn(f"the {names} has no multiplier; took 1, or add that column", DataWarning)
