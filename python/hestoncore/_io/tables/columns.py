"""Choosing the column that holds one asset's prices."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._io import headings
from hestoncore._io.dates.labels import text_of
from hestoncore._io.tables.table import SAMPLE, Table

#: A heading of up to this many letters may be a ticker, as CLS, LOW and NAV are.
_TICKER_LETTERS = 4
#: The latest rows show how columns relate, if there are enough of them.
_EVIDENCE, _FEWEST = slice(-250, None), 20


def candidates(table: Table) -> list[int]:
    """List the columns but a row count, and any that has neither a heading nor values."""
    first = [text_of(x) for x in table.cells(0, slice(3))] if 0 in table.columns else []
    counts = len(table.columns) > 1 and first in (["0", "1", "2"], ["1", "2", "3"])
    return [
        j
        for j, column in table.columns.items()
        if not (j == 0 and counts)
        and (any(column.labels) or table.is_filled(j).any())
        and j not in table.stated.values()
    ]


def closes(table: Table, among: Collection[int] | None = None) -> list[int]:
    """Return the columns whose headings announce the best prices, which may be several."""
    fields, ranks = table.fields, {}
    for j in candidates(table) if among is None else among:
        is_id = headings.is_ticker(fields[j]) and 3 * len(table.kinds(j)) < min(len(table), SAMPLE)
        if not is_id and not table.is_text(j):
            ranks[j] = headings.rank(fields[j])
        elif headings.rank(fields[j]) >= 3:
            ranks[j] = 3  # A close that cannot be read is an error, not a reason to pass on.
    # An empty close gives way to another close, but to no other kind of column.
    headed = {j: rank for j, rank in ranks.items() if rank > 0}
    headed = {j: rank for j, rank in headed.items() if _is_whole(table, j)} or headed or ranks
    filled = {
        j: x for j, x in headed.items() if len(headed) == 1 or table.is_filled(j).any()
    } or headed
    best = [j for j, rank in filled.items() if rank == max(*filled.values(), 0)]
    if len(best) > 1 and ranks[best[0]] == 0:
        return list(ranks)
    # Close goes before Unadjusted Close, and before Bid Close.
    words = {j: set(headings.plain(fields[j]).split()) for j in best}
    return [j for j in best if all(words[j] < words[k] for k in best if k != j)] or best


def _is_whole(table: Table, column: int) -> bool:
    """Allow a word that three headings share, as AAPL.Open, AAPL.Low and AAPL.Close do."""
    counts = Counter(word for x in table.fields.values() for word in {*headings.plain(x).split()})
    return headings.is_whole(table.fields[column], [k for k, n in counts.items() if n >= 3])


def may_be_ticker(table: Table, column: int) -> bool:
    """Whether a heading is too short to be trusted without the numbers."""
    name = table.columns[column].name
    return name.isascii() and len(headings.plain(name)) <= _TICKER_LETTERS


def is_other_price(table: Table, column: int, close: int) -> bool:
    """Whether a column moves as a price does, and wanders away from the close.

    A high, a low or a bid keeps coming back to it, and a volume leaps about.
    """
    recent = table.take(_EVIDENCE)
    with suppress(InputError):
        both = np.array([recent.numbers(column), recent.numbers(close)])
        own, other = np.log(both[:, (np.isfinite(both) & (both > 0)).all(axis=0)])
        if len(own) >= _FEWEST and 0 < np.median(np.abs(np.diff(own))) < 0.1:
            gap = own - other
            return bool(gap.var() > max(2 * np.diff(gap).var(), 0.1 * np.diff(other).var()))
    return False


def is_rival(table: Table, column: int, close: int) -> bool:
    """Whether a column and the supposed close are more likely two assets under their tickers."""
    are_short = column != close and may_be_ticker(table, column) and may_be_ticker(table, close)
    return are_short and is_other_price(table, column, close)


def with_bar_fields(table: Table) -> Table:
    """In a table without headings, find the open, high, low and close by how they relate."""
    columns = [] if any(x.labels for x in table.columns.values()) else closes(table)
    for first in range(min(len(columns) - 3, 4)):
        window = columns[first : first + 4]
        start, high, low, end = bars = np.array([table.take(_EVIDENCE).numbers(j) for j in window])
        # An open is near the close before it. The usual order needs less proof.
        ahead, back = (np.nansum(np.abs(a[1:] - b[:-1])) for a, b in ((start, end), (end, start)))
        if not ((bars > high).any() or (bars < low).any()) and (
            ahead != back or np.ptp(bars, 0).max() == 0
        ):
            ends = ("open", "close") if 0.8 * ahead <= back else ("close", "open")
            return table.only(dict(zip(window, (ends[0], "high", "low", ends[1]), strict=True)))
    is_one = len({tuple(table.sample(j)) for j in columns}) == 1
    return table.only({columns[0]: "close"}) if is_one and columns[1:] else table


def doubt_the_close(table: Table, close: int) -> None:
    """Warn if a part of a heading chose the close, or if a better one was passed over."""
    ranks = {
        j: headings.rank(table.fields[j])
        for j in candidates(table)
        if not (table.is_text(j) or headings.is_ticker(table.fields[j]))
    }
    own = max(ranks.pop(close, 3), 0)
    least = own + 1 if _is_whole(table, close) else 0
    for j in [j for j, rank in ranks.items() if rank >= least][:1]:
        took, other = f"took {table.names([close])}", table.names([j])
        if table.is_filled(j).any():
            advice = table.stating("close", [close, j])
            warn(f"{took} for the prices, though {other} may be; {advice}", DataWarning)
        elif table.lines is not None and ranks[j] > own:
            warn(
                f"{took}, since {other} holds no numbers; if those are formulas, open the workbook "
                "and save it, which stores their values",
                DataWarning,
            )


def no_one_column(table: Table, found: list[int], column: str | int | None, noun: str) -> str:
    """Say why no one column was found, and how to choose."""
    remedy = table.stating("close", found or table.columns)
    if column is not None:
        near = difflib.get_close_matches(str(column), [x.name for x in table.columns.values()], 1)
        fault = f"several columns match {column!r}" if found else f"it has no column {column!r}"
        return f"{fault}{f' (did you mean {near[0]!r}?)' if near and not found else ''}; {remedy}"
    for j in [j for j, x in table.fields.items() if headings.is_return(x) and not found][:1]:
        remedy += f", or if {table.names([j])} holds returns, set `returns` to their form"
    return f"{'several columns may' if found else 'no column seems to'} hold the {noun}; {remedy}"
