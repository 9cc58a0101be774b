"""Tables of exchange rates, as central banks publish them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hestoncore._io.currencies import currency_of
from hestoncore._io.roles import Vocabulary
from hestoncore._io.tables.table import Column, Table

RATE_HEADINGS = Vocabulary(
    priced="base_cur base_currency from_currency currency",
    priced_in="quote_cur quote_currency to_currency currency_denom",
    per="per nominal unit units",
    per_power_of_ten="unit_mult",
)


def as_rates(table: Table) -> Table:
    """Name each row's rate by its two currencies, and find how many units its price is for."""
    found = {role: RATE_HEADINGS.find(role, table.fields)[:1] for role in RATE_HEADINGS.headings}
    columns, stated = dict(table.columns), dict(table.stated)
    pair = [*found["priced"], *found["priced_in"]]
    codes = (currency_of(str(x), is_announced=True) for j in pair for x in table.kinds(j))
    if len(pair) == 2 and all(codes) and "ticker" not in stated:
        first, second = (np.array(table.cells(j), object) for j in pair)
        columns[pair[0]] = Column(first + second, ("ticker",), "ticker", "ticker", "ticker")
        columns[pair[1]] = columns[pair[1]]._replace(field="currency")
        stated["ticker"] = pair[0]
        for j in found["per_power_of_ten"]:
            columns[j] = columns[j]._replace(values=10 ** np.nan_to_num(table.numbers(j)))
            stated.setdefault("per", j)
    for j in found["per"]:
        if {str(x).removesuffix(".0").rstrip("0") for x in table.kinds(j)} == {"1"}:
            stated.setdefault("per", j)
    return replace(table, columns=columns, stated=stated)
