"""The cells of a workbook's sheet."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import optional_import
from hestoncore._io.files.rows import Rows, check_size
from hestoncore._io.tables.numbers import as_cell


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Blame the file for whatever a library raises on it. A panic in Rust is no `Exception`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(f"{what} is damaged or locked: {error}") from None


def workbook(data: bytes, sheet: str | None) -> dict[str, Rows]:
    """Read the sheet that is named, or else all that are not empty."""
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
    return {name: rows for name, rows in sheets.items() if rows}
