"""The cells of a workbook's sheet."""

from __future__ import annotations

import datetime
import io
from collections.abc import Iterator
from contextlib import contextmanager

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import optional_import
from hestoncore._data.reading.numbers import Cell
from hestoncore._data.reading.rows import Rows, check_size


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Blame the file for whatever a library raises on it. A panic in Rust is no `Exception`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(f"{what} is damaged or locked: {error}") from None


def workbook(data: bytes, sheet: str | None) -> Rows:
    """Read the sheet that is named, or else the only one that may hold prices."""
    calamine = optional_import("python_calamine", "reading a workbook", "excel")
    sheets = {}
    with blaming("the workbook"):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if sheet is not None and sheet not in names:
            raise InputError(f"it has no sheet {sheet!r}; set `sheet` to one of {names}")
        for name in names if sheet is None else [sheet]:
            found = book.get_sheet_by_name(name)
            check_size(found.height * found.width)
            first = found.start[0] + 1 if found.start else 1
            sheets[name] = Rows.of(enumerate((map(as_cell, r) for r in found.to_python()), first))
    dated = [
        name for name, rows in sheets.items() if rows.regularity() >= min(max(len(rows), 2), 8) - 1
    ]
    choices = dated or [name for name, rows in sheets.items() if rows]
    if len(choices) > 1:
        raise InputError(f"several sheets may hold the prices; set `sheet` to one of {choices}")
    return sheets[choices[0]] if choices else Rows.of([])


def as_cell(value: object) -> Cell:
    """Keep a stored number, and write anything else as text."""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if type(value) is float or (type(value) is int and abs(value) < 2**63):
        return "" if value != value else float(value)
    return "" if value is None else str(value)
