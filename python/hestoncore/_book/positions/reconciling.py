"""Holding each row's value, as its table gives it, against the product's own."""

from __future__ import annotations

import math
from collections.abc import Iterable

from hestoncore import _core
from hestoncore._base.errors import DataWarning, warn
from hestoncore._base.words import first_few
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.terms import OPTIONS, Cells
from hestoncore._book.positions.vocabulary import kind_of
from hestoncore._io.currencies import pair_in

#: In place of a currency's code: whichever the figures are in.
BASE = "base"
#: Values agree to this log of their ratio, beyond the spread of the last closes. That allows for
#: rounding, and for a mark at the bid or during the day.
_TOLERANCE = 0.03
#: A price alone is only evidence of a wrong asset or unit, which puts it further off than this.
_FAR = math.log(2)
_CAUSES = {100: "pence, or a multiplier", 1000: "thousands", 1_000_000: "millions"}


def currency_of_price(row: Cells, quotes: Quotes) -> str:
    """Return that of the prices that value a row, which goes before the row's own."""
    asset = str(row.get("asset", ""))
    if pair := pair_in(asset):
        return pair[1]
    return str((row.get("kind") != "cash" and quotes[asset].currency) or row.get("currency", ""))


def reconcile(rows: list[Cells], quotes: Quotes) -> None:
    """Prove each amount's unit where it has a quantity beside it, and warn of what disagrees."""
    others = [*dict.fromkeys([*(x.get("currency", "") for x in rows), "USD", "EUR"])]
    faults = [
        fault
        for row in rows
        if row.get("quantity") and row.get("kind", "stock") in ("stock", "future", *OPTIONS)
        if (fault := _disagreement(row, quotes, others))
    ]
    if faults:
        warn(f"the positions disagree with their prices: {first_few(faults)}", DataWarning)


def prove_shares(rows: list[Cells], quotes: Quotes) -> None:
    """Take a class of assets such as "fixed income" for a fund, if its value is that of shares."""
    for row in rows:
        is_class = "kind" in row and not kind_of(row["kind"]) and row["asset"] in quotes.keys
        if (
            is_class
            and "amount" in row
            and not ("quantity" in row and _disagreement(dict(row), quotes, ()))
        ):
            row["kind"] = "stock"


def _disagreement(row: Cells, quotes: Quotes, others: Iterable[str]) -> str | None:
    is_option, quote = row.get("kind") in OPTIONS, quotes[str(row.get("asset"))]
    own, given = currency_of_price(row, quotes), row.get("price", math.nan)
    price = given if is_option or math.isnan(quote.price) else quote.price
    name = (
        f"the {row['kind']} on {row['asset']!r} at {row.get('strike')}"
        if is_option
        else repr(row.get("asset"))
    )
    units = abs(row["quantity"] * row.get("multiplier", 1))
    has_amount = bool(row.get("amount"))
    ratio = abs(row["amount"] / units if has_amount else given) / (price or math.nan)
    if not ratio > 0:
        return None
    stated = row.get("amount_currency") if has_amount else None
    codes = [row.get("currency", own), own, _core.whole_unit(own), *others]
    for code in codes if stated in (None, BASE) else [stated]:
        rate = quotes.rate(own, code) if own and code else 1
        limit = _TOLERANCE + quote.spread * (not is_option) if has_amount else _FAR
        if abs(math.log(ratio / rate)) < limit or (math.isnan(rate) and code == stated):
            if has_amount and own and code and code != row.get("currency"):
                row["amount_currency"] = code
            return None
    if not has_amount:
        return f"the price of {name} is {ratio:.4g} times the market's, which was taken"
    ratio /= quotes.rate(own, stated) if own and stated not in (None, BASE) else 1
    factor = max(ratio, 1 / ratio)
    likely = next((n for n in _CAUSES if abs(math.log(factor / n)) < 5 * _TOLERANCE), None)
    # An option's value then gives its price.
    taken = "quantity" if (likely or 0) >= 1000 and ratio < 1 else "value"
    row.pop("amount" if taken == "quantity" else "price", None)
    cause = _CAUSES.get(likely or 0, "a multiplier, a currency or an old price")
    times = f"{likely or factor:,.{2 * (factor < 10)}f} times {'above' if ratio > 1 else 'below'}"
    fault = f"the value of {name} is {times} its quantity times its price"
    return f"{fault} (as with {cause}; took the {taken})"
