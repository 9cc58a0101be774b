"""From a file's bytes to rows of cells, by whichever format they are in."""

from __future__ import annotations

import gzip
import io
import re
import zipfile
from typing import IO, Any

from hestoncore._base.errors import InputError
from hestoncore._data.reading import structured
from hestoncore._data.reading.decoding import decoded
from hestoncore._data.reading.delimited import split
from hestoncore._data.reading.rows import MOST_BYTES, Rows, check_size
from hestoncore._data.reading.workbook import blaming, workbook


def read_rows(file: IO[Any], encoding: str | None, sheet: str | None) -> Rows:
    """Read any format, compressed or not. The contents decide, and not the name."""
    data = file.read(MOST_BYTES + 1)
    if isinstance(data, str):
        data, encoding = data.encode(errors="replace"), "utf-8"
    check_size(len(data))
    with blaming("the archive"):
        data, is_workbook = _unpacked(data)
    if is_workbook:
        rows = workbook(data, sheet)
    elif sheet is not None:
        raise InputError("it is not a workbook, so it has no sheets")
    elif data.startswith(b"PAR1"):
        return structured.parquet(data)
    elif structured.is_json(text := decoded(data, encoding)):
        return structured.from_json(text)
    else:
        rows = split(text)
    if rows and (rows.lengths == 1).all():
        # A spreadsheet that expects another separator keeps each line in one cell.
        again = split("\n".join(rows.texts(0)))
        rows = again if again.regularity() else rows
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
