"""A table as pandas or R prints it, with each heading over the right end of its column."""

from __future__ import annotations

import bisect
import re
from collections import Counter

import numpy as np

from hestoncore._base.arrays import spans
from hestoncore._base.errors import InputError
from hestoncore._io.dates.column import is_date
from hestoncore._io.files.rows import Rows

_FOOTER = re.compile(r"\[\d+ rows x \d+ columns\]|(.*, )?dtype: \w+")
_HEADING_LINES = 12


def printed_frame(lines: list[str]) -> Rows | None:
    """Cut the lines where the columns end, if the headings show that this is such a table."""
    numbered = [
        (i, x.rstrip()) for i, x in enumerate(lines, 1) if x.strip() and not _FOOTER.fullmatch(x)
    ]
    for i, line in numbered:
        if re.fullmatch(r"\s*(\.\.+|…)(\s+(\.\.+|…))*|.*\s\.\.\.\s.*\d", line):
            raise InputError(
                f"line {i} shows that the table was printed with parts left out; write it as CSV"
            )
    width = Counter(len(line) for _, line in numbered).most_common(1)[0][0]
    body = [
        line for _, line in numbered if len(line) == width and re.search(r"\d[-./]\d|^\d", line)
    ]
    if len(body) < 2 or len(body) < len(numbered) - _HEADING_LINES:
        return None
    filled = (np.array(body).view("U1").reshape(len(body), -1) != " ").any(axis=0)
    ends: list[int] = []
    start = 0
    for first, last in spans(filled).tolist():
        # A date may have spaces inside it, and its time after it.
        if ends and first == ends[-1] + 1 and is_date(body[-1][start:last].strip()):
            ends[-1] = last
        else:
            start = first
            ends.append(last)
    headings = [line for _, line in numbered[:_HEADING_LINES] if line not in body[:_HEADING_LINES]]
    if len(ends) < 2 or not any(
        {w.end() for w in re.finditer(r"\S+", x)} >= set(ends[1:]) for x in headings
    ):
        return None

    def cells(line: str) -> list[str]:
        words: list[list[str]] = [[] for _ in ends]
        for word in re.finditer(r"\S+", line):
            words[
                min(bisect.bisect_left(ends, word.end()), len(ends) - 1) * (word.start() > 0)
            ].append(word[0])
        return [" ".join(column).strip('"') for column in words]

    return Rows.of((i, cells(line)) for i, line in numbered)
