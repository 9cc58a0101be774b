"""A file's cells, held as one array so that long files need no loop."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.errors import InputError
from hestoncore._io.dates.column import is_date
from hestoncore._io.dates.labels import text_of
from hestoncore._io.tables.numbers import Cell, is_number, without_suffix
from hestoncore._io.tables.table import SAMPLE

MOST_BYTES = 100_000_000


def check_size(size: int) -> None:
    """Refuse a file that is too large."""
    if size > MOST_BYTES:
        raise InputError(
            f"it holds over {MOST_BYTES // 10**6} MB; load it with pandas, and pass the prices"
        )


class Row(NamedTuple):
    """Trimmed cells, without the empty ones at the end."""

    line: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        """Return a cell, which is empty past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""

    def is_dated(self, column: int, *, bare: bool = True) -> bool:
        """Whether it has a date in this column, and a number in another."""
        others = self.cells[:column] + self.cells[column + 1 :]
        return is_date(text_of(self.at(column)), bare=bare) and any(
            is_number(x.rstrip("% \xa0") if isinstance(x, str) else x) for x in others
        )

    @property
    def texts(self) -> list[str]:
        """The cells as a person sees them."""
        return list(map(text_of, self.cells))

    @property
    def is_entry(self) -> bool:
        """Whether it holds a number and something else, such as a name."""
        cells = [x for x in self.cells[:50] if x != ""]
        has_number = any(is_number(without_suffix(x)) for x in cells)
        return len(cells) > 1 and has_number and not all(map(is_number, cells))

    @property
    def is_record(self) -> bool:
        """Whether it holds a date and a number."""
        width = min(len(self.cells), 50)
        return width > 1 and any(self.is_dated(j, bare=j == 0) for j in range(width))


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that are not blank."""

    lines: NDArray[np.int64]
    #: Each row's cells up to its last filled one.
    lengths: NDArray[np.int64]
    cells: NDArray[np.object_]

    @classmethod
    def from_flat(cls, cells: Sequence[Cell], counts: Any, lines: Any) -> Rows:
        """Take trimmed cells end to end, with each row's count of them."""
        counts = np.asarray(counts, np.int64)
        width = int(counts.max(initial=1))
        if width * len(counts) > 10 * len(cells) + 10**7:
            raise InputError(
                f"line {lines[counts.argmax()]} has {width:,} cells, unlike the others"
            )
        table = np.fromiter(cells, object, len(cells))
        if len(cells) != width * len(counts):
            given, table = table, np.full((len(counts), width), "", object)
            table[np.arange(width) < counts[:, None]] = given
        table = table.reshape(-1, width)
        lengths, unsettled = np.zeros(len(table), np.int64), np.arange(len(table))
        for length in range(width, 0, -1):
            filled = table[unsettled, length - 1] != ""
            lengths[unsettled[filled]], unsettled = length, unsettled[~filled]
        rows = cls(np.asarray(lines, np.int64), lengths, table)
        return rows.take(lengths > 0) if len(unsettled) else rows

    @classmethod
    def of(cls, rows: Iterable[tuple[int, Iterable[Cell]]]) -> Rows:
        """Take each row's line and cells."""
        flat: list[Cell] = []
        lines, ends = [], [0]
        for line, cells in rows:
            flat += cells
            lines.append(line)
            ends.append(len(flat))
        return cls.from_flat(
            [x.strip() if isinstance(x, str) else x for x in flat], np.diff(ends), lines
        )

    def take(self, which: Any) -> Rows:
        """Select rows by a slice, a mask or positions."""
        return Rows(self.lines[which], self.lengths[which], self.cells[which])

    def column(self, column: int) -> NDArray[np.object_]:
        """Return a column's cells."""
        return (
            self.cells[:, column]
            if column < self.cells.shape[1]
            else np.full(len(self), "", object)
        )

    def texts(self, column: int) -> list[str]:
        """Return a column as a person sees it."""
        cells: list[Any] = self.column(column).tolist()
        return cells if set(map(type, cells)) == {str} else list(map(text_of, cells))

    def beside(self, columns: slice) -> Rows:
        """Select columns."""
        cells = self.cells[:, columns]
        return Rows.from_flat(
            cells.ravel().tolist(), np.full(len(self), cells.shape[1]), self.lines
        )

    def first(self, count: int = SAMPLE) -> list[Row]:
        """Return the rows at the top."""
        return list(self.take(slice(count)))

    def sample(self) -> list[Row]:
        """Return rows from all through."""
        return list(self.take(slice(None, None, max(1, len(self) // SAMPLE))))

    def regularity(self) -> int:
        """Count the first rows that hold a date and a number."""
        return sum(row.is_record for row in self.first())

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, position: int) -> Row:
        return Row(
            int(self.lines[position]), self.cells[position, : self.lengths[position]].tolist()
        )

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))
