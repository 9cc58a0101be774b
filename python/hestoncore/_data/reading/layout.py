"""Finding the table among the rows: its headings, its body and its dates."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._data.reading import headings
from hestoncore._data.reading.cells import Row
from hestoncore._data.reading.dates import is_clock, is_date, text_of
from hestoncore._data.reading.numbers import is_number

_SAMPLE = 200


@dataclass(frozen=True)
class Layout:
    """Where things are. Columns count from zero."""

    head: list[Row]
    body: list[Row]
    width: int
    #: The date's column, and then the time's if it has its own.
    stamps: list[int]

    @property
    def sample(self) -> list[Row]:
        """Rows from all through the body."""
        return _spread(self.body)

    def labels(self, column: int) -> list[str]:
        """Return the texts above a column."""
        return [text_of(row.at(column)) for row in self.head if row.at(column) != ""]


def find_layout(rows: list[Row]) -> Layout:
    """Separate titles, headings and notes from the rows that hold prices."""
    if not rows:
        raise InputError("it is empty")
    date = _date_column(rows)
    start = next((i for i, row in enumerate(rows[:_SAMPLE]) if _is_data(row, date)), None)
    if start is None:
        first = " ".join(map(text_of, rows[0].cells))
        raise InputError(f"it holds no table of prices; it begins {first[:60]!r}")
    while date is not None and start and _is_faulty_data(rows[: start + 1], date):
        start -= 1
    head, body = rows[:start], rows[start:]
    width = Counter(len(row.cells) for row in _spread(body)).most_common(1)[0][0]
    # A title fills one cell, where a row of headings spans the table.
    head = [row for row in head if width == 1 or any(cell != "" for cell in row.cells[1:])]
    if date == 0 and head and len(head[-1].cells) == width - 1 and _names_a_price(head[-1]):
        head = [Row(head[-1].line, ["", *head[-1].cells])]  # R gives row names no heading.
    width = max(len(row.cells) for row in head) if head else width
    if date is None:
        return Layout(head, _checked(body, width), width, [])
    times = [j for j in range(width) if all(is_clock(row.at(j)) for row in body[:3])]
    times = times or [j for j in range(width) if _is_bare_time(head, body, j) and j != date]
    return Layout(head, _checked(_dated(body, head, date), width), width, [date, *times[:1]])


def _spread(rows: list[Row]) -> list[Row]:
    return rows[:: max(1, len(rows) // _SAMPLE)]


def _names_a_price(row: Row) -> bool:
    texts = list(map(text_of, row.cells))
    return headings.is_known(texts[0]) and not any(map(headings.is_time, texts))


def _is_bare_time(head: list[Row], body: list[Row], column: int) -> bool:
    named = any(headings.plain(text_of(row.at(column))) == "time" for row in head)
    return named and all(re.fullmatch(r"\d{1,6}", text_of(row.at(column))) for row in body[:3])


def _date_column(rows: list[Row]) -> int | None:
    sample = _spread(rows)
    columns = range(max(len(row.cells) for row in sample))
    filled = {j: [row.at(j) for row in sample if row.at(j) != ""] for j in columns}
    tops = {j: " ".join(str(row.at(j)) for row in rows[:12]) for j in columns}
    named = [j for j in columns if headings.is_time(tops[j]) or "time" in tops[j].lower()]
    # A bar goes by its date, or by the time at which it opens.
    named.sort(key=lambda j: not re.search("dat|open", tops[j], re.IGNORECASE))
    tail = [row for row in sample if any(map(is_number, row.cells))]

    def mostly_dates(j: int, bare: bool) -> bool:
        return sum(is_date(cell, bare=bare) for cell in filled[j]) >= max(len(tail) / 2, 1)

    for j in named:
        if mostly_dates(j, True):
            return j
    for j in columns:
        if mostly_dates(j, False):
            return j
    # Whole numbers in the first of several columns, that never repeat, count days or seconds.
    whole = [cell for cell in map(text_of, filled[0]) if cell.removesuffix(".0").isdecimal()]
    if len(columns) > 1 and len(set(whole)) > 0.9 * len(tail) and mostly_dates(0, True):
        return 0
    for j in named:
        if tail and headings.is_time(tops[j]) and not is_number(tail[-1].at(j)):
            cell = text_of(tail[-1].at(j))[:40]
            raise InputError(f"the date on line {tail[-1].line}, {cell!r}, is not a date")
    return None


def _is_data(row: Row, date: int | None) -> bool:
    if date is None:
        return is_number(row.cells[-1])
    others = row.cells[:date] + row.cells[date + 1 :]
    return is_date(row.at(date), bare=True) and any(map(is_number, others))


def _is_faulty_data(rows: list[Row], date: int) -> bool:
    """Whether the row above the last is no heading, but data with a bad date or no figures."""
    *above, row, below = rows
    if re.match(r"\d+\W\w+\W\d", str(row.at(date))):
        return True
    shapes = ([is_number(c) for j, c in enumerate(r.cells) if j != date] for r in (row, below))
    headed = bool(above) and len(above[-1].cells) >= len(row.cells) > 1
    return headed and next(shapes) == next(shapes) and not headings.is_time(str(row.at(date)))


def _dated(body: list[Row], head: list[Row], date: int) -> list[Row]:
    """Drop repeated headings and notes. Any other row must have a date, which is read later."""
    kept, totals = [], []
    for row in body:
        has_digits = any(map(str.isdecimal, text_of(row.at(date))))
        if has_digits and len(row.cells) > date + 1:
            if is_date(row.at(date), bare=True) or any(map(is_number, row.cells)):
                kept.append(row)
        elif has_digits and is_date(row.at(date), bare=True):
            kept.append(row)
        elif any(map(is_number, row.cells)) and all(row.cells != h.cells for h in head):
            totals.append(row.line)
    if totals and totals[0] < kept[-1].line:
        raise InputError(f"line {totals[0]} has figures, but no date")
    if totals:
        warn(f"ignored the figures without a date from line {totals[0]} on", DataWarning)
    return kept


def _checked(body: list[Row], width: int) -> list[Row]:
    for row in body:
        if len(row.cells) > width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, but the table has {width} columns; "
                "a number that holds the separator must be quoted"
            )
    return body
