"""Typed columns with their headings and dates, whether they came from a file or from memory."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._io import headings
from hestoncore._io.currencies import currency_of
from hestoncore._io.dates.labels import text_of
from hestoncore._io.roles import Stated, stating
from hestoncore._io.tables.numbers import (
    Cell,
    as_cell,
    hinted_mark,
    is_missing,
    is_number,
    read_numbers,
)

#: How many rows are looked at to tell a layout or a type.
SAMPLE = 200


class Column(NamedTuple):
    """Numbers, a file's cells, or a `pandas.Categorical` of anything else."""

    values: Any
    #: The texts above it, from the top.
    labels: tuple[str, ...]
    #: Distinct within its table.
    name: str
    #: What its role is read from: its heading without any ticker, with short forms spelt out.
    field: str
    #: Its name as the user knows it, which in a frame need not be text.
    key: Any


def named_columns(
    values: Mapping[int, Any], head: Sequence[Mapping[int, str]]
) -> dict[int, Column]:
    """Name columns by the row of headings that tells most, and by others where that repeats."""

    def merit(row: Mapping[int, str]) -> tuple[bool, int, bool]:
        priced = any(headings.rank(row[j]) > 0 and len(row[j]) < 30 for j in values)
        texts = {row[j] for j in values} - {""}
        return priced, len(texts), not all(map(currency_of, texts))

    names = dict.fromkeys(values, "")
    for row in sorted(head, key=merit)[::-1]:
        # A row tells nothing more if it repeats where the names do, or has gaps as a title does.
        told = Counter(name for name, _ in {(x, row[j]) for j, x in names.items() if row[j]})
        names = {
            j: f"{x} {row[j]}".strip() if told[x] > 1 or not x else x for j, x in names.items()
        }
    counts, columns = Counter(names.values()), {}
    for (j, x), own in zip(names.items(), headings.spelt_out([*names.values()]), strict=True):
        name = x if x and counts[x] == 1 else f"{x} {j}".strip()
        columns[j] = Column(values[j], tuple(row[j] for row in head), name, own, x or name)
    return columns


@dataclass(frozen=True, eq=False)
class Table:
    """Columns by their position. The dates are set apart as the `index`."""

    columns: Mapping[int, Column]
    #: Dates, other labels, or nothing.
    index: pd.Index[Any] | None = None
    #: Each row's line, in a file of text.
    lines: NDArray[np.int64] | None = None
    #: What stands above the headings.
    title: str = ""
    #: The decimal mark that was asked for, and the one to assume if nothing shows it.
    decimal: str | None = None
    usual_mark: str | None = "."
    #: The column in whose cell a file ends, and that line, if it is shorter than the one before.
    cut_short: tuple[int, int] | None = None
    #: The columns whose roles the user has stated.
    stated: Mapping[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return max((len(x.values) for x in self.columns.values()), default=0)

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        """The index, if it holds dates."""
        return self.index if isinstance(self.index, pd.DatetimeIndex) else None

    def take(self, rows: Any) -> Table:
        """Select rows by a slice, a mask or positions."""
        index, lines = (None if x is None else x[rows] for x in (self.index, self.lines))
        columns = {j: x._replace(values=x.values[rows]) for j, x in self.columns.items()}
        return replace(self, columns=columns, index=index, lines=lines)

    def only(self, fields: Mapping[int, str]) -> Table:
        """Select columns, and say what each one's role is read from."""
        return replace(
            self, columns={j: self.columns[j]._replace(field=x) for j, x in fields.items()}
        )

    @cached_property
    def fields(self) -> dict[int, str]:
        """Each column's `field`."""
        return {j: x.field for j, x in self.columns.items()}

    def names(self, columns: Iterable[int]) -> str:
        """Quote some columns' names, for a message."""
        return ", ".join(repr(self.columns[j].name[:60]) for j in list(columns)[:50])

    def where(self, row: int) -> str:
        """Say where a row is, for a message."""
        return f"at position {row}" if self.lines is None else f"on line {self.lines[row]}"

    def labelled(self, label: str | int) -> list[int]:
        """Return the columns with this name, this text above them, or this position."""
        wanted, columns = str(label).strip().casefold(), self.columns.items()
        texts = {j: map(str.casefold, (x.name, x.field, *x.labels)) for j, x in columns}
        return (
            [j for j, x in columns if x.name == label]
            or [j for j, own in texts.items() if isinstance(label, str) and wanted in own]
            or [j for j in texts if str(j) == wanted]
        )

    def with_roles(self, columns: Stated) -> Table:
        """Find the columns that the user names."""
        found = {role: self.labelled(label) for role, label in columns.items()}
        for role in (k for k, own in found.items() if len(own) != 1):
            fault = f"it has no one column {columns[role]!r}"
            raise InputError(f"{fault}; {self.stating(role, found[role] or self.columns)}")
        return replace(self, stated={role: own[0] for role, own in found.items()})

    def stating(self, role: str, columns: Iterable[int]) -> str:
        """Say how to give a role to one of some columns, for a message."""
        return stating(role, (self.columns[j].name for j in columns))

    def account(self, used: Mapping[str, int]) -> dict[str, Any]:
        """Name the columns that were taken, by role, and those that were not."""
        taken = {role: self.columns[j].name for role, j in used.items() if j in self.columns}
        ignored = [x.name for j, x in self.columns.items() if j not in used.values()]
        return {"columns": taken, "ignored": ignored}

    def role(self, role: str) -> int | None:
        """Return the column that is stated to have a role, if it is here."""
        return self.stated[role] if self.stated.get(role) in self.columns else None

    def cells(self, column: int, rows: slice = slice(None)) -> list[Cell]:
        """Return stored numbers as they are, and anything else as text."""
        values = self.columns[column].values[rows]
        return list(values.tolist() if values.dtype == object else map(as_cell, values.tolist()))

    def sample(self, column: int) -> list[Cell]:
        """Return cells from all through a column."""
        return self.cells(column, slice(None, None, max(1, len(self) // SAMPLE)))

    def kinds(self, column: int) -> list[Cell]:
        """Return the distinct cells of a sample."""
        values = self.columns[column].values[:: max(1, len(self) // SAMPLE)]
        return list(map(as_cell, pd.unique(values).tolist()))

    def is_text(self, column: int) -> bool:
        """Whether a column holds something, and no numbers."""
        if self.columns[column].values.dtype.kind in "iuf":
            return False
        if any(map(is_number, self.cells(column, slice(1)))):  # That settles most columns at once.
            return False
        cells = self.kinds(column)
        return not any(map(is_number, cells)) and not all(map(is_missing, cells))

    def is_filled(self, column: int) -> NDArray[np.bool_]:
        """Mark the cells that are not empty."""
        values = self.columns[column].values
        return np.asarray(values != "" if values.dtype == object else ~pd.isna(values))

    def distinct(self, column: int) -> tuple[NDArray[np.intp], list[Any]]:
        """Return each row's place among a column's values, and those as they first come."""
        values = self.columns[column].values
        codes, found = pd.factorize(values, use_na_sentinel=False)
        keys = ["" if pd.isna(x) else x for x in found.tolist()]
        return codes, [text_of(x) if isinstance(x, float) else x for x in keys]

    def mark(self) -> str | None:
        """Return the decimal mark that was asked for, or that some column proves."""
        return self.decimal or hinted_mark(x for j in self.columns for x in self.sample(j))

    def numbers(self, column: int, cells: list[Cell] | None = None, noun: str = "price") -> Floats:
        """Read a column, or these cells in its place, with NaN for what is missing."""
        values = self.columns[column].values
        if self.cut_short is not None and self.cut_short[0] == column:
            raise InputError(
                f"line {self.cut_short[1]} stops at its {noun}, so the file may be cut short"
            )
        if cells is None and values.dtype.kind in "iuf":
            return np.asarray(values, float)
        cells = self.cells(column) if cells is None else cells

        def hint() -> str | None:
            # With no sign of a continental file, 1.234 has a decimal point; 1,234 stays in doubt.
            return self.mark() or (None if "," in "".join(map(str, cells)) else self.usual_mark)

        def what(row: int) -> str:
            return f"the {noun} {self.where(row)}, {str(cells[row])[:40]!r},"

        return read_numbers(cells, what, self.decimal, hint, is_series=noun == "price")
