"""From a file's bytes to its text."""

from __future__ import annotations

import codecs
import re

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import imported
from hestoncore._io.headings import is_known

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = "cp1252", "gb18030", "cp932", "cp949", "big5", "cp1251", "cp1250", "cp1254"
#: Words of another script, read as cp1252: Western words never have three accents in a row.
_FOREIGN = re.compile(rb"[\xc0-\xff]{3}|(?:[\x81-\x9f\xb0-\xff][\x81-\x9f\xa1-\xff]){2}")


def decoded(data: bytes, encoding: str | None) -> str:
    """Decode text, and end its lines with a line feed."""
    try:
        text = data.decode(encoding or _encoding(data)).replace("\ufeff", "").rstrip("\0\x1a")
    except (LookupError, UnicodeError) as error:
        raise InputError(f"its text cannot be decoded ({error}); set `encoding`") from None
    if "\0" in text:
        raise InputError("it is not text, a workbook or Parquet")
    return text.replace("\r\n", "\n").replace("\r", "\n")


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
    if _FOREIGN.search(head):
        pages = [*_CODE_PAGES, "cp1253", "cp1255", "cp1256", "cp874"]
        if (
            guess := imported("charset_normalizer").from_bytes(data, cp_isolation=pages).best()
        ) is not None:
            return str(guess.encoding)
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
