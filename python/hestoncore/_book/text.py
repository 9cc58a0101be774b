"""A book in words and figures."""

from __future__ import annotations

import math

import numpy as np

from hestoncore._base.words import aligned, counted, printable, wrapped
from hestoncore._book.state import BookState
from hestoncore._market import calendar

_LISTED = 15


def as_of(book: BookState) -> str:
    """Write the book's date, if it has one, for the end of a phrase."""
    return "" if book.date is None else f" on {calendar.describe(book.date)}"


def describe_book(book: BookState) -> str:
    """Say what a book holds."""
    figures, count = book.core.figures(), len(book.names)
    head = f"A book of {counted(count, 'asset')}{as_of(book)}."
    if count > 1:
        pairs = book.core.correlation()[np.triu_indices(count, 1)]
        head += (
            f" Correlations run from {pairs.min():.2f} to {pairs.max():.2f}, in a Student copula "
            f"with {figures['degrees']:.0f} degrees of freedom."
        )
    rows = [
        [printable(str(name)), f"{price:.6g}", f"{math.sqrt(variance):.1%}"]
        for name, price, variance in zip(
            book.names, figures["price"], figures["variance"], strict=True
        )
    ]
    return "\n".join([*wrapped([head]), "", *first_rows([["", "price", "volatility"], *rows])])


def first_rows(rows: list[list[str]]) -> list[str]:
    """Line up the first rows of a table, and count the rest."""
    more = len(rows) - 1 - _LISTED
    return aligned(rows[: _LISTED + 1]) + [f"and {more:,} more"] * (more > 0)
