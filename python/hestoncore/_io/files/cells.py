"""From a file to its rows of cells, or its frame, by whichever format it is in."""

from __future__ import annotations

import gzip
import io
import os
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeAlias

from hestoncore._base import checks
from hestoncore._base.errors import InputError, NoPricesError
from hestoncore._base.lazy import pd
from hestoncore._io.dates.spelling import ORDERS
from hestoncore._io.files import structured
from hestoncore._io.files.decoding import decoded
from hestoncore._io.files.delimited import split
from hestoncore._io.files.rows import MOST_BYTES, Rows, check_size
from hestoncore._io.files.workbook import blaming, workbook
from hestoncore._io.tables.frames import as_frame

Source: TypeAlias = "str | os.PathLike[str] | IO[Any] | pd.DataFrame"
#: Rows by their sheet's name, which is empty for text. Parquet keeps its types.
Contents: TypeAlias = "dict[str, Rows] | pd.DataFrame"


@contextmanager
def opened(
    path: Source,
    date_order: str | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None = None,
) -> Iterator[Contents]:
    """Check the options, and read a file or take a frame. An error in the block gets its name."""
    checks.choice("date_order", date_order or ORDERS[0], ORDERS)
    checks.choice("decimal", decimal or ".", (".", ","))
    source: Any = sys.stdin.buffer if isinstance(path, str) and path == "-" else path
    named = isinstance(source, str | os.PathLike)
    if (frame := None if named else as_frame(source)) is None and not (
        named or hasattr(source, "read")
    ):
        raise InputError(f"path must be a path, a file or a table, not a {type(path).__name__}")
    try:
        if named:
            with Path(source).expanduser().open("rb") as file:
                is_parquet = file.seekable() and file.peek(4)[:4] == b"PAR1" and sheet is None
                found = structured.parquet(file) if is_parquet else _read(file, encoding, sheet)
        else:
            found = _read(source, encoding, sheet) if frame is None else frame
        yield found
    except (OSError, ValueError) as error:
        name = repr(os.fspath(source)) if named else "the input"
        kind = NoPricesError if isinstance(error, NoPricesError) else InputError
        raise kind(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None


def _read(file: IO[Any], encoding: str | None, sheet: str | None) -> Contents:
    """Read any format, compressed or not. The contents decide, and not the name."""
    data = file.read(MOST_BYTES + 1)
    if isinstance(data, str):
        data, encoding = data.encode(errors="replace"), "utf-8"
    check_size(len(data))
    with blaming("the archive"):
        data, is_workbook = _unpacked(data)
    if is_workbook:
        return {name: _spread(rows) for name, rows in workbook(data, sheet).items()}
    if sheet is not None:
        raise InputError("it is not a workbook, so it has no sheets")
    if data.startswith(b"PAR1"):
        return structured.parquet(io.BytesIO(data))
    text = decoded(data, encoding)
    return {"": structured.from_json(text) if structured.is_json(text) else _spread(split(text))}


def _spread(rows: Rows) -> Rows:
    """Split the lines that a spreadsheet kept in one cell each, expecting another separator."""
    return split("\n".join(rows.texts(0))) if rows and (rows.lengths == 1).all() else rows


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
