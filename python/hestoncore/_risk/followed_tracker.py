"""A tracker's state with its journal, so that prices may be revised."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from hestoncore import _core
from hestoncore._base.errors import DataWarning, collecting, warn
from hestoncore._base.lazy import pd
from hestoncore._market import calendar
from hestoncore._market.arrivals import Clock, arrive, in_sequence
from hestoncore._market.journal import SPACING, Checkpoint, Journal
from hestoncore._market.known.events import Events, rescheduled
from hestoncore._market.panel import Panel, comparable
from hestoncore._market.revision import NEVER, Revision, effect_of, revised
from hestoncore._market.screening import USUAL_SDS, screen_arrivals
from hestoncore._market.series import PriceSeries
from hestoncore._risk import tracking
from hestoncore._risk.fitted import FittedModel, tracker_at_end

#: Corrections of so many rows are noticed.
_MOST_ROWS = 504
_BEFORE_ALL = int(np.iinfo(np.int64).min)


@dataclass(frozen=True, eq=False)
class FollowedTracker:
    """Each update gives another. Only the fast path of `Tracker.update` changes a core."""

    core: _core.Tracker
    clock: Clock
    #: None until prices come with dates, and again after any that have none.
    journal: Journal | None = None

    @classmethod
    def of(cls, fit: FittedModel, draws: int, particles: int, seed: int) -> FollowedTracker:
        """Follow a fit to its end, and keep a checkpoint before its last rows."""
        series, clock = fit.series, Clock.at_end_of(fit.series)
        spare = 0 if series.dates is None else min(SPACING, len(series.prices) - 1)
        early = tracker_at_end(fit, draws, particles, seed, spare)
        if not spare:
            return cls(early, clock)
        found = cls(tracking.after(early, series[-spare:]), clock)
        rows = found._rows(series[-_MOST_ROWS:])
        pair = (rows.stamps[-spare - 1], early), (rows.stamps[-1], found.core.copy())
        checkpoints = tuple(Checkpoint(int(date), core) for date, core in pair)
        return replace(found, journal=Journal(rows, checkpoints, _MOST_ROWS))

    def updated(self, given: PriceSeries) -> FollowedTracker:
        """Take new, late and corrected prices."""
        if not len(given.prices):
            return self
        if given.dates is None or self.clock.undated:
            return self._after(given)
        given, journal = in_sequence(self.clock, given), self.journal or self._new_journal()
        new = self._rows(given)
        if (np.diff(new.stamps) <= 0).any():
            # Several prices on a day are each a step, which gets a warning.
            return self._after(given)
        revision = revised(journal.rows, new)
        revision.report(None, lambda _, date: effect_of(date, journal.checkpoints[0].date))
        assert given.dates is not None
        found = self._taking(journal, revision, is_zoned=(self._last or given.dates).tz is not None)
        is_last = new.stamps[-1] == revision.rows.stamps[-1] != self._now()
        date = given.dates[-1].isoformat()
        return replace(found, clock=replace(self.clock, date=date)) if is_last else found

    def scheduled(self, events: Events) -> FollowedTracker:
        """Take events, and replay from the first of them that has passed."""
        core, reader, journal = self.core.copy(), self.core.reader, self.journal
        if journal is None or reader.timetable is None or self._last is None:
            core.reader = tracking.scheduled(reader, events, core.dt)
            return replace(self, core=core)
        own = events.for_schedule(reader.timetable, core.dt, reader.time)
        timetable, first = rescheduled(reader.timetable, own, journal.checkpoints[0].date)
        core.reader = reader.at(core.price, timetable)
        revision = revised(journal.rows, journal.rows[:0]).with_changes({0: first or NEVER})
        with collecting():
            return replace(self, core=core)._taking(journal, revision, is_zoned=bool(self._last.tz))

    def _taking(self, journal: Journal, revision: Revision, *, is_zoned: bool) -> FollowedTracker:
        rows, now = revision.rows, self._now()
        zone = "UTC" if is_zoned and not calendar.is_daily(self.clock.dt) else None

        def restore(checkpoint: Checkpoint) -> FollowedTracker:
            core = checkpoint.state() if callable(checkpoint.state) else checkpoint.state.copy()
            prices = rows.close[rows.stamps <= checkpoint.date, 0]
            price = next(iter(prices[~np.isnan(prices)][::-1]), None) if core.price else None
            core.reader = core.reader.at(price or core.price, self.core.reader.timetable)
            if checkpoint.date == _BEFORE_ALL:
                return FollowedTracker(core, replace(self.clock, date=None))
            date = pd.Timestamp(checkpoint.date, unit="us", tz=zone)
            return FollowedTracker(core, replace(self.clock, date=date.isoformat()))

        def step(state: FollowedTracker, leg: Panel, _: bool) -> FollowedTracker:
            assert leg.dates is not None
            series = leg.series(0, self.core.dt)
            return state._after(replace(series, index=leg.dates.tz_localize(zone)))

        journal, state = replace(journal, rows=rows).replayed(
            Checkpoint(now, self.core), revision.changed, restore, step
        )
        checkpoints = tuple(
            x._replace(state=x.state.core.copy()) if isinstance(x.state, FollowedTracker) else x
            for x in journal.checkpoints
        )
        return FollowedTracker(state.core, self.clock, replace(journal, checkpoints=checkpoints))

    @property
    def _last(self) -> pd.Timestamp | None:
        return None if self.clock.date is None else pd.Timestamp(self.clock.date)

    def _now(self) -> int:
        if self._last is None:
            return _BEFORE_ALL
        return int(comparable(pd.DatetimeIndex([self._last]), self.clock.dt).asi8[0])

    def _new_journal(self) -> Journal:
        now, price = self._now(), self.core.price
        count = int(now != _BEFORE_ALL)
        rows = Panel.at(np.full(count, now), np.full((count, 1), price or math.nan))
        return Journal(rows, (Checkpoint(now, self.core.copy()),), _MOST_ROWS)

    def _rows(self, series: PriceSeries) -> Panel:
        """Label rows as a book does. Times without a zone go by the wall clock."""
        dates, last = series.dates, self._last
        assert dates is not None
        if last is not None and (last.tz is None) != (dates.tz is None):
            dates = dates.tz_localize(last.tz)
        columns = {k: x[:, None] for k, x in series.columns.items() if k != "time"}
        return Panel(series.prices[:, None], comparable(dates, self.clock.dt), columns)

    def _after(self, given: PriceSeries) -> FollowedTracker:
        """Take the rows that lie ahead, with no journal."""
        core, before = self.core, self.core.reader
        clock, steps = arrive(self.clock, core.price, given, before.timetable)
        if len(steps.prices):
            core = tracking.after(core, steps)
            usual = USUAL_SDS * math.sqrt(self.core.variance * core.dt)
            screen_arrivals(steps.after_price(self.core.price), usual, before)
            for message in tracking.missed_events(before, core.reader):
                warn(message, DataWarning)
        return FollowedTracker(core, clock)
