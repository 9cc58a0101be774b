"""Splitting lines of text into cells."""

from __future__ import annotations

import csv
import re
from contextlib import suppress
from itertools import chain, pairwise, repeat

import numpy as np

from hestoncore._base.errors import InputError
from hestoncore._io.dates.column import is_date
from hestoncore._io.files.printed import printed_frame
from hestoncore._io.files.rows import Row, Rows
from hestoncore._io.tables.numbers import is_number
from hestoncore._io.tables.table import SAMPLE

#: The last two are patterns: columns lined up with spaces, and single spaces.
_SEPARATORS = "\t", ";", "|", ",", r"\s{2,}", r"\s+"


def split(text: str) -> Rows:
    """Find the separator under which the most lines hold a number beside a date or a name."""
    lines = text.rstrip("\n").split("\n")
    tried = {}
    for separator in _SEPARATORS:
        with suppress(InputError):
            tried[separator] = _rows(lines[:SAMPLE], separator, trial=True)
    # A date is the better evidence, since a wrong separator can cut a number in two.
    counts = {s: rows.regularity() for s, rows in tried.items()}
    if 2 * (dated := max([0, *counts.values()])) <= len(lines[:SAMPLE]):
        named = {s: sum(row.is_entry for row in rows) for s, rows in tried.items()}
        counts = counts if 2 * dated > max([0, *named.values()]) else named
    fitting = [s for s in tried if counts[s] > 0.8 * max(counts.values())]
    # Spaces stand in titles and names too, so they give way to a mark that has headings.
    marked = (s for s in tried if len(s) == 1 and _has_headings(tried[s]))
    even = (s for s in tried if len(s) == 1 and _splits_numbers(tried[s]))
    common = (s for s in fitting if 4 * counts[s] > len(tried[s]))
    worded = (s for s in tried if len(s) == 1 and _has_dates_and_words(tried[s]))
    ranked = chain((s for s in fitting if len(s) == 1), marked, worded, common, even, fitting)
    separator = next(ranked, "\t")
    if len(separator) > 1 and (rows := printed_frame(lines)) is not None:
        return rows
    return _rows(lines, separator)


def _splits_numbers(rows: Rows) -> bool:
    """Whether rows of numbers alone have several cells each, and so has the row above them."""
    first = next((i for i, row in enumerate(rows) if all(map(is_number, row.cells))), 0)
    return bool(min(rows.lengths[max(first - 1, 0) :], default=0) > 1)


def _has_dates_and_words(rows: Rows) -> bool:
    """Whether most rows have a date among several cells, as events do, which need no number."""
    return 2 * sum(len(row.cells) > 1 and any(map(is_date, row.texts)) for row in rows) >= len(rows)


def _has_headings(rows: Rows) -> bool:
    """Whether an entry stands under a row without numbers that is at least as wide."""
    entries = (row.is_entry for row in rows)
    above = (i for i, (this, below) in enumerate(pairwise(entries)) if below and not this)
    return any(rows.lengths[i] >= rows.lengths[i + 1] for i in above)


def _rows(lines: list[str], separator: str, *, trial: bool = False) -> Rows:
    if len(separator) > 1:
        parts = (re.split(separator, line.strip()) for line in lines)
        return Rows.of(enumerate(([cell.strip('"') for cell in cells] for cells in parts), 1))
    joined = separator.join(lines)
    if '"' not in joined:
        counts = np.fromiter(map(str.count, lines, repeat(separator)), np.int64, len(lines)) + 1
        cells = list(map(str.strip, joined.split(separator)))
        return Rows.from_flat(cells, counts, np.arange(1, len(lines) + 1))
    mended = _without_stray_quotes(lines, separator, trial)
    reader = csv.reader(
        (line + "\n" for line in mended), delimiter=separator, skipinitialspace=True
    )
    try:
        return Rows.of((reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not part of a table: {error}") from None


def _ends_cell(line: str, separator: str) -> bool:
    return line.partition('"')[2][:1] in ("", separator)


def _without_stray_quotes(lines: list[str], separator: str, trial: bool) -> list[str]:
    """Drop each quote that opens a cell which would swallow rows of prices."""

    def row(line: str) -> Row:
        cells = next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])
        return Row(0, [cell.strip() for cell in cells])

    lines = list(lines)
    odd = [i for i, line in enumerate(lines) if line.count('"') % 2][::-1]
    while odd:
        i = odd.pop()
        inside = map(row, lines[i + 1 : min(odd[-1] + 1 if odd else len(lines), i + SAMPLE)])
        swallowed = next((x for x in inside if x.is_record), None)
        is_closed_next = odd[-1:] == [i + 1] and re.search(r'"[^"]*[^\W\d][^"]*$', lines[i])
        if odd and (swallowed is None or (is_closed_next and _ends_cell(lines[i + 1], separator))):
            odd.pop()  # A cell of several lines ends there.
            continue
        line, width = lines[i], len((swallowed or row(lines[i - 1])).cells)
        trials = [line[:k] + line[k + 1 :] for k, x in enumerate(line[:10_000]) if x == '"'][::-1][
            :100
        ]
        fitting = [x for x in trials if len(row(x).cells) == width]
        if not fitting and not trial and any(row(x).is_record for x in trials):
            raise InputError(f"line {i + 1} has a quote that is never closed")
        lines[i] = (fitting or [line.replace('"', "")])[0]
    return lines
