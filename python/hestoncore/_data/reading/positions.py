"""A file of positions: a column of names, and one of amounts or of shares."""

from __future__ import annotations

import csv
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hestoncore._base.errors import InputError
from hestoncore._base.layout import listed
from hestoncore._data import headings
from hestoncore._data.dates.labels import text_of
from hestoncore._data.reading.cells import read_rows
from hestoncore._data.reading.numbers import hinted_mark, is_missing, is_number, readings
from hestoncore._data.reading.rows import Row, Rows, check_size

_MONEY = re.compile(r"\b(amount|value|notional|exposure|money|weight|mv|usd|eur|gbp|jpy)s?\b")
_SHARES = re.compile(r"\b(quantity|qty|shares|units)\b")
_EITHER = re.compile(r"\b(position|holding|held)s?\b")
_SIDE = re.compile(r"\b(side|direction|long short)\b")
_TOTAL = re.compile(r"(grand )?total:?", re.IGNORECASE)
_SIGNS = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}


class Positions(NamedTuple):
    """Sizes by name, negative if short."""

    sizes: dict[str, float]
    #: Whether they count shares, and not money.
    in_shares: bool


def read_positions(path: str, decimal: str | None = None) -> Positions:
    """Read text, a workbook, JSON records or Parquet. Several rows of one asset add up."""
    try:
        check_size(Path(path).expanduser().stat().st_size)
        with Path(path).expanduser().open("rb") as file:
            return _positions(list(read_rows(file, None, None)), decimal)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the positions in {path!r}: {cause}") from None


def _positions(rows: list[Row], decimal: str | None) -> Positions:
    if rows and all(len(row.cells) == 1 for row in rows):
        rows = _split_again(rows)
    rows = rows[next((k for k, row in enumerate(rows) if _is_heading(row)), 0) :]
    has_head = bool(rows) and not any(map(is_number, rows[0].cells))
    head = [headings.plain(text_of(x)) for x in rows[0].cells] if has_head else ["", ""]
    rows = rows[has_head:]
    if not rows or len(head) < 2:
        raise InputError("it needs a column of names and a column of amounts")
    for row in rows:
        if len(row.cells) > len(head):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, and not {len(head)}; give every "
                "column a heading, and quote numbers that hold commas"
            )
    name, size = _columns(head)
    values = _sizes(rows, size, decimal)
    # Total is also a company's name, so the figure must agree too.
    if _TOTAL.fullmatch(text_of(rows[-1].at(name) or rows[-1].at(0))) and np.isclose(
        sum(values[:-1]), values[-1], rtol=1e-3
    ):
        rows, values = rows[:-1], values[:-1]
    sizes: Counter[str] = Counter()
    side = next((j for j, x in enumerate(head) if _SIDE.search(x)), None)
    for row, value in zip(rows, values, strict=True):
        if not text_of(row.at(name)):
            raise InputError(f"line {row.line} names no asset")
        sizes[text_of(row.at(name))] += value if side is None else _signed(row, side, value)  # type: ignore[assignment]
    return Positions(dict(sizes), bool(_SHARES.search(head[size])))


def _split_again(rows: list[Row]) -> list[Row]:
    """Split text in which some lines, such as titles, have no separator."""
    lines = [text_of(row.cells[0]) for row in rows]
    marks = [x for x in ";|," if sum(x in line for line in lines) > len(lines) / 3]
    cells = [
        next(csv.reader([line[:100_000]], delimiter=marks[0])) if marks else line.rsplit(None, 1)
        for line in lines
    ]
    return list(Rows.of(zip((row.line for row in rows), cells, strict=True)))


def _is_heading(row: Row) -> bool:
    """Whether a row announces both names and sizes, so that any above it are titles."""
    words = [headings.plain(text_of(x)) for x in row.cells]
    sized = [any(x.search(word) for x in (_MONEY, _SHARES, _EITHER)) for word in words]
    named = (headings.is_ticker(word) and not x for word, x in zip(words, sized, strict=True))
    return any(sized) and any(named) and not any(map(is_number, row.cells))


def _columns(head: list[str]) -> tuple[int, int]:
    for pattern in (_MONEY, _SHARES, _EITHER):
        if sizes := [
            j for j, x in enumerate(head) if pattern.search(x) and not headings.is_date(x)
        ]:
            break
    else:
        sizes = [1] if len(head) == 2 and headings.rank(head[1]) <= 0 else []
    if len(sizes) != 1:
        raise InputError(
            f"its headings are {listed(head)}; head one column 'amount', or else 'shares'"
        )
    others = [j for j, x in enumerate(head) if j != sizes[0] and not headings.is_date(x)] or [0]
    named = sorted(
        (j for j in others if headings.is_ticker(head[j])), key=lambda j: "name" in head[j]
    )
    return (named or others)[0], sizes[0]


def _sizes(rows: list[Row], column: int, decimal: str | None) -> list[float]:
    cells = [row.at(column) for row in rows]
    mark, sizes = decimal or hinted_mark(cells), []
    for row, cell in zip(rows, cells, strict=True):
        found = {} if is_missing(cell) else readings(cell)
        values = {x for own, x in found.items() if mark in (None, own) and np.isfinite(x)}
        place = f"the amount on line {row.line}, {str(cell)[:40]!r},"
        if not values:
            raise InputError(f"{place} is not a number")
        if len(values) > 1:
            choices = " or ".join(f"{x:g}" for x in sorted(values))
            raise InputError(f"{place} may be {choices}; set `decimal` to '.' or ','")
        sizes.append(values.pop())
    return sizes


def _signed(row: Row, side: int, size: float) -> float:
    sign = _SIGNS.get(text_of(row.at(side)).lower())
    if sign is None or (sign > 0 > size):
        raise InputError(f"the side on line {row.line} must be short, or long with no minus sign")
    return sign * abs(size)
