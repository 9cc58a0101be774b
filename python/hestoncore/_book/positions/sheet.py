"""A table of positions as texts and figures, with its columns' roles."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from hestoncore._base.lazy import pd
from hestoncore._book.positions.columns import find_roles
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.vocabulary import (
    HEADINGS,
    SIZE_ROLES,
)
from hestoncore._io.dates.labels import text_of
from hestoncore._io.headings import plain
from hestoncore._io.roles import heading_of
from hestoncore._io.tables.numbers import is_missing, readings, scale_of, without_suffix
from hestoncore._io.tables.table import Table


class Sheet:
    """Rows go by their line, and columns by their position."""

    def __init__(self, table: Table, quotes: Quotes) -> None:
        self.table = table
        lines = pd.Index(np.arange(len(table)) + 1 if table.lines is None else table.lines)
        # Sheets may repeat a line's number.
        self.lines = lines if lines.is_unique else pd.RangeIndex(1, len(table) + 1)
        cells = pd.DataFrame({j: table.cells(j) for j in table.columns}, self.lines, dtype=object)
        #: As typed, and with the marks for no value made empty.
        self.typed, mark = cells.map(text_of).astype(object), table.mark() or "."
        self.texts = self.typed.mask(cells.map(is_missing).astype(bool), "")

        def figure(cell: Any) -> float:
            found = readings(without_suffix(cell))
            return found.get(mark, next(iter(found.values()), np.nan)) * scale_of(cell)

        figures = cells.map(figure).astype(float)
        # A size that cannot be read is an error, and no reason to take another column.
        is_size = [HEADINGS.knows(x, *SIZE_ROLES) for x in table.fields.values()]
        counts = (figures.notna() | self.texts.map(starts_as_number) & is_size).sum()
        numbers = counts.index[(2 * counts >= (self.texts != "").sum()) & (counts > 0)]
        self.figures = {j: figures[j] * heading_of(table.fields[j]).scale for j in numbers}
        self._shorts = self._net_long_and_short()
        self.roles = find_roles(self.table, self.texts, list(self.figures), quotes)

    def _net_long_and_short(self) -> dict[int, int]:
        """Join two columns such as Long Quantity and Short Quantity into the first."""
        own = {plain(self.table.fields[j]): j for j in self.figures}
        twins = {j: words.replace("long", "short") for words, j in own.items() if "long" in words}
        shorts = {j: own[twin] for j, twin in twins.items() if twin in own}
        for j, short in shorts.items():
            self.figures[j] = self.figures[j].sub(self.figures.pop(short).abs(), fill_value=0)
            net = re.sub("(?i)long", "", self.table.fields[j]).strip() or "position"
            self.table = self.table.only(self.table.fields | {j: net})
        return shorts

    def text(self, role: str) -> pd.Series[str]:
        """Return a role's cells, which are all empty if no column has it."""
        return (
            self.texts[self.roles[role]]
            if role in self.roles
            else pd.Series("", self.lines, dtype=object)
        )

    def numbers(self, column: int, rows: pd.Series[bool], noun: str) -> pd.Series[float]:
        """Read some rows of a column in the units that they state, or name the faulty cell."""
        own = replace(self.table.take(rows.to_numpy()), usual_mark=self.table.mark())
        cells, heading = own.cells(column), heading_of(self.table.fields[column])
        values = own.numbers(column, list(map(without_suffix, cells)), noun)
        scales = [
            scale_of(x, 0.01 if heading.is_percent and noun != "amount" else 1) for x in cells
        ]
        found = pd.Series(values * scales * heading.scale, self.lines[rows], dtype=float)
        if column in self._shorts:
            return found.sub(self.numbers(self._shorts[column], rows, noun).abs(), fill_value=0)
        return found


def starts_as_number(text: str) -> bool:
    """Whether a cell is meant as a figure."""
    return bool(re.match(r"\W*(?:[A-Z]{1,3}\W)? ?\d", text))
