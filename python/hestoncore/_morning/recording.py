"""The backtest's rows, as a book takes its steps: the figure that was reported, and the loss."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from hestoncore._base.errors import collecting
from hestoncore._book.followed_book import FollowedBook
from hestoncore._book.positions.held import Held
from hestoncore._book.record import BookRecord
from hestoncore._book.scenarios import drawn
from hestoncore._book.state import BookState
from hestoncore._market.revision import Revision
from hestoncore._morning.given import Given
from hestoncore._morning.ledger import Day, Ledger, NextStep
from hestoncore._morning.profit import explained
from hestoncore._morning.review import VAR_LEVEL


@dataclass(eq=False)
class Recorder:
    """Takes one revision of the prices into a ledger."""

    ledger: Ledger
    revision: Revision
    given: Given
    #: Forecasts from this date on rested on something that has been corrected.
    corrected: int
    #: Steps that end earlier keep their rows.
    since: int = np.iinfo(np.int64).min
    #: Filled on the way: the state at the last earlier run, if a step began there.
    last_run: BookState | None = None
    _starts: list[int] = field(default_factory=list)
    _rows: list[BookRecord] = field(default_factory=list)

    def taken(self, book: FollowedBook) -> Ledger:
        """Replay the book, and replace the rows of the steps that it takes."""
        book = book.taking(self.revision, self.given.threads, self._step)
        record = self.ledger.record
        record = record[record.ends <= self._starts[0]] if self._starts else record
        for row in self._rows:
            record = record.then(row)
        return replace(self.ledger, book=book, record=record)

    def _step(self, before: BookState, after: BookState) -> None:
        ledger, rows = self.ledger, self.revision.rows
        is_before_all = bool(ledger.days) and after.stamp <= ledger.days[0].date
        if after.stamp < self.since or (is_before_all and after.stamp not in ledger.record.ends):
            return
        # Before the first run, the backtest has that run's positions.
        first = ledger.days[0] if ledger.days else Day(before.stamp, self.given.held, {})
        day = ledger.day_up_to(before.stamp) or first
        before, held = before.with_smiles(day.smiles), ledger.held_in(day, before, rows)
        if day.date == before.stamp:
            self.last_run = before
        later = ledger.day_up_to(after.stamp)
        marks = ledger.held_in(later, after, rows) if later and later.date == after.stamp else None
        loss = -explained(before, after, held, marks, {}).to_numpy().sum()
        self._starts.append(before.stamp)
        self._rows.append(self._forecast(day, before, held, after.stamp).tested(after.stamp, loss))

    def _forecast(self, day: Day, state: BookState, held: Held, end: int) -> NextStep:
        """Take the one that was reported, or else make it as that day's run would have."""
        is_own, is_corrected = day.date == state.stamp, state.stamp >= self.corrected
        if is_own and day.next_step is not None and not is_corrected:
            return day.next_step
        paths, threads = day.paths or self.given.wanted.paths, self.given.wanted.threads
        with collecting():
            ahead = drawn(state, None, 1, paths, None, threads)
            found = NextStep.of(ahead, held)
            if is_own and is_corrected and day.reported:
                if (horizon := next(iter(day.reported))) > 1:
                    ahead = drawn(state, None, horizon, paths, None, threads)
                day = replace(day, restated=ahead.value_at_risk(held, VAR_LEVEL))
        days = tuple(
            replace(day, next_step=found) if is_own and x.date == day.date else x
            for x in self.ledger.days
        )
        was_given = is_own or end in self.ledger.record.ends
        restated = self.ledger.restated | ({end} if is_corrected and was_given else set())
        self.ledger = replace(self.ledger, days=days, restated=restated)
        return found
