"""The result of a morning run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from hestoncore import _core
from hestoncore._base.files import Place, replacing
from hestoncore._base.lazy import pd
from hestoncore._book.book import Book, book_of
from hestoncore._book.followed_book import FollowedBook
from hestoncore._morning.feed import book_feed
from hestoncore._morning.limits import Use
from hestoncore._morning.page import book_page
from hestoncore._morning.profit import Profit
from hestoncore._morning.review import Review
from hestoncore._morning.text import describe_review


class Morning:
    """A day's figures, as returned by `morning`. Print it for a summary.

    Attributes
    ----------
    book
        As of the last prices, for any further question.
    profit
        What the last run's positions have made, or None if there was no earlier run.
    warnings
        Those of the run.
    """

    def __init__(self, review: Review, book: FollowedBook, warnings: Sequence[str]) -> None:
        self._review, self.warnings = review, tuple(warnings)
        self.book: Book = book_of(book)
        self.profit: Profit | None = review.profit

    @property
    def limits(self) -> pd.DataFrame:
        """A row for each limit and group, with its ``value`` and whether it ``is_passed``."""
        return pd.DataFrame(self._review.limits, columns=Use._fields).astype({"is_passed": bool})

    def to_dict(self) -> dict[str, Any]:
        """Return every figure as plain values: the command's JSON."""
        return book_feed(self._review, self.warnings)

    def report(self, path: Place, *, title: str = "The book's risk") -> None:
        """Write the figures and the pictures as one HTML page. Needs the extra ``[plot]``."""
        write_report(self, path, title, str)

    def export_positions(self, path: Place) -> None:
        """Write those that were valued as text, for ``hestoncore::Holdings::read`` in C++.

        They are in the units of `book`, so they go with its `export`.
        """
        held, state = self._review.held, self._review.book
        rows = [x.over(held.factors.get(x.asset, 1)).on(state.timeline) for x in held.rows]
        with replacing(path) as file:
            file.write(_core.positions_text(rows, held.base))

    def __repr__(self) -> str:
        return describe_review(self._review)


def write_report(today: Morning, path: Place, title: str, spelt: Callable[[str], str]) -> None:
    """Write the page, with the warnings as `spelt` gives them."""
    page = book_page(today._review, title, list(map(spelt, today.warnings)))
    with replacing(path) as file:
        file.write(page.encode())
