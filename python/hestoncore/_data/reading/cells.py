"""From a file's bytes to rows of cells."""

from __future__ import annotations

import codecs
import csv
import datetime
import gzip
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import IO, Any, NamedTuple

from hestoncore._base.errors import InputError, optional_import
from hestoncore._data.reading.dates import is_date
from hestoncore._data.reading.headings import is_known
from hestoncore._data.reading.numbers import Cell, is_number

MOST_BYTES = 100_000_000
_HEAD = 200
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = "cp1252", "gb18030", "cp932", "cp949", "big5", "cp1251", "cp1250", "cp1254"
#: The last two are patterns: columns lined up with spaces, and single spaces.
_SEPARATORS = "\t", ";", "|", ",", r"\s{2,}", r"\s+"


class Row(NamedTuple):
    """Trimmed cells, without the empty ones at the end."""

    line: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        """Return a cell, which is empty past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


def check_size(size: int) -> None:
    """Refuse a file that is too large."""
    if size > MOST_BYTES:
        raise InputError(
            f"it holds over {MOST_BYTES // 10**6} MB; load it with pandas, and pass the prices"
        )


def read_rows(file: IO[Any], encoding: str | None, sheet: str | None) -> list[Row]:
    """Read text or a workbook, compressed or not. The contents decide, and not the name."""
    data = file.read(MOST_BYTES + 1)
    if isinstance(data, str):
        data, encoding = data.encode(errors="replace"), "utf-8"
    check_size(len(data))
    try:
        data, is_workbook = _unpacked(data)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"the archive is damaged or locked: {error}") from None
    if sheet is not None and not is_workbook:
        raise InputError("it is not a workbook, so it has no sheets")
    rows = _workbook(data, sheet) if is_workbook else _split(_decoded(data, encoding))
    if rows and all(len(row.cells) == 1 for row in rows):
        # A spreadsheet that expects another separator keeps each line in one cell.
        again = _split("\n".join(str(row.cells[0]) for row in rows))
        rows = again if _regularity(again) else rows
    return rows


def _unpacked(data: bytes) -> tuple[bytes, bool]:
    if data.startswith(b"\x1f\x8b"):
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
        check_size(len(data))
    if data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()))
            names = [n for n in archive.namelist() if not re.search(r"^__MACOSX/|/$", n)]
            if {"[Content_Types].xml", "mimetype"} & set(names):
                return data, True
            if len(names) != 1:
                raise InputError(f"the archive holds {len(names)} files; unpack the one to read")
            data = archive.read(names[0])
    return data, data.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04"))


def _decoded(data: bytes, encoding: str | None) -> str:
    try:
        text = data.decode(encoding or _encoding(data)).replace("\ufeff", "").rstrip("\0\x1a")
    except (LookupError, UnicodeError) as error:
        raise InputError(f"its text cannot be decoded ({error}); set `encoding`") from None
    if "\0" in text:
        raise InputError("it is not text, nor a workbook")
    return text


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    head = data[:4000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeError:
        pass
    else:
        return "utf-8"
    # A table has too little prose for statistics, but a known heading settles the code page.
    for name in _CODE_PAGES:
        cells = re.split(r"[,;|\t\r\n]", head.decode(name, "replace"))
        if any(not cell.isascii() and is_known(cell) for cell in cells):
            return name
    if re.search(rb"[\x80-\xff]{3}", head):
        from charset_normalizer import from_bytes

        if (guess := from_bytes(data).best()) is not None:
            return guess.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"


def _split(text: str) -> list[Row]:
    head = list(islice(io.StringIO(text, newline=None), _HEAD))
    tried = {separator: _rows(head, separator) for separator in _SEPARATORS}
    regularity = {separator: _regularity(rows) for separator, rows in tried.items()}
    fitting = [s for s in _SEPARATORS if regularity[s] > 0.8 * max(regularity.values())]
    # With no dates to go by, take a separator that gives every line as many cells.
    even = [s for s in _SEPARATORS[:4] if min(_widths(tried[s]), default=0) > 1]
    return _rows(io.StringIO(text, newline=None), (fitting or even or ["\t"])[0])


def _widths(rows: list[Row]) -> Counter[int]:
    return Counter(len(row.cells) for row in rows)


def _rows(lines: Iterable[str], separator: str) -> list[Row]:
    if len(separator) > 1:
        split = [re.split(separator, line.strip()) for line in lines]
        return _trimmed(enumerate(([cell.strip('"') for cell in cells] for cells in split), 1))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        return _trimmed((reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not part of a table: {error}") from None


def _trimmed(lines: Iterable[tuple[int, Iterable[Cell]]]) -> list[Row]:
    rows = []
    for line, given in lines:
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in given]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
    return rows


def _regularity(rows: list[Row]) -> int:
    """Count the first rows that hold a date and a number."""

    def counts(cells: list[Cell]) -> bool:
        dated = next((i for i, cell in enumerate(cells) if is_date(cell, bare=i == 0)), None)
        return dated is not None and any(map(is_number, cells[:dated] + cells[dated + 1 :]))

    return sum(counts(row.cells) for row in rows[:_HEAD])


def _workbook(data: bytes, sheet: str | None) -> list[Row]:
    calamine = optional_import("python_calamine", "reading a workbook", "excel")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if sheet is not None and sheet not in names:
            raise InputError(f"it has no sheet {sheet!r}; set `sheet` to one of {names}")
        sheets = {}
        for name in names if sheet is None else [sheet]:
            found = book.get_sheet_by_name(name)
            check_size(found.height * found.width)
            first = found.start[0] + 1 if found.start else 1
            sheets[name] = _trimmed(enumerate((map(_cell, r) for r in found.to_python()), first))
    except calamine.CalamineError as error:
        raise InputError(f"the workbook is damaged or locked: {error}") from None
    dated = [
        name for name, rows in sheets.items() if _regularity(rows) >= min(max(len(rows), 2), 8) - 1
    ]
    choices = dated or [name for name, rows in sheets.items() if rows]
    if len(choices) > 1:
        raise InputError(f"several sheets may hold the prices; set `sheet` to one of {choices}")
    return sheets[choices[0]] if choices else []


def _cell(value: object) -> Cell:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return float(value) if type(value) in (int, float) else str(value)  # type: ignore[arg-type]
