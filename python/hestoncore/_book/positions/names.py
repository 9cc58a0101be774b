"""Which column holds the positions' names."""

from __future__ import annotations

import re
from typing import Any

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.sizes import role_of
from hestoncore._io import headings
from hestoncore._io.dates.column import is_date
from hestoncore._io.tables.table import Table


def find_names(
    table: Table, texts: pd.DataFrame, is_number: pd.Series[bool], quotes: Quotes
) -> int:
    """Take the column whose values have prices, or else the one that is headed as tickers."""

    def merit(j: int) -> tuple[Any, ...]:
        cells, field = set(texts[j]), headings.plain(table.fields[j])
        # An option's symbol starts with its underlying.
        known = {quotes.name_of(x) or quotes.name_of(re.split(r"\s|\d{6}", x)[0]) for x in cells}
        is_currency = all(headings.currency_of(x) for x in cells if x) and len(table.columns) > 2
        is_headed = headings.is_ticker(field) and not re.search("class|type|categ|account", field)
        is_other = not is_headed and (is_currency or (is_number[j] and role_of(field) is not None))
        return (
            len(known - {None}) * (not is_other),
            bool(re.search("tick|sym", field)),
            is_headed,
            len(cells - {""}) > 1,
            "name" not in field,
            not is_number[j] and not any(map(is_date, cells)),
            not headings.is_permanent_id(field),
            len(cells) * (not is_headed),
        )

    merits = {j: merit(j) for j in table.columns}
    best = max(merits, key=merits.__getitem__)
    if not any(merits[best][k] for k in (0, 2, 5)):
        fault = (
            "no column holds names; it needs a row for each position, and not a column per asset"
        )
        advice = f". If the names are numbers, set `name_column` to one of {table.names(merits)}"
        raise InputError(fault + advice * (not any(map(quotes.name_of, table.fields.values()))))
    return best
