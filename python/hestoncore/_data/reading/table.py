"""A table's columns as dated prices."""

from __future__ import annotations

import difflib
from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._data.reading import headings
from hestoncore._data.reading.cells import Row
from hestoncore._data.reading.dates import read_dates, text_of
from hestoncore._data.reading.layout import Layout
from hestoncore._data.reading.numbers import hinted_mark, is_number, read_numbers
from hestoncore._data.series import check_prices, place, tidy

if TYPE_CHECKING:
    import pandas as pd


class Table:
    """The rows of a period in date order, from which any column can be read."""

    def __init__(
        self, layout: Layout, period: slice, date_order: str | None, decimal: str | None
    ) -> None:
        import pandas as pd

        self._layout, self._decimal = layout, decimal
        self._rows, self._index = layout.body, None
        if not layout.stamps:
            if period != slice(None):
                raise InputError("it has no dates, so no period can be chosen")
            warn("the file has no dates, so its prices are taken as oldest first", DataWarning)
            return
        stamps = [self._stamp(row) for row in layout.body]
        dates = read_dates(stamps, [row.line for row in layout.body], date_order)
        order = pd.Series(np.arange(len(dates)), pd.DatetimeIndex(dates, name="date"))
        order = order.sort_index(kind="stable")
        try:
            chosen = order.loc[period]
        except (TypeError, ValueError, KeyError):
            raise InputError(f"the period {period.start} to {period.stop} has a bad date") from None
        if chosen.empty:
            first, last = place(order.index, 0), place(order.index, -1)
            raise InputError(f"it has no prices in that period: they start {first} and end {last}")
        self._rows, self._index = [layout.body[i] for i in chosen], chosen.index

    def _stamp(self, row: Row) -> str:
        date, *times = (text_of(row.at(j)) for j in self._layout.stamps)
        if times and times[0].isdecimal():
            time = times[0].zfill(self._time_digits).ljust(6, "0")
            return f"{date} {time[:2]}:{time[2:4]}:{time[4:]}"
        return " ".join([date.removesuffix("T00:00:00") if times else date, *times]).strip()

    @cached_property
    def _time_digits(self) -> int:
        column = self._layout.stamps[1]
        return 6 if any(len(text_of(row.at(column))) > 4 for row in self._layout.body) else 4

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

    def best_columns(self, among: list[int] | None = None) -> list[int]:
        """Return the columns that are most likely prices, which may be several."""
        sample = self._layout.sample
        ranks = {}
        for j in self.names if among is None else among:
            cells = [text_of(row.at(j)) for row in self._layout.body[:3]]
            counter = j == 0 and cells in (["0", "1", "2"], ["1", "2", "3"])
            if any(is_number(row.at(j)) for row in sample) and not counter:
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

    def choose(self, column: str | int | None) -> int:
        """Find the column that is asked for, or else the adjusted close, the close or the price."""
        names = self.names
        if column is None:
            found = self.best_columns()
            if len(found) >= 4 and not self._layout.head:
                found = self._close_of_bars(found[:4]) or found
            fault = "several columns may hold" if found else "no column seems to hold"
            fault += " the prices"
        else:
            wanted = str(column).strip().casefold()
            found = [j for j in names if names[j] == column] or [
                j
                for j, name in names.items()
                if isinstance(column, str)
                and wanted in map(str.casefold, [name, *self._layout.labels(j)])
            ]
            found = found or [j for j in names if str(j) == wanted]
            found = self.best_columns(found) or found if len(found) > 1 else found
            fault = f"{'several columns match' if found else 'it has no column'} {column!r}"
            if not found and (near := difflib.get_close_matches(str(column), names.values(), 1)):
                fault += f" (did you mean {near[0]!r}?)"
        if len(found) != 1:
            listed = ", ".join(repr(names[j][:60]) for j in (found or list(names))[:50])
            raise InputError(f"{fault}; set `column` to one of {listed}")
        return found[0]

    def _close_of_bars(self, columns: list[int]) -> list[int]:
        """Recognise open, high, low and close, in either direction, by how they relate."""
        first, high, low, last = bars = np.array([self._numbers(j) for j in columns])
        if (bars > high).any() or (bars < low).any():
            return []
        forward, back = (
            np.nansum(np.abs(a[1:] - b[:-1])) for a, b in ((first, last), (last, first))
        )
        return [columns[3]] if forward < back else [columns[0]] if back < forward else []

    @cached_property
    def _hint(self) -> str | None:
        return hinted_mark(row.at(j) for row in self._layout.sample for j in self.names)

    def _numbers(self, column: int) -> np.ndarray[Any, np.dtype[np.float64]]:
        cells = [row.at(column) for row in self._rows]
        # With no sign of a continental file, 1.234 has a decimal point; 1,234 stays in doubt.
        layout = self._layout
        dotted = any(str(layout.body[0].at(j)).count(".") == 2 for j in layout.stamps)
        plain = not dotted and not any("," in str(cell) for cell in cells)
        hint = self._hint or ("." if plain else None)
        return read_numbers(cells, [row.line for row in self._rows], self._decimal, hint)

    def prices(self, column: int) -> pd.Series[float]:
        """Read one column, without its missing and zero prices."""
        import pandas as pd

        *_, before, last = 2 * self._layout.body[-2:]
        if len(last.cells) == column + 1 < len(before.cells) - 1:
            raise InputError(f"line {last.line} stops at its price, so the file may be cut short")
        values, index = self._numbers(column), self._index
        zero = values == 0
        check_prices(np.where(zero, np.nan, values), index)
        if zero.any():
            first = place(index, int(zero.argmax()))
            warn(f"dropped {zero.sum():,} zero price(s), the first {first}", DataWarning)
            values, index = values[~zero], None if index is None else index[~zero]
        kept, index, _ = tidy(values, index, "price")
        values = values[kept]
        if not len(values):
            raise InputError(f"the column {self.names[column]!r} holds no prices")
        return pd.Series(values, index, name=self.names[column])
