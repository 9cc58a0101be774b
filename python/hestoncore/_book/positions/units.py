"""The units of a position's figures, from each cell's own sign or from its heading."""

from __future__ import annotations

import math
import re

from hestoncore._base.errors import DataWarning, warn
from hestoncore._base.words import first_few
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.reconciling import BASE
from hestoncore._book.positions.sheet import Sheet, starts_as_number
from hestoncore._book.positions.terms import OPTIONS, Cells
from hestoncore._book.positions.vocabulary import HEADINGS
from hestoncore._io.currencies import currency_in, currency_of
from hestoncore._io.roles import heading_of

#: A larger yield with no unit is more likely in percent, or money.
_LARGEST_YIELD = 0.15


def add_units(rows: dict[int, Cells], sheet: Sheet, quotes: Quotes, is_in_base: bool) -> None:
    """Give each row, by its line, its currencies, and an option its volatility and yields."""
    for line, row in rows.items():
        own = row.get("currency") or quotes[row["asset"]].currency
        paid, quoted = (_currency(sheet, role, line, own) for role in ("amount", "price"))
        if "price" in row and _is_in_coins(row, sheet):
            row["price"] *= quotes[row["asset"]].price
            own = row["currency"] = currency_of(row.get("currency", "")) or ""
        elif "price" in row and own and quoted:
            row["price"] *= quotes.rate(quoted, own)
        if math.isnan(row.get("price", 0)):
            del row["price"]
            if row.get("kind") in OPTIONS:
                fault = f"the premium on line {line} is in a unit that has no prices"
                warn(f"{fault}, and is ignored", DataWarning)
        named = row.get("kind") == "cash" and currency_of(row["asset"], is_announced=True)
        row["currency"] = row.get("currency") or named or own or quoted or paid or ""
        if "amount" in row and (is_in_base or paid):
            row["amount_currency"] = paid or BASE
    options = {line: row for line, row in rows.items() if row.get("kind") in OPTIONS}
    for role in sheet.roles.keys() & {"implied", "interest", "dividend"}:
        _add_rates(options, sheet, quotes, role)
    is_bare = [not row.keys() & {"price", "amount", "implied"} for row in options.values()]
    unknown = [j for j in sheet.figures if not HEADINGS.knows(sheet.table.fields[j])]
    unknown = [
        j
        for j in unknown
        if j not in sheet.roles.values() and sheet.figures[j][list(options)].any()
    ]
    if unknown and all(is_bare):
        fault = "no column gives the options' prices, so the model values them"
        warn(f"{fault}; if one does, {sheet.table.stating('price', unknown)}", DataWarning)
    for line, row in options.items():
        if re.search(r"(?i)\bfop\b|future", sheet.text("kind")[line]):
            row["dividend"] = row.get("interest", 0.0)  # A future has no carry.


def _currency(sheet: Sheet, role: str, line: int, usual: str | None) -> str | None:
    if (j := sheet.roles.get(role)) is None:
        return None
    return currency_in(sheet.texts[j][line], usual) or currency_in(sheet.table.fields[j], usual)


def _is_in_coins(row: Cells, sheet: Sheet) -> bool:
    """Whether an option's premium is said to be in units of its underlying."""
    unit = heading_of(sheet.table.fields[sheet.roles["price"]]).note or row.get("currency", "")
    is_own = unit and not currency_of(unit) and row["asset"].lower().startswith(unit.lower())
    return bool(is_own) and row.get("kind") in OPTIONS


def _add_rates(options: dict[int, Cells], sheet: Sheet, quotes: Quotes, role: str) -> None:
    texts, column = sheet.text(role), sheet.roles[role]
    values = sheet.numbers(column, texts.map(starts_as_number) & texts.index.isin(options), role)
    doubtful = []
    for line, row in options.items():
        is_percent = texts[line].endswith("%") or heading_of(sheet.table.fields[column]).is_percent
        if (value := values.get(line)) is None:
            if role == "implied" and texts[line]:
                row[role] = quotes.name_of(texts[line]) or texts[line]
        elif role == "implied":
            # Above one, a bare number could be taken for a percentage again.
            row[role] = f"{100 * value:.15g}%" if is_percent and value > 1 else value
        elif is_percent or not (abs(value) > _LARGEST_YIELD or _currency(sheet, role, line, None)):
            row[role] = value
        else:
            doubtful.append(repr(texts[line]))
    if doubtful:
        # The column has one unit, so none of its bare cells can be trusted.
        for line in (x for x in options if not texts[x].endswith("%")):
            options[line].pop(role, None)
        fault = f"the {role} {first_few(doubtful)} may be money or in percent"
        warn(f"{fault}, so that column is ignored; write a yield such as 1.5%", DataWarning)
