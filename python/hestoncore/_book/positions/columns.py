"""The role of each column in a table of positions: stated, on the list, or proven by its cells."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from typing import Any

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.terms import asset_in
from hestoncore._book.positions.vocabulary import (
    HEADINGS,
    IS_SETTLED_IN_CASH,
    LOOSE_KINDS,
    SIZE_ROLES,
    kind_of,
    side_of,
)
from hestoncore._io.contracts import right_of
from hestoncore._io.currencies import currency_in, currency_of
from hestoncore._io.dates.column import is_date
from hestoncore._io.roles import heading_of
from hestoncore._io.tables.table import Table

_NUMBERS = *SIZE_ROLES, "price", "multiplier", "strike", "interest", "dividend"
#: These may be many columns.
_SEVERAL = "group", "ignored", "trade", "lot_date"
#: Kinds of account, which brokers head as they do kinds of position.
_ACCOUNTS = {"cash", "margin", "short"}


def find_roles(
    table: Table, texts: pd.DataFrame, numbers: Collection[int], quotes: Quotes
) -> dict[str, int]:
    """Give roles to columns. `texts` has the filled cells, and `numbers` lists those of figures."""
    roles, cells = dict(table.stated), {j: set(texts[j]) - {""} for j in table.columns}

    def free() -> dict[int, str]:
        return {j: x for j, x in table.fields.items() if j not in roles.values()}

    def suits(role: str, j: int) -> bool:
        heading, words = heading_of(table.fields[j]), {x.lower() for x in cells[j]}
        if role == "kind" and heading.key in LOOSE_KINDS:
            return any(map(kind_of, words)) and not words <= _ACCOUNTS
        if role == "expiry" and heading.key == "exdate":  # That is OptionMetrics' word for it.
            return bool(cells[j]) and not HEADINGS.find("cash_dividend", table.fields)
        if role == "settlement":
            return bool(words & IS_SETTLED_IN_CASH.keys())
        if role in (*_NUMBERS, "is_short", "is_long"):
            is_rate = role in ("weight", "interest", "dividend")
            is_figure = j in numbers and (is_rate or not heading.is_percent)
            return (
                len(words) < 3 and words <= {"0", "1"} | {x for x in words if x.isalpha()}
                if role[:3] == "is_"
                else is_figure
            )
        return bool(cells[j])

    if "asset" not in roles:
        roles["asset"] = _names(table, free(), cells, numbers, quotes)
    is_stated = bool(roles.keys() & {"quantity", "amount"})
    for role in (k for k in HEADINGS.headings if k not in (*roles, *_SEVERAL)):
        found = [j for j in HEADINGS.find(role, free(), any_note=role == "price") if suits(role, j)]
        if role == "amount":  # A currency alone heads an amount of it.
            found += [j for j, x in free().items() if j in numbers and currency_of(x)]
        if role == "price":
            found = [
                j
                for j in found
                if re.fullmatch(r"[^(]*(\([A-Z]{3,5}\))?", table.fields[j])
                or HEADINGS.knows(table.fields[j])
            ]
        twins = [j for j in found[1:] if table.fields[j] == table.fields[found[0]]]
        if any(not texts[j].equals(texts[found[0]]) for j in twins) and role in _NUMBERS:
            raise InputError(f"several columns have one heading; {table.stating(role, found)}")
        if found and not (is_stated and role in ("size", "weight")):
            roles[role] = found[0]

    def proven(role: str, holds: Callable[[set[str]], Any]) -> None:
        """Take the first column of unknown heading all of whose cells are words for the role."""
        for j, field in free().items() if role not in roles else ():
            is_open = not HEADINGS.knows(field, *_SEVERAL, "description")
            if is_open and j not in numbers and cells[j] and holds(cells[j]):
                roles[role] = j
                if role in ("kind", "side") and not HEADINGS.knows(field):
                    advice = f"if it is not, {table.stating('group', [j])}"
                    warn(f"took {table.names([j])} for the {role}s; {advice}", DataWarning)
                return

    proven("currency", lambda own: all(len(x) < 5 and currency_in(x) for x in own))
    proven("right", lambda own: all(map(right_of, own)) and (len(own) > 1 or len(min(own)) > 2))
    proven("exercise", lambda own: {x.lower() for x in own} <= {"american", "european"})
    proven("side", _are_sides)
    proven("kind", lambda own: all(map(kind_of, own)) and {*map(kind_of, own)} - {"stock", "cash"})
    return roles


def _are_sides(cells: set[str]) -> bool:
    """Short is also a kind of account, and one letter alone may be anything."""
    own = {x.lower() for x in cells} - {"cash", "margin"}
    return all(map(side_of, own)) and (any(len(x) > 1 for x in own) or len(own) > 1)


def _names(
    table: Table,
    fields: dict[int, str],
    cells: dict[int, set[str]],
    numbers: Collection[int],
    quotes: Quotes,
) -> int:
    """Take a column that is headed as names, or else one whose cells have prices."""
    listed = [j for role in ("asset", "description") for j in HEADINGS.find(role, fields)]
    listed = (
        listed if HEADINGS.find("asset", fields) else HEADINGS.find("underlying", fields) + listed
    )
    unknown = [j for j, x in fields.items() if not HEADINGS.knows(x) and cells[j]]
    unknown = [j for j in unknown if len(fields) < 3 or not all(map(currency_of, cells[j]))]
    priced = {j: sum(bool(asset_in(x, quotes)) for x in cells[j]) for j in (*listed, *unknown)}
    words = [j for j in unknown if j not in numbers and not any(map(is_date, cells[j]))]
    for among in (listed, unknown):
        if most := max((priced[j] for j in among), default=0):
            best = next(j for j in among if priced[j] == most)
            if among is unknown and HEADINGS.find("asset", fields):
                advice = f"if it is not, {table.stating('asset', listed)}"
                warn(f"took {table.names([best])} for the names; {advice}", DataWarning)
            return best
    if listed or len(words) == 1:
        return (listed or words)[0]
    fault = "several columns may hold the names" if words else "no column holds names"
    raise InputError(
        f"{fault}; it needs a row for each position, and not a column per asset. If it has, "
        f"{table.stating('asset', words or fields)}"
    )
