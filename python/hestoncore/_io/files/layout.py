"""Finding the tables of prices among a file's rows: their headings, bodies and dates."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._io import headings
from hestoncore._io.dates.column import is_date, read_dates, shapes_of
from hestoncore._io.dates.labels import are_epochs, counts_steps, text_of
from hestoncore._io.dates.spelling import is_clock
from hestoncore._io.files.rows import Row, Rows
from hestoncore._io.roles import Stated, stating
from hestoncore._io.tables.numbers import is_number, readings
from hestoncore._io.tables.table import Table, named_columns

_HEADING_ROWS = 12


def tables_in(
    sheets: dict[str, Rows], date_order: str | None, decimal: str | None, stated: Stated
) -> list[Table]:
    """Read the only sheet that may hold prices. It may have tables side by side."""
    dated = [
        k
        for k, x in sheets.items()
        if sheets.keys() - {k} and x.regularity() >= min(max(len(x), 2), 8) - 1
    ]
    if len(choices := dated or list(sheets)) > 1:
        raise InputError(f"several sheets may hold the prices; set `sheet` to one of {choices}")
    if not choices or not (rows := sheets[choices[0]]):
        raise InputError("it is empty")
    top = rows.first(_HEADING_ROWS)
    first = next((i for i, row in enumerate(top) if row.is_record), 0)
    stamps = [j for j, text in enumerate(top[first].texts) if is_date(text)]
    above = [text_of(top[first - 1].at(j)) * (first > 0) for j in range(len(top[first].cells))]
    edges = [] if "date" in stated else headings.side_by_side(above, stamps)
    parts = [rows.beside(slice(*edge)) for edge in pairwise([*edges, None])] or [rows]
    return [_table(part, date_order, decimal, stated) for part in parts]


def _stated(rows: Rows, stated: Stated, role: str) -> list[int]:
    """Find a column by its position, or by its heading in any of the first rows."""
    if role not in stated:
        return []
    top, wanted = rows.first(_HEADING_ROWS), str(stated[role]).strip().casefold()
    found = [j for row in top for j, text in enumerate(row.texts) if text.casefold() == wanted]
    if isinstance(stated[role], int) or not found:
        found = [j for j in range(rows.cells.shape[1]) if str(j) == wanted]
    if not found:
        names = max((row.texts for row in top), key=len)
        raise InputError(f"it has no column {stated[role]!r}; {stating(role, names)}")
    return found[:1]


def _table(rows: Rows, date_order: str | None, decimal: str | None, stated: Stated) -> Table:
    """Separate titles, headings and notes from the rows that hold prices."""
    top, date = (
        rows.first(),
        _stated(rows, stated, "date")[0] if "date" in stated else _date_column(rows),
    )
    is_data = (is_number(row.cells[-1]) if date is None else row.is_dated(date) for row in top)
    start = next((i for i, found in enumerate(is_data) if found), None)
    if start is None:
        raise InputError(f"it holds no table of prices; it begins {' '.join(top[0].texts)[:60]!r}")
    while date is not None and start and _is_faulty_data(top[: start + 1], date):
        start -= 1
    body = rows.take(slice(start, None))
    width = int(np.bincount(body.lengths).argmax())
    # A title fills one cell, where a row of headings spans the table.
    head = [row for row in top[:start] if width == 1 or any(row.texts[1:])]
    titles = [row.texts[0] for row in top[:start] if row not in head]
    if date == 0 and head and len(head[-1].cells) == width - 1 and _names_a_price(head[-1]):
        head = [Row(head[-1].line, ["", *head[-1].cells])]  # R gives row names no heading.
    width = max((len(row.cells) for row in head), default=width)
    stamps, dates = [], None
    if date is not None:
        times = _stated(rows, stated, "time") or [
            j for j in range(width) if all(is_clock(text_of(x.at(j))) for x in body.first(3))
        ]
        times = times or [
            j for j in range(width) if j != date and _is_bare_time(head, body, date, j)
        ]
        stamps, body = [date, *times[:1]], _dated(body, head, date)
    require_width(body, width)
    if stamps:
        dates = read_dates(_stamps(body, *stamps), lambda i: f"on line {body.lines[i]}", date_order)
    labels = [{j: text_of(row.at(j)) for j in range(width)} for row in head]
    is_short = len(body) > 1 and body.lengths[-1] < body.lengths[-2] - 1
    return Table(
        named_columns({j: body.column(j) for j in range(width) if j not in stamps}, labels),
        dates,
        body.lines,
        (titles or [""])[0],
        decimal,
        None if any(str(body[0].at(j)).count(".") == 2 for j in stamps) else ".",
        (int(body.lengths[-1]) - 1, int(body.lines[-1])) if is_short else None,
    )


def _stamps(body: Rows, date: int, time: int | None = None) -> list[str]:
    """Return each row's date and time as one text."""
    if time is None:
        return body.texts(date)
    times = body.texts(time)
    if all(map(str.isdecimal, times)):
        digits = 6 if max(map(len, times)) > 4 else 4
        times = [
            f"{x[:2]}:{x[2:4]}:{x[4:]}" for x in (t.zfill(digits).ljust(6, "0") for t in times)
        ]
    pairs = zip(body.texts(date), times, strict=True)
    return [f"{day.removesuffix('T00:00:00')} {clock}".strip() for day, clock in pairs]


def _names_a_price(row: Row) -> bool:
    return headings.is_known(row.texts[0]) and not any(map(headings.is_time, row.texts))


def _is_bare_time(head: list[Row], body: Rows, date: int, column: int) -> bool:
    """Whether a column holds times such as 93000. Without headings, it follows the date."""
    if head:
        named = any(headings.plain(text_of(row.at(column))) == "time" for row in head)
        return named and all(
            re.fullmatch(r"\d{1,6}", text_of(row.at(column))) for row in body.first(3)
        )
    if column != date + 1 or len(body[0].cells) < column + 2:
        return False
    cells = [text_of(row.at(column)) for row in body.first()]
    days = Counter(row.at(date) for row in body.first())
    clocks = all(re.fullmatch(r"0|[012]?\d?[0-5]?\d([0-5]\d)?", cell) for cell in cells)
    return clocks and (max(days.values()) > 2 or not "".join(cells).strip("0"))


def _date_column(rows: Rows) -> int | None:
    sample, top = rows.sample(), rows.first(_HEADING_ROWS)
    columns = range(max(len(row.cells) for row in sample))
    filled = {j: [text_of(row.at(j)) for row in sample if row.at(j) != ""] for j in columns}
    titles = [headings.spelt_out(row.texts) for row in top]
    tops = {j: " ".join(row[j] for row in titles if j < len(row)) for j in columns}
    named = [j for j in columns if headings.is_time(tops[j]) or "time" in tops[j].lower()]
    tail = [row for row in sample if any(map(is_number, row.cells))]
    usual = np.median([len(row.cells) for row in sample])
    full = [row for row in tail if len(row.cells) >= usual]
    # A bar goes by its date, or by the time at which it opens, and not by that of the download.
    is_fixed = {j: len({row.at(j) for row in tail[-20:]}) == 1 for j in named}
    named.sort(key=lambda j: (is_fixed[j], not re.search("(?i)dat|open|begin|start", tops[j])))

    def mostly_dates(j: int, bare: bool) -> bool:
        return sum(is_date(cell, bare=bare) for cell in filled[j]) >= max(len(tail) / 2, 1)

    for j in named:
        if mostly_dates(j, True) and not _counts(filled[j], tops[j]):
            return j
    for j in columns:
        if mostly_dates(j, False) or are_epochs([text_of(row.at(j)) for row in full]):
            return j
    # Whole numbers count days or seconds, if they come first and never repeat, or follow a name.
    for j in (j for j in columns[:-1] if j < 3 and mostly_dates(j, True)):
        whole = [cell for cell in filled[j] if cell.lstrip("-").removesuffix(".0").isdecimal()]
        leading = not any(is_number(row.at(k)) for row in tail for k in range(j))
        compact = len(whole) > 0.9 * len(tail) and all(
            re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", x) for x in whole
        )
        if compact or (
            leading and len(set(whole)) > 0.9 * len(tail) and not _counts(filled[j], "")
        ):
            return j
    for j in named:
        # A title may speak of dates, so only a heading beside others counts.
        headed = any(
            j < len(row) > 1 and headings.is_time(row[j]) and len(row[j]) < 30 for row in titles
        )
        if tail and headed and len(columns) > 1 and not _counts(filled[j], tops[j]):
            cell = text_of(tail[-1].at(j))[:40]
            fault = f"the date on line {tail[-1].line}, {cell!r}, is not a date"
            raise InputError(f"{fault}; if the dates are elsewhere, {stating('date', [])}")
    return None


def _counts(cells: list[str], heading: str) -> bool:
    values = [next(iter(readings(cell).values())) for cell in cells if is_number(cell)]
    return len(values) > len(cells) / 2 and counts_steps(np.array(values), heading)


def _is_faulty_data(rows: list[Row], date: int) -> bool:
    """Whether the row above the last is no heading, but data with a bad date or no figures."""
    *above, row, below = rows
    if re.match(r"\d+\W\w+\W\d", str(row.at(date))):
        return True
    shapes = ([is_number(c) for j, c in enumerate(r.cells) if j != date] for r in (row, below))
    headed = bool(above) and len(above[-1].cells) >= len(row.cells) > 1
    return headed and next(shapes) == next(shapes) and not headings.is_time(str(row.at(date)))


def _dated(body: Rows, head: list[Row], date: int) -> Rows:
    """Drop repeated headings and notes. Any other row must have a date, which is read later."""
    texts, kept, totals = body.texts(date), np.zeros(len(body), bool), []
    for _, alike in shapes_of(texts):
        kept[alike] = is_date(texts[0 if isinstance(alike, slice) else alike[0]], bare=True)
    for i in np.flatnonzero(~kept).tolist():
        row, has_digits = body[i], any(map(str.isdecimal, texts[i]))
        has_figures = any(map(is_number, row.cells))
        kept[i] = has_digits and (
            is_date(texts[i], bare=True) or (has_figures and len(row.cells) > date + 1)
        )
        if not kept[i] and has_figures and all(row.cells != h.cells for h in head):
            totals.append(row.line)
    if totals and totals[0] < body.lines[kept].max():
        raise InputError(f"line {totals[0]} has figures, but no date")
    if totals:
        warn(f"ignored the figures without a date from line {totals[0]} on", DataWarning)
    return body if kept.all() else body.take(kept)


def require_width(body: Rows, width: int) -> None:
    """Refuse a row that has more cells than the table has columns."""
    for row in body.take(np.flatnonzero(body.lengths > width)[:1]):
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells, but the table has {width} columns; "
            "a number that holds the separator must be quoted"
        )
