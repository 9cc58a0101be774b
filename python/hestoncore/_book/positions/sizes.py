"""Which columns hold the positions' sizes.

Quantity times multiplier times price is the value. That tells those columns from costs, gains and
weights in any language, and shows a wrong unit. Headings decide only what the numbers leave open.
"""

from __future__ import annotations

import re
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._io import headings
from hestoncore._io.tables.table import Table

#: The first that a heading holds. Words may be run together, as in POSITIONVALUE.
_ROLES = {
    "multiplier": r"mult\b|multipli|(contract|lot) ?size|point ?value",
    "strike": "strike",
    "other": r"cost|basis|gain|loss|\b[pg] ?n?l\b|pnl|profit|chang|chg|reali[sz]|av(era)?g|divid|"
    r"yield|income|accru|\bfee|commis|margin|prior|prev|return|purchas|book ?val|invested|rate|"
    r"fx|account|date|id\b|outstanding|implied|einstand|kauf|^(buy|entry|trade)",
    "weight": "weight|percent|pct|alloc|gewicht",
    "price": "price|kurs|koers|cours|prix|preis|prezzo|precio",
    "amount": r"amount|val(ue|eur|or|ore)?s?\b|value|notional|exposure|money|\bmv\b|"
    "betrag|wert|waarde",
    "quantity": "quantit|qty|shares|units|contracts|cantidad|stuck|anzahl|menge|aantal|数量",
    "either": "position|holding|held|size|balance",
}
_CURRENT = "(?i)market|mkt|current"
#: A file's own price matches its value to this share, in its unit, in pence, or per hundred.
_ROUNDED, _UNITS = 0.01, (1, 100, 0.01)
#: The market's may be days from the file's. Beyond the second factor, a unit is wrong.
_STALE, _WRONG_UNIT = np.log(1.2), np.log(5)


@lru_cache(maxsize=1024)
def role_of(heading: str) -> str | None:
    """Say what a heading announces, if anything."""
    words = headings.plain(heading)
    role = next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), None)
    if role is None and (headings.rank(heading) > 0 or words == "mark"):
        return "price"
    return role or ("amount" if any(map(headings.currency_of, words.split())) else None)


class Sizes(NamedTuple):
    """Columns by position."""

    quantity: int | None = None
    amount: int | None = None
    #: Whether a price, the file's or the market's, ties the two together.
    is_proven: bool = False


def find_sizes(
    table: Table, figures: dict[int, Floats], multiplier: Floats, market: Floats
) -> Sizes:
    """Choose among the columns of `figures`, which hold the rows of plain assets."""
    roles = {j: role_of(table.fields[j]) for j in figures}
    prices = {
        j
        for j in figures
        if roles[j] == "price" or (roles[j] is None and _gap(figures[j], market) < _STALE)
    }

    def headed(*wanted: str | None) -> list[int]:
        return [j for j, role in roles.items() if role in wanted and j not in prices]

    def agrees(implied: Floats, j: int) -> bool:
        return min(_gap(implied * unit, figures[j]) for unit in _UNITS) < _ROUNDED

    # An amount may be one of shares, where a price shows it.
    counts = headed("quantity", "either", None)
    counts += [j for j in figures if headings.plain(table.fields[j]) == "amount"]
    merits = {}
    for q, v in product(counts, headed("amount", "either", None)):
        implied = figures[v] / np.where(figures[q] == 0, np.nan, figures[q] * multiplier)
        own = any(agrees(implied, j) for j in {*prices, *headed(None)} - {q, v})
        units = (1, 1000) if roles[v] == "amount" else (1,)  # Values may be in thousands.
        gap = min(_STALE, *(_gap(unit * implied, market) for unit in units))
        if q != v and (own or gap < _STALE):
            unheaded = [roles[q], roles[v]].count(None)
            merits[q, v] = (-unheaded, own, -round(gap, 2), np.isfinite(implied).sum())
    best = [pair for pair, merit in merits.items() if merit == max(merits.values())]
    if len({np.abs([figures[j] for j in pair]).tobytes() for pair in best}) == 1:
        (q, v), own = best[0], merits[best[0]][1]
        if roles[v] is None and not own and not (figures[v] < 0).any():
            return Sizes(q, None, True)  # That close to the value, it may as well be the cost.
        found = Sizes(q, v, True)
        return found if own else _in_one_unit(table, found, figures, multiplier * market)

    quantities, amounts = (_distinct(headed(role), figures) for role in ("quantity", "amount"))
    amounts = [j for j in amounts if re.search(_CURRENT, table.fields[j])] or amounts
    if len(quantities) == 1 >= len(amounts):
        found = Sizes(quantities[0], next(iter(amounts), None))
        return _in_one_unit(table, found, figures, multiplier * market)
    rest = amounts or quantities or headed("either") or headed(None) or headed("weight")
    if len(rest) != 1:
        fault = "several columns may" if rest else "no column seems to"
        raise InputError(
            f"{fault} hold the sizes; set `quantity_column` for shares, or `amount_column` for "
            f"money, to one of {table.names(rest or figures or table.columns)}"
        )
    role, name = roles[rest[0]], table.names(rest)
    if role in ("either", None) and (prices or (multiplier != 1).any()):
        return Sizes(quantity=rest[0])
    if role == "either" or (prices and rest[0] in counts):
        advice = f"if it counts shares, set `quantity_column` to {name}"
        warn(f"took {name} for money; {advice}", DataWarning)
    return Sizes(amount=rest[0])


def unit_of(heading: str) -> float:
    """Return the unit that a heading states, as in "Value (000s)"."""
    words = headings.plain(heading)
    millions = re.search(r"million|\b(mm|mn|mio)\b", words)
    return 1e6 if millions else 1e3 if re.search(r"000|thousand|\btsd\b", words) else 1


def _gap(a: Floats, b: Floats) -> float:
    """Return the usual size of the log of their ratio, or infinity if they share no row."""
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps = np.abs(np.log(np.abs(a / b)))
    gaps = np.sort(gaps[np.isfinite(gaps)])
    return float(gaps[len(gaps) // 2]) if len(gaps) else np.inf


def _distinct(among: list[int], figures: dict[int, Floats]) -> list[int]:
    return list({figures[j].tobytes(): j for j in reversed(among)}.values())[::-1]


def _in_one_unit(table: Table, found: Sizes, figures: dict[int, Floats], worth: Floats) -> Sizes:
    q, v, _ = found
    if q is None or v is None:
        return found
    gap = _gap(figures[v], figures[q] * worth)
    if _WRONG_UNIT < gap < np.inf:
        raise InputError(
            f"{table.names([q])} times the prices is {np.exp(gap):,.0f} times above or below "
            f"{table.names([v])}, as with a wrong unit or currency; set `quantity_column` to "
            f"{table.names([q])}, or `amount_column` to {table.names([v])}"
        )
    return found
