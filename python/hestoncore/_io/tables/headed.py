"""A small table whose first row has its headings, such as a list of limits."""

from __future__ import annotations

from collections.abc import Collection

from hestoncore._base.errors import InputError
from hestoncore._io.files.cells import Contents
from hestoncore._io.files.layout import require_width
from hestoncore._io.roles import Vocabulary
from hestoncore._io.tables.frames import undated
from hestoncore._io.tables.table import SAMPLE, Table, named_columns


def headed(
    found: Contents, headings: Vocabulary, required: Collection[str], decimal: str | None
) -> tuple[Table, dict[str, int]]:
    """Return the table, and its columns by role. Any other column is refused, and never dropped."""
    if isinstance(found, dict):
        filled = [rows for rows in found.values() if len(rows)]
        if len(filled) != 1:
            raise InputError("it has several sheets" if filled else "it is empty")
        rows = filled[0]
        # A title has one cell, and the headings more.
        wide = (i for i in range(min(len(rows), SAMPLE)) if sum(map(bool, rows[i].texts)) > 1)
        first = next(wide, 0)
        head, body = rows[first].texts, rows.take(slice(first + 1, None))
        require_width(body, len(head))
        columns = named_columns(
            {j: body.column(j) for j in range(len(head))}, [dict(enumerate(head))]
        )
        table = Table(columns, None, body.lines, "", decimal, None)
    else:
        is_counted = found.index.names == [None] and found.index.dtype.kind in "iu"
        table = undated(found.reset_index(drop=is_counted))
    roles = {k: own[0] for k in headings.headings if (own := headings.find(k, table.fields))}
    others = [j for j in table.columns if j not in roles.values() and table.is_filled(j).any()]
    if others or not roles.keys() >= {*required}:
        wanted = ", ".join(own[0] for own in headings.headings.values())
        raise InputError(f"its headings must be {wanted}, but are {table.names(table.columns)}")
    return table, roles
