"""A book's state with its journal, so that prices may be revised and assets come and go."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hestoncore._base.errors import InputError, collecting
from hestoncore._base.words import first_few
from hestoncore._book import joining
from hestoncore._book.state import BookState, Trial
from hestoncore._book.timeline import Timeline
from hestoncore._fit.posterior import Posterior
from hestoncore._market.journal import SPACING, Checkpoint, Journal
from hestoncore._market.known.events import Events
from hestoncore._market.panel import SCORE, Panel, Zones, last_rows, panel_of
from hestoncore._market.revision import NEVER, Revision, effect_of, revised

#: A book keeps so many rows, or as many as its fits had. They serve replays of history, and refits.
_MOST_ROWS = 40 * 252
_NOTHING_MOVES = "a book needs an asset whose price moves, and not cash alone"


class FitNote(NamedTuple):
    """What a book remembers of an asset's fit. Either may be unknown."""

    #: Of its last price, in microseconds.
    date: int | None = None
    converged: bool | None = None


@dataclass(frozen=True, eq=False)
class FollowedBook:
    """It never changes: each update gives another."""

    state: BookState
    #: None unless the latest prices had dates.
    journal: Journal | None
    fits: tuple[FitNote, ...]

    @classmethod
    def resuming(cls, state: BookState, fits: tuple[FitNote, ...]) -> FollowedBook:
        """Begin a journal, which knows nothing but the last prices."""
        if state.date is None or state.timeline.clock.undated:
            return cls(state, None, fits)
        priced, now = state.timeline.priced, state.stamp
        stamps = np.union1d(priced[priced > np.iinfo(np.int64).min], [now])
        close = np.where(stamps[:, None] == priced, state.core.figures()["price"], np.nan)
        rows = Panel.at(stamps, close)
        return cls(state, Journal(rows, (Checkpoint(now, state),), _MOST_ROWS), fits)

    @classmethod
    def of(
        cls, fits: Mapping[Any, Posterior], fixed: Mapping[str, float], seed: int, threads: int
    ) -> FollowedBook:
        """Join fits. The last rows are taken as updates, so that they too can be revised."""
        if not fits:
            raise InputError(_NOTHING_MOVES)
        dt = joining.common_step({name: x.series.dt for name, x in fits.items()})
        zones = Zones.of({name: x.series for name, x in fits.items()}, dt)
        rows = joining.scored_rows(fits, dt, zones.clock, threads)
        cut = len(rows) if rows.dates is None else max(len(rows) - SPACING, rows.begun)
        found = cls._joined(fits, None, rows, rows, cut, fixed, seed, threads, zones)
        with collecting():
            return found.updated(rows[:0], threads) if found.journal else found

    def changed(
        self,
        fits: Mapping[Any, Posterior],
        fixed: Mapping[str, float],
        leaving: Collection[Any],
        threads: int,
    ) -> FollowedBook:
        """Add or replace fits, and drop assets, at a checkpoint. An update takes the later rows."""
        state, journal = self.state, self.journal
        given = {str(name): fit for name, fit in fits.items()}
        gone = {*map(str, leaving), *fixed}
        own = [name for name in state.names if str(name) not in gone]
        names = [*own, *(name for name in fits if str(name) not in map(str, own))]
        kept = [name for name in own if str(name) not in given]
        if not names:
            raise InputError(_NOTHING_MOVES)
        if journal is None or any(x.series.dates is None for x in fits.values()):
            raise InputError("assets can join and leave only where all the prices have dates")
        if kept and not self.has_history:
            raise InputError(
                f"the book was saved without the history of {first_few(list(map(repr, kept)))}; "
                "give fits of all its assets, or make a new book"
            )
        fits = {name: given[str(name)] for name in names if str(name) in given}
        steps = dict(zip(state.names, state.core.figures()["dt"], strict=True))
        steps = {name: fits[name].series.dt if name in fits else steps[name] for name in names}
        dt = joining.common_step(steps)
        known = journal.rows.renamed(state.names, names)
        known.column(SCORE)[:, [name in fits for name in names]] = np.nan
        zones = state.timeline.zones
        fitted = (
            joining.scored_rows(fits, dt, zones.clock, threads) if fits else known[:0].of_assets([])
        )
        fitted = fitted.renamed(list(fits), names)
        rows = revised(fitted, known).rows
        begun = rows.stamps[rows.begun - 1]
        starts = [
            x for x in (*journal.checkpoints, Checkpoint(state.stamp, state)) if x.date >= begun
        ]
        if not starts:
            raise InputError("a fit that joins a book needs a price by the book's last date")
        cut = int(np.searchsorted(rows.stamps, starts[0].date, "right"))
        others = {k: x for k, x in state.core.fixed.items() if k not in {*gone, *given}}
        members = {name: fits.get(name) for name in names}
        earlier = replace(self, state=self._restored(starts[0], journal.rows))
        fitted = fitted.on(rows.stamps)
        return self._joined(
            members, earlier, fitted, rows, cut, others | dict(fixed), state.seed, threads, zones
        )

    @classmethod
    def _joined(
        cls,
        members: Mapping[Any, Posterior | None],
        earlier: FollowedBook | None,
        fitted: Panel,
        rows: Panel,
        cut: int,
        fixed: Mapping[str, float],
        seed: int,
        threads: int,
        zones: Zones,
    ) -> FollowedBook:
        """Join at a row. A member with no fit is the `earlier` book's."""
        # `fitted` is the part of the rows that the fits have seen.
        names, ends = list(members), last_rows(fitted.close)[-1]
        steps = {k: x.series.dt for k, x in members.items() if x is not None}
        is_closed = Timeline.at_end_of(rows, min(steps.values(), default=1), zones).closed(rows)

        def member(j: int) -> tuple[Any, FitNote]:
            if (fit := members[names[j]]) is None:
                assert earlier is not None
                place = earlier.state.names.index(names[j])
                return earlier.state.core.tracker(place), earlier.fits[place]
            last = last_rows(fitted.close[:cut, [j]])[-1, 0]
            later = rows.of_assets([j])[last : cut if ends[j] < cut else last + 1]
            own = later[~is_closed[last : last + len(later), j]]
            tracker = joining.tracker_at(fit, fitted.close[:cut, j], own, (seed + j) % 2**64)
            if ends[j] >= cut and (missed := (~is_closed[last + 1 : cut, j]).sum()):
                tracker = tracker.after(np.full(missed, np.nan), {})
            date = None if rows.dates is None else int(rows.stamps[ends[j]])
            return tracker, FitNote(date, not fit.doubts)

        trackers, notes = zip(*joining.in_threads(member, range(len(names)), threads), strict=True)
        dt = min(x.dt for x in trackers)
        # Later rows may yet be revised, and shape the copula only as far as a fit has seen them.
        settled = rows[: max(cut, ends.max() + 1)]
        state = joining.state_at(
            dict(zip(names, trackers, strict=True)), settled, cut, fixed, dt, seed, zones
        )
        quoting = {str(k): x.series.quoting for k, x in members.items() if x is not None}
        quoting = {**({} if earlier is None else earlier.state.quoting), **quoting}
        state = replace(
            state, quoting={k: x for k, x in quoting.items() if x.currency or x.factor != 1}
        )
        if earlier is not None:
            state = replace(state, core=state.core.with_smiles(earlier.state.core.smiles()))
        if rows.dates is None:
            return cls(state, None, notes)
        most = max(len(rows), _MOST_ROWS)
        return cls(state, Journal(rows, (Checkpoint(state.stamp, state),), most), notes)

    @property
    def has_history(self) -> bool:
        """Whether it has the scores that a new copula needs."""
        return self.journal is not None and SCORE in self.journal.rows.columns

    def panel(self, prices: Any, date: Any = None) -> Panel:
        """Take prices in any form of `Book.update`."""
        state = self.state
        found, fixed = (
            panel_of(prices, state.names, state.dt, date, state.timeline.zones.clock),
            list(state.core.fixed),
        )
        if fixed and not isinstance(prices, np.ndarray | list | tuple):
            own = {}
            with collecting(), suppress(InputError):
                own = dict(zip(fixed, panel_of(prices, fixed, state.dt).close.T, strict=True))
            state.warn_if_moved(own)
        return found

    def updated(self, given: Panel, threads: int) -> FollowedBook:
        """Take new, late and corrected prices."""
        if self.journal is not None and given.dates is not None:
            revision, oldest = revised(self.journal.rows, given), self.journal.checkpoints[0].date
            fitted: dict[int | None, int | None] = {j: x.date for j, x in enumerate(self.fits)}
            revision.report(
                self.state.names, lambda j, date: effect_of(date, oldest, fitted.get(j))
            )
            return self.taking(revision, threads)
        state, steps = self.state.placed(given)
        state = state.through(steps, Trial(), threads)[0]
        return self.resuming(state, self.fits) if len(steps) or not self.journal else self

    def scheduled(self, events: Events, threads: int) -> FollowedBook:
        """Take events, and replay from the first of them that has passed."""
        since = None if self.journal is None else self.journal.checkpoints[0].date
        state, changes = self.state.scheduled(events, since)
        found = replace(self, state=state)
        if self.journal is None or min(changes.values(), default=NEVER) > state.stamp:
            return found
        rows = self.journal.rows
        with collecting():
            return found.taking(revised(rows, rows[:0]).with_changes(changes), threads)

    def settled(self, asset: int) -> int:
        """Return the date up to which a change needs a new fit, and not only a replay."""
        assert self.journal is not None
        return max(self.fits[asset].date or -NEVER, self.journal.checkpoints[0].date)

    def taking(
        self,
        revision: Revision,
        threads: int,
        watch: Callable[[BookState, BookState], None] | None = None,
    ) -> FollowedBook:
        """Replay from before the first change. `watch` sees both ends of each step that is news."""
        assert self.journal is not None
        rows = revision.rows

        def step(before: BookState, leg: Panel, is_news: bool) -> BookState:
            state, steps = before.placed(leg.without(SCORE))
            state = state.through(steps, Trial(), threads)[0]
            if watch is not None and is_news:
                watch(before, state)
            if SCORE in rows.columns and state.scores is not None:
                # The leg is a view of the merged rows, which nothing else holds yet.
                leg.columns[SCORE][:] = state.scores[state.scores.has_prices].on(leg.stamps).close
            return state

        assert rows.dates is not None
        may_cut = self.state.timeline.is_trading(rows.dates) if watch is not None else None
        journal, state = replace(self.journal, rows=rows).replayed(
            Checkpoint(self.state.stamp, self.state),
            revision.changed,
            lambda checkpoint: self._restored(checkpoint, rows),
            step,
            may_cut,
        )
        return replace(self, state=state, journal=journal)

    def as_of(self, date: int, threads: int) -> FollowedBook | None:
        """Go back to a date, if a checkpoint is that early."""
        if self.journal is None or not (journal := self.journal.up_to(date)).checkpoints:
            return None
        state = self._restored(journal.checkpoints[-1], journal.rows)
        with collecting():
            return FollowedBook(state, journal, self.fits).updated(journal.rows[:0], threads)

    def _restored(self, checkpoint: Checkpoint, rows: Panel) -> BookState:
        """Put a state on the rows' scale, and tell it the events and the smiles given since."""
        state: BookState = checkpoint.state() if callable(checkpoint.state) else checkpoint.state
        prices = state.timeline.prices_in(rows, state.core.figures()["price"])
        timetables: dict[Any, Any] = {} if state is self.state else self.state.timed
        return replace(
            state, core=state.core.at(prices, timetables).with_smiles(self.state.core.smiles())
        )
