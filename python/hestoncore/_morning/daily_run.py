"""What a morning run carries from one day to the next, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hestoncore._base.errors import collecting
from hestoncore._book.followed_book import FollowedBook
from hestoncore._book.positions.held import Held, Marked
from hestoncore._book.record import BookRecord
from hestoncore._book.state import BookState
from hestoncore._market.panel import Panel


class Holding(NamedTuple):
    """The positions held from a date's close on."""

    date: int
    held: Held
    #: The 99% value at risk that was reported then, by horizon.
    risk: dict[int, float]


@dataclass(frozen=True, eq=False)
class DailyRun:
    """A book, its latest positions with the oldest first, and its forecasts so far."""

    book: FollowedBook
    holdings: tuple[Holding, ...]
    record: BookRecord
    #: Those that shape the fits.
    settings: dict[str, Any]

    def updated(self, given: Panel, threads: int, first: Held) -> DailyRun:
        """Take prices, and forecast each step that is news. `first` serves if none were held."""
        revision, holdings = self.book.revised(given), self.holdings
        if (revision.scales != 1).any():
            scales = dict(zip(map(str, self.book.state.names), revision.scales, strict=True))
            holdings = tuple(_rescaled(x, scales) for x in holdings)

        def held_on(state: BookState) -> Marked:
            earlier = [x for x in holdings if x.date <= state.stamp] or holdings[:1]
            held, quotes = earlier[-1].held if earlier else first, state.core.quotes()
            with collecting():
                return held.open_in(quotes, state.timeline).marked(quotes, state.timeline)

        found = self.book.taking(revision, threads, held_on)
        record = (
            self.record if found.after is None else self.record[self.record.ends <= found.after]
        )
        for later in found.records:
            record = record.then(later)
        return replace(self, book=found.book, holdings=holdings, record=record)

    def as_of(self, date: int, threads: int) -> DailyRun | None:
        """Go back to a date, if a checkpoint is that early."""
        if (book := self.book.as_of(date, threads)) is None:
            return None
        holdings = tuple(x for x in self.holdings if x.date <= date)
        return DailyRun(book, holdings, self.record[self.record.ends <= date], self.settings)

    def holding(self, held: Held, risk: dict[int, float]) -> DailyRun:
        """Hold these from now on, and forget those that no replay can reach."""
        if self.book.journal is None:
            return self
        now, oldest = self.book.state.stamp, self.book.journal.checkpoints[0].date
        earlier = [x for x in self.holdings if x.date < now]
        reached = [x for x in earlier if x.date <= oldest][-1:] + [
            x for x in earlier if x.date > oldest
        ]
        return replace(self, holdings=(*reached, Holding(now, replace(held, table=None), risk)))


def _rescaled(holding: Holding, scales: dict[str, float]) -> Holding:
    """Keep old shares at their old prices."""
    factors = dict(holding.held.factors)
    factors |= {name: factors.get(name, 1) / x for name, x in scales.items()}
    return holding._replace(held=replace(holding.held, factors=factors))
