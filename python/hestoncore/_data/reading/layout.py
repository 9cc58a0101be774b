"""Finding the table among the rows: its headings, its body and its dates."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._data import headings
from hestoncore._data.dates.column import is_date, shapes_of
from hestoncore._data.dates.labels import counts_steps, text_of
from hestoncore._data.dates.spelling import is_clock
from hestoncore._data.reading.numbers import is_number, readings
from hestoncore._data.reading.rows import Row, Rows

_HEADING_ROWS = 12


@dataclass(frozen=True)
class Layout:
    """Where things are. Columns count from zero."""

    head: list[Row]
    body: Rows
    width: int
    #: The date's column, and then the time's if it has its own.
    stamps: list[int]

    @cached_property
    def sample(self) -> list[Row]:
        """Rows from all through the body."""
        return self.body.sample()

    def labels(self, column: int) -> list[str]:
        """Return the texts above a column."""
        return [text_of(row.at(column)) for row in self.head if row.at(column) != ""]

    def dates(self) -> list[str]:
        """Return each row's date and time as one text."""
        dates = self.body.texts(self.stamps[0])
        if len(self.stamps) == 1:
            return dates
        times = self.body.texts(self.stamps[1])
        if all(map(str.isdecimal, times)):
            digits = 6 if max(map(len, times)) > 4 else 4
            times = [
                f"{x[:2]}:{x[2:4]}:{x[4:]}" for x in (t.zfill(digits).ljust(6, "0") for t in times)
            ]
        return [
            f"{d.removesuffix('T00:00:00')} {t}".strip() for d, t in zip(dates, times, strict=True)
        ]


def find_layout(rows: Rows) -> Layout:
    """Separate titles, headings and notes from the rows that hold prices."""
    if not rows:
        raise InputError("it is empty")
    top, date = rows.first(), _date_column(rows)
    start = next(
        (
            i
            for i, row in enumerate(top)
            if (is_number(row.cells[-1]) if date is None else row.is_dated(date))
        ),
        None,
    )
    if start is None:
        first = " ".join(map(text_of, rows[0].cells))
        raise InputError(f"it holds no table of prices; it begins {first[:60]!r}")
    while date is not None and start and _is_faulty_data(top[: start + 1], date):
        start -= 1
    head, body = top[:start], rows.take(slice(start, None))
    width = int(np.bincount(body.lengths).argmax())
    # A title fills one cell, where a row of headings spans the table.
    head = [row for row in head if width == 1 or any(cell != "" for cell in row.cells[1:])]
    if date == 0 and head and len(head[-1].cells) == width - 1 and _names_a_price(head[-1]):
        head = [Row(head[-1].line, ["", *head[-1].cells])]  # R gives row names no heading.
    head = [Row(row.line, list(headings.spelt_out(list(map(text_of, row.cells))))) for row in head]
    width = max(len(row.cells) for row in head) if head else width
    if date is None:
        return Layout(head, _checked(body, width), width, [])
    times = [j for j in range(width) if all(is_clock(text_of(row.at(j))) for row in body.first(3))]
    times = times or [j for j in range(width) if j != date and _is_bare_time(head, body, date, j)]
    return Layout(head, _checked(_dated(body, head, date), width), width, [date, *times[:1]])


def _names_a_price(row: Row) -> bool:
    texts = list(map(text_of, row.cells))
    return headings.is_known(texts[0]) and not any(map(headings.is_time, texts))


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
    titles = [headings.spelt_out(list(map(text_of, row.cells))) for row in top]
    tops = {j: " ".join(row[j] for row in titles if j < len(row)) for j in columns}
    named = [j for j in columns if headings.is_time(tops[j]) or "time" in tops[j].lower()]
    # A bar goes by its date, or by the time at which it opens.
    named.sort(key=lambda j: not re.search("dat|open|begin|start", tops[j], re.IGNORECASE))
    tail = [row for row in sample if any(map(is_number, row.cells))]

    def mostly_dates(j: int, bare: bool) -> bool:
        return sum(is_date(cell, bare=bare) for cell in filled[j]) >= max(len(tail) / 2, 1)

    for j in named:
        if mostly_dates(j, True) and not _counts(filled[j], tops[j]):
            return j
    for j in columns:
        if mostly_dates(j, False):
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
            raise InputError(f"the date on line {tail[-1].line}, {cell!r}, is not a date")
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


def _checked(body: Rows, width: int) -> Rows:
    for row in body.take(np.flatnonzero(body.lengths > width)[:1]):
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells, but the table has {width} columns; "
            "a number that holds the separator must be quoted"
        )
    return body
