"""Laying out text for a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

_WIDTH, _LISTED = 88, 6


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Line up cells: names to the left, and figures to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]


def figure(value: float) -> str:
    """Write four significant digits."""
    return f"{value:#.4g}".rstrip(".")


def listed(names: Iterable[object]) -> str:
    """Quote names, with commas between."""
    return ", ".join(map(repr, names))


def first_few(items: Sequence[str]) -> str:
    """List some of the items, and count the rest."""
    more = f" and {len(items) - _LISTED:,} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more


def wrapped(sentences: Iterable[str]) -> list[str]:
    """Break sentences into lines."""
    options: dict[str, Any] = {"subsequent_indent": "  ", "break_on_hyphens": False}
    return [line for s in sentences for line in textwrap.wrap(printable(s), _WIDTH, **options)]
