"""Finding the tables in a statement, between its titles and notes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise

import numpy as np

from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.vocabulary import HEADINGS, SECTION, SIZE_ROLES
from hestoncore._io.dates.column import is_date
from hestoncore._io.files.layout import require_width
from hestoncore._io.files.rows import Row, Rows
from hestoncore._io.tables.numbers import is_missing, is_number
from hestoncore._io.tables.table import Table, named_columns

_FIGURE = r"[-+(]?[$€£¥]?[.,]?\d[\d.,/: -]*\w{0,3}\W?$"


def sections(
    sheets: Iterable[Rows], quotes: Quotes, decimal: str | None, stated: Iterable[str | int]
) -> list[Callable[[], Table]]:
    """Start a table at each row of headings. Those with the same headings are one."""
    found: dict[tuple[str, ...], list[Row]] = {}
    wanted = {x.casefold() for x in stated if isinstance(x, str) and not x.isdecimal()}
    for sheet in sheets:
        head: tuple[str, ...] = ()
        rows = [Row(-1, []), *sheet, Row(-1, [])]
        for (before, row), after in zip(pairwise(rows), rows[2:], strict=False):
            is_apart = row.line > before.line + 1 or not _has_size(head)
            is_body = head or row.is_entry or any(x.is_entry for x in found.get(head, ()))
            if wanted & {*map(str.casefold, row.texts)} or _is_heading(
                row, after, is_apart, quotes
            ):
                head = tuple(row.texts)
                if len(before.cells) == 1 and re.match(SECTION, before.texts[0]):
                    own = found.setdefault(head, [])
                    own += [before] * (before not in own)
            elif is_body or not any(map(is_date, row.texts)):
                found.setdefault(head, []).append(row)
    # What stands before the first headings is a title, unless those tell nothing either.
    is_named = any(quotes.name_of(x) for row in found.get((), ()) for x in row.texts)
    if any(map(_has_size, found)) or (quotes and len(found) > 1 and not is_named):
        found.pop((), None)
    return [
        partial(_table, head, Rows.of(own), decimal)
        for head, own in found.items()
        if any(row.is_entry for row in own) or _has_size(head)
    ]


def _table(head: tuple[str, ...], body: Rows, decimal: str | None) -> Table:
    width = len(head) or int(np.median([len(row.cells) for row in body if row.is_entry]))
    require_width(body, width)
    cells = {j: body.column(j) for j in range(width)}
    columns = named_columns(cells, [dict(enumerate(head))] * bool(head))
    return Table(columns, None, body.lines, "", decimal, None)


def _has_size(texts: Iterable[str]) -> bool:
    return any(HEADINGS.knows(x, *SIZE_ROLES) for x in texts)


def _is_heading(row: Row, after: Row, is_apart: bool, quotes: Quotes) -> bool:
    """Headings hold no figures. Among the rows of a table, they must also speak of a size."""
    texts = row.texts
    if texts == ["", "0"]:  # A Series, as pandas saves it.
        return True
    filled = [x for x in texts if x]
    if len(texts) < 2 or any(is_number(x) or re.match(_FIGURE, x) for x in filled):
        return False
    if _has_size(texts) and len(filled) > len(after.texts) / 2 - 1:
        return is_apart or (len(filled) > 1 and not any(map(quotes.name_of, filled)))
    if quotes.name_of(texts[0]) or any(map(is_missing, filled[-1:])):
        return False  # A position whose size is faulty.
    return is_apart and after.is_entry and 2 * len(filled) >= len(after.cells) <= len(texts)
