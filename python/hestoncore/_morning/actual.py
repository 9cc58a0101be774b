"""The desk's own figures for its profit."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._io.dates.column import read_dates
from hestoncore._io.dates.labels import text_of
from hestoncore._io.files.cells import opened
from hestoncore._io.roles import Vocabulary, heading_of
from hestoncore._io.tables.headed import headed
from hestoncore._io.tables.numbers import scale_of, without_suffix

ACTUAL_HEADINGS = Vocabulary(date="date as_of", profit="profit pnl p&l profit_and_loss actual")


def read_actual(
    source: Any, date_order: str | None, decimal: str | None
) -> pd.Series[float] | float:
    """Take the last step's profit, or profits by the dates on which their steps end."""
    if isinstance(source, numbers.Real):
        return checks.number("`actual`", source)
    if isinstance(source, Mapping | pd.Series):
        source = pd.DataFrame(list(source.items()), columns=["date", "profit"])
    with opened(source, date_order, None, None) as found:
        table, roles = headed(found, ACTUAL_HEADINGS, ("date", "profit"), decimal)
        cells, field = table.cells(roles["profit"]), table.fields[roles["profit"]]
        if not cells or "%" in f"{cells} {field}":
            raise InputError("it must hold profits in money")
        dates = read_dates(list(map(text_of, table.cells(roles["date"]))), table.where, date_order)
        for row in np.flatnonzero(dates.duplicated())[:1]:
            raise InputError(f"the date {table.where(row)} comes twice")
        profits = table.numbers(roles["profit"], list(map(without_suffix, cells)), "profit")
        scales = heading_of(field).scale * np.array([scale_of(x) for x in cells])
        return pd.Series(profits * scales, dates).dropna()
