"""Naming a table's columns, and choosing the one that holds the prices."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.types import Floats
from hestoncore._data import headings
from hestoncore._data.dates.labels import text_of
from hestoncore._data.reading.layout import Layout
from hestoncore._data.reading.numbers import is_number
from hestoncore._data.reading.rows import Row


class Columns:
    """A table's columns. `read` gives one's numbers in order of date."""

    def __init__(self, layout: Layout, read: Callable[[int], Floats]) -> None:
        self._layout, self._read = layout, read

    @cached_property
    def names(self) -> dict[int, str]:
        """A distinct name for each column but the dates, by position."""
        layout = self._layout
        columns = [j for j in range(layout.width) if j not in layout.stamps]

        def merit(row: Row) -> tuple[bool, int, int]:
            cells = [text_of(row.at(j)) for j in columns]
            priced = any(headings.rank(cell) > 0 and len(cell) < 30 for cell in cells)
            return priced, sum(map(bool, cells)), row.line

        names = dict.fromkeys(columns, "")
        for row in sorted(layout.head, key=merit, reverse=True):
            counts = Counter(names.values())
            for j, name in names.items():
                if not name or counts[name] > 1:
                    names[j] = f"{name} {text_of(row.at(j))}".strip()
        counts = Counter(names.values())
        return {j: n if n and counts[n] == 1 else f"{n} {j}".strip() for j, n in names.items()}

    def is_text(self, column: int) -> bool:
        """Whether a column holds no numbers."""
        return not any(is_number(row.at(column)) for row in self._layout.sample)

    def labelled(self, label: str | int) -> list[int]:
        """Return the columns with this name, this text above them, or this position."""
        names, wanted = self.names, str(label).strip().casefold()
        found = [j for j in names if names[j] == label] or [
            j
            for j, name in names.items()
            if isinstance(label, str)
            and wanted in map(str.casefold, [name, *self._layout.labels(j)])
        ]
        return found or [j for j in names if str(j) == wanted]

    def best_columns(self, among: list[int] | None = None) -> list[int]:
        """Return the columns that are most likely prices, which may be several."""
        sample = self._layout.sample
        ranks = {}
        for j in self.names if among is None else among:
            cells = [text_of(row.at(j)) for row in self._layout.body.first(3)]
            counter = j == 0 and cells in (["0", "1", "2"], ["1", "2", "3"])
            if counter or (headings.is_ticker(self.names[j]) and self._is_constant(j)):
                continue
            if not self.is_text(j):
                ranks[j] = headings.rank(self.names[j])
            elif headings.rank(self.names[j]) >= 3 and any(row.at(j) != "" for row in sample):
                ranks[j] = 3  # A close that cannot be read is an error, not a reason to pass on.
        # Beside silent headings, such as tickers, a ticker named LOW is no daily low.
        best = max(ranks.values(), default=0)
        if best == 0 and Counter(ranks.values())[0] > 1:
            return list(ranks)
        return [j for j, rank in ranks.items() if rank == best >= 0]

    def assets(self, label: str | None) -> list[int]:
        """Return the columns of a wide table: the closes, or all, or those under one label."""
        among = [j for j in self.names if label is None or label in self._layout.labels(j)]
        best = self.best_columns(among)
        # One ticker that reads like a price, such as NAV, does not hide the others.
        closes = len(best) > 1 and headings.rank(self.names[best[0]]) > 0
        return best if closes or any(headings.rank(self.names[j]) >= 3 for j in best) else among

    def choose(
        self, column: str | int | None, among: list[int] | None = None, *, returns: bool = False
    ) -> int:
        """Find the column that is asked for, or else the adjusted close, the close or the price."""
        names = {j: name for j, name in self.names.items() if among is None or j in among}
        changes = [j for j, name in names.items() if headings.is_return(name)]
        if column is not None:
            found = [j for j in self.labelled(column) if j in names]
            found = self.best_columns(found) or found if len(found) > 1 else found
            fault = f"{'several columns match' if found else 'it has no column'} {column!r}"
            if not found and (near := difflib.get_close_matches(str(column), names.values(), 1)):
                fault += f" (did you mean {near[0]!r}?)"
        else:
            found = changes if returns and changes else self.best_columns(list(names))
            if returns and not found:
                found = [
                    j
                    for j in names
                    if any(str(row.at(j)).endswith("%") for row in self._layout.sample)
                ]
            if len(found) > 1 and self.bars:
                found = [j for j, role in self.bars.items() if role == "close"]
            elif (
                len(found) > 1
                and not self._layout.head
                and all(np.array_equal(self._read(j), self._read(found[0])) for j in found)
            ):
                found = found[:1]
            fault = "several columns may hold" if found else "no column seems to hold"
            fault += " the returns" if returns else " the prices"
        if len(found) != 1:
            listed = ", ".join(repr(names[j][:60]) for j in (found or list(names))[:50])
            remedy = f"set `column` to one of {listed}"
            if column is None and changes and not found:
                remedy += (
                    f", or if {names[changes[0]]!r} holds returns, set `returns` to their form"
                )
            raise InputError(f"{fault}; {remedy}")
        if column is None and not returns:
            self._doubt(found[0], names)
        return found[0]

    @cached_property
    def bars(self) -> dict[int, str]:
        """The open, high, low and close of a table without headings, found by how they relate."""
        columns = [] if self._layout.head else self.best_columns()
        for first in range(min(len(columns) - 3, 4)):
            window = columns[first : first + 4]
            start, high, low, end = bars = np.array([self._read(j) for j in window])
            if (bars > high).any() or (bars < low).any():
                continue
            # An open is near the close before it.
            forward, back = (
                np.nansum(np.abs(a[1:] - b[:-1])) for a, b in ((start, end), (end, start))
            )
            if forward != back:
                ends = ("open", "close") if forward < back else ("close", "open")
                return dict(zip(window, (ends[0], "high", "low", ends[1]), strict=True))
        return {}

    def _is_constant(self, column: int) -> bool:
        return len(self._layout.sample) > 3 * len({row.at(column) for row in self._layout.sample})

    def _doubt(self, chosen: int, names: dict[int, str]) -> None:
        for j, name in names.items():
            if headings.rank(name) > max(headings.rank(names[chosen]), 0) and self.is_text(j):
                warn(
                    f"took {names[chosen]!r}, since {name!r} holds no numbers; if those are "
                    "formulas, open the workbook and save it, which stores their values",
                    DataWarning,
                )
