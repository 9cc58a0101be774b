"""Laying out text for a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

_WIDTH, _LISTED = 88, 6
#: By how many there are in a year.
_PERIODS: dict[float, str] = {52: "week", 12: "month", 4: "quarter", 1: "year"}
_CLOCK = {"day": 365, "hour": 365 * 24, "minute": 365 * 1440}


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


def span(steps: float, dt: float) -> str:
    """Say how long so many steps of `dt` years last, in the unit that a reader would use."""
    years, per_day = steps * dt, 1 / (365 * dt)
    if years >= 2:
        return counted(years, "year")
    if unit := _PERIODS.get(round(1 / dt, 6)):
        return counted(steps, unit)
    always_open = abs(per_day - round(per_day)) < 1e-3 and 86_400 % max(round(per_day), 1) == 0
    if 1 / dt > 200 and not always_open:
        # How many hours a trading day has is not known.
        days = counted(steps if dt > 1 / 400 else 252 * years, "trading day")
        return days if dt > 1 / 400 else f"{counted(steps, 'bar')} ({days})"
    for unit, a_year in _CLOCK.items():
        if years * a_year > 1 - 1e-9:
            return counted(years * a_year, unit)
    return counted(years * 365 * 86_400, "second")


def counted(count: float, unit: str, plural: str = "") -> str:
    """Write a count with its noun."""
    text = f"{count:,.0f}" if count >= 9.95 else f"{count:.2g}"
    return f"{text} {unit if text == '1' else plural or unit + 's'}"


def suffixes(factors: int) -> list[str]:
    """Return what tells each factor's parameters apart."""
    return [""] if factors == 1 else [f"_{i + 1}" for i in range(factors)]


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
