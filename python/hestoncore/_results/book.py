"""A book as plain data, which never changes: each update gives another."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hestoncore import _core
from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.layout import first_few
from hestoncore._base.lazy import pd
from hestoncore._base.types import Floats
from hestoncore._data.known import hours
from hestoncore._data.known.events import Events, plain_ticker
from hestoncore._data.panel import Panel, joined, label_of, last_rows, panel_of
from hestoncore._data.screening import (
    LEAST_SPLIT,
    STOPPED,
    USUAL_SDS,
    effect_of_unchanged,
    screen_arrivals,
)
from hestoncore._data.series import PriceSeries
from hestoncore._data.timeline import Timeline
from hestoncore._filters import tracking
from hestoncore._results import dependence, filtered, twins
from hestoncore._results.posterior import Posterior
from hestoncore._results.prediction import tracker_at_end

#: For each of an asset's draws. A book has many trackers, and their errors average out.
_PARTICLES = 256
#: Time steps may differ by this factor, as a coin's day does from a share's.
_LIKE_STEPS = 2
#: After this many steps without a price, an asset is reported.
_STALE = 5


class Member(NamedTuple):
    """What a book keeps of a fit."""

    tracker: _core.Tracker
    series: PriceSeries
    #: NaN where a return was left out.
    residuals: Floats
    doubts: tuple[str, ...]

    @classmethod
    def of(cls, fit: Posterior, seed: int) -> Member:
        """Follow a fit to its last price."""
        tracker = tracker_at_end(fit, tracking.DRAWS, _PARTICLES, seed)
        residuals = fit.for_every_return(filtered.residuals(fit), np.nan)
        return cls(tracker, replace(fit.series, columns={}, timetable=None), residuals, fit.doubts)


class Trial(NamedTuple):
    """Positions to forecast on the way."""

    held: Sequence[_core.Exposure] = ()
    #: Each one's first step, the step after its last, and the calendar days between, or NaN.
    horizons: Sequence[tuple[int, int, float]] = ()
    levels: tuple[float, ...] = ()
    horizon: int = 1
    paths: int = 0


@dataclass(frozen=True, eq=False)
class BookState:
    """The trackers and the copula, and how far their prices have come."""

    names: tuple[Any, ...]
    core: _core.Book
    timeline: Timeline
    seed: int
    #: The shortest of the assets' steps, in years.
    dt: float
    #: The last date that the fits saw.
    fitted: str | None

    @classmethod
    def of(cls, members: Mapping[Any, Member], fixed: Mapping[str, float], seed: int) -> BookState:
        """Join the members through their residuals. `fixed` has the prices that never move."""
        names, dt = tuple(members), _common_step(members)
        panel = joined({name: x.series for name, x in members.items()}, dt)
        timeline = Timeline.at_end_of(panel, dt)
        # The steps that have passed for each asset, which stand still while its market rests.
        passed = np.cumsum(~timeline.closed(panel), axis=0)
        (scores, returns, spans), trackers = np.full((3, *panel.close.shape), np.nan), []
        for j, member in enumerate(members.values()):
            rows = np.flatnonzero(~np.isnan(panel.close[:, j]))
            since = np.full(passed[-1, j] - passed[rows[-1], j], np.nan)
            is_scored = ~np.isnan(member.residuals)
            rows = rows[np.append(True, is_scored)]
            steps, moves = np.diff(passed[rows, j]), np.diff(np.log(panel.close[rows, j]))
            paired = steps - 1 <= _core.most_missing_paired
            cells = rows[1:][paired], j
            scores[cells], spans[cells] = member.residuals[is_scored][paired], steps[paired]
            returns[cells] = (moves / np.sqrt(steps))[paired]
            trackers.append(member.tracker.after(since, {}) if len(since) else member.tracker)
        pairs = twins.find_twins(returns)
        copula = dependence.estimate(twins.twin_scores(scores, returns, spans, pairs), names)
        core = _core.Book(list(map(str, names)), trackers, copula, pairs, dict(fixed))
        fitted = None if panel.dates is None else label_of(panel, -1)
        return cls(names, core, timeline, seed, dt, fitted)

    @property
    def date(self) -> pd.Timestamp | None:
        """The last date seen."""
        date = self.timeline.clock.date
        return None if date is None else pd.Timestamp(date)

    @property
    def horizon_dt(self) -> float:
        """The years in a step of a horizon. Beside a coin's, a share's days count."""
        return float(self.core.figures()["dt"].max()) if 1 / 400 < self.dt < 1 / 300 else self.dt

    def warn_if_moved(self, fixed: Mapping[str, Floats]) -> None:
        """Name those of the fixed prices that have since had other values."""
        for name, price in self.core.fixed.items():
            if (np.abs(fixed.get(name, price) / np.float64(price) - 1) > _core.same_price).any():
                warn(
                    f"the price of {name!r} had never moved and now has, but the book still takes "
                    "it as riskless; fit afresh",
                    DataWarning,
                )

    def panel(self, prices: Any, date: Any = None) -> Panel:
        """Take prices in any form of `Book.update`."""
        found, fixed = panel_of(prices, self.names, self.dt, date), list(self.core.fixed)
        if fixed and not isinstance(prices, np.ndarray | list | tuple):
            own = {}
            with collecting(), suppress(InputError):
                own = dict(zip(fixed, panel_of(prices, fixed, self.dt).close.T, strict=True))
            self.warn_if_moved(own)
        return found

    def placed(self, panel: Panel) -> tuple[BookState, Panel]:
        """Return the steps that are new, and the book that `through` can take them."""
        prices = self.timeline.rescaled(panel, self.core.figures()["price"], self.names)
        timeline, steps = self.timeline.steps(panel, prices)
        book = replace(self, core=self.core.at(prices), timeline=timeline)
        book._screen(steps)
        return book, steps

    def through(self, steps: Panel, trial: Trial, threads: int) -> tuple[BookState, dict[str, Any]]:
        """Take the steps that `placed` gave, and return the trial's forecasts too."""
        columns = {**steps.columns, **self._times(steps)}
        closed = self.timeline.closed(steps).astype(float)
        found = self.core.after(steps.close, columns, closed, *trial, self.seed, threads)
        book = replace(self, core=found.pop("book"))
        for j in self.timed:
            for message in tracking.missed_events(self.core.reader(j), book.core.reader(j)):
                warn(f"for {self.names[j]!r}, {message}", DataWarning)
        return book, found

    @property
    def timed(self) -> dict[int, _core.Timetable]:
        """The timetables of the assets that have events or a pattern, by place."""
        return dict(self.core.timetables())

    def _times(self, steps: Panel) -> dict[str, Floats]:
        """Put the rows on each asset's own clock. One that was put in has no date of its own."""
        if steps.dates is None or not (timed := self.timed):
            return {}
        times, universal = np.full(steps.close.shape, np.nan), steps.dates.tz_localize("UTC")
        clocks = {x.clock for x in timed.values()}
        on_clock = {clock: hours.seconds(universal, clock) for clock in clocks}
        for j, timetable in timed.items():
            times[:, j] = on_clock[timetable.clock]
        return {"time": np.where(np.isnan(steps.close).all(axis=1, keepdims=True), np.nan, times)}

    def scheduled(self, events: Events) -> BookState:
        """Give each asset its events that lie ahead."""
        if mismatch := events.mismatch(self.names):
            warn(mismatch, DataWarning)
        added: dict[Any, Any] = {}
        timed, lacking = self.timed, []
        for j, name in enumerate(self.names):
            own, timetable = events.of(name), timed.get(j)
            if timetable is not None and (timetable.events or not own.kinds):
                with collecting() as messages:
                    step = self.core.figures()["dt"][j]
                    added[j] = own.for_schedule(timetable, step, self.core.reader(j).time)
                for message in messages:
                    warn(f"for {name!r}, {message}", DataWarning)
            elif own.kinds and (plain_ticker(name) in events.tickers or not timed):
                lacking.append(repr(name))
        if lacking:
            warn(
                f"the fit of {first_few(lacking)} had no events, so forecasts leave these out; "
                "give the past ones to the fit as `events`",
                DataWarning,
            )
        return replace(self, core=self.core.with_events(added))

    def knowing_closures(self, panel: Panel) -> BookState:
        """Tell each asset the holidays in a panel of daily prices, which a desk would know."""
        if (
            panel.dates is None
            or not len(panel)
            or not 1 / 400 < self.dt < 1 / 200
            or not self.timed
        ):
            return self
        days = panel.dates.insert(0, pd.Timestamp(self.timeline.clock.date).tz_localize(None))
        closed = hours.holidays_between(days.sort_values(), self.timeline.clock.holiday)
        return replace(self, core=self.core.with_events(dict.fromkeys(self.timed, closed)))

    def prices_through(self, steps: Panel) -> Floats:
        """Return the last prices, and then each step's, with the latest one where it has none."""
        close = np.vstack([self.core.figures()["price"], steps.close])
        return np.take_along_axis(close, last_rows(close), axis=0)

    def warn_if_stale(self, horizon: int) -> None:
        """Name the assets whose prices have stopped, or that lack what they should know ahead."""
        for j in np.flatnonzero(self.core.figures()["is_scaled"]).tolist():
            for message in tracking.blind_spots(self.core.reader(j), horizon, self.dt):
                warn(f"for {self.names[j]!r}, {message}", DataWarning)
        missing, unchanged = (self.core.figures()[k] for k in ("missing", "unchanged"))
        for j in np.flatnonzero(unchanged >= STOPPED).tolist():
            warn(
                f"for {self.names[j]!r}, the price has stopped: it is unchanged for "
                f"{unchanged[j]:,.0f} steps; "
                f"{effect_of_unchanged(self.core.reader(j).skips_unchanged)}",
                DataWarning,
            )
        if (stale := np.flatnonzero(missing > _STALE)).size:
            names = first_few([f"{self.names[j]!r} ({missing[j]:,.0f} missed)" for j in stale])
            warn(
                f"the prices have stopped for {names}; a forecast starts from the last one, and "
                "leaves out whatever move there has been since",
                DataWarning,
            )

    def _screen(self, steps: Panel) -> None:
        prices, figures = self.prices_through(steps), self.core.figures()
        moves = np.abs(np.diff(np.log(prices), axis=0))
        repeats = ((moves <= _core.same_price) & ~np.isnan(steps.close)).sum(axis=0)
        may_stop = (repeats > 0) & (repeats + figures["unchanged"] >= STOPPED)
        for j in np.flatnonzero((moves > LEAST_SPLIT).any(axis=0) | may_stop).tolist():
            series = steps.series(j, self.dt).after_price(prices[0, j])
            with collecting() as messages:
                usual = USUAL_SDS * math.sqrt(figures["variance"][j] * self.dt)
                screen_arrivals(series, usual, self.core.reader(j))
            for message in messages:
                warn(f"for {self.names[j]!r}, {message}", DataWarning)


def _common_step(members: Mapping[Any, Member]) -> float:
    steps = {name: member.series.dt for name, member in members.items()}
    short, long = min(steps, key=steps.__getitem__), max(steps, key=steps.__getitem__)
    if steps[long] > _LIKE_STEPS * steps[short]:
        raise InputError(
            f"a book needs one time step, but that of {short!r} is 1/{1 / steps[short]:,.6g} year "
            f"and that of {long!r} is 1/{1 / steps[long]:,.6g}; resample the prices"
        )
    return steps[short]
