"""A book as plain data, which never changes: each update gives another."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, collecting, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._book.positions.known_names import require_known
from hestoncore._book.timeline import Timeline
from hestoncore._io.tables.bars import Quoting
from hestoncore._market.known import hours
from hestoncore._market.known.events import Events, plain_ticker, rescheduled
from hestoncore._market.panel import Panel, last_rows
from hestoncore._market.screening import (
    LEAST_SPLIT,
    STOPPED,
    USUAL_SDS,
    effect_of_unchanged,
    screen_arrivals,
)
from hestoncore._market.series import in_zone
from hestoncore._risk import tracking

#: After this many steps without a price, an asset is reported.
_STALE = 5


class Trial(NamedTuple):
    """Positions to forecast on the way."""

    held: Sequence[_core.Exposure] = ()
    #: Each one's first step, the step after its last, and the calendar days between, or NaN.
    horizons: Sequence[tuple[int, int, float]] = ()
    levels: tuple[float, ...] = ()
    horizon: int = 1
    paths: int = 0
    #: If so, no horizon is left out for want of a price.
    counts_all: bool = False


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
    #: Of the steps that it has just taken.
    scores: Panel | None = None
    #: By name, where the fits' prices were adjusted or had a currency.
    quoting: Mapping[str, Quoting] = field(default_factory=dict)

    @property
    def date(self) -> pd.Timestamp | None:
        """The last date seen."""
        date = self.timeline.clock.date
        return None if date is None else pd.Timestamp(date)

    @property
    def date_text(self) -> str:
        """That date in ISO form, with its time unless that is midnight. Empty if there is none."""
        return (self.timeline.clock.date or "").removesuffix("T00:00:00")

    @property
    def stamp(self) -> int:
        """That date, which it must have, in microseconds."""
        return int(pd.DatetimeIndex([self.date]).as_unit("us").asi8[0])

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

    def warn_of_old_factors(self, factors: Mapping[str, float]) -> None:
        """Name the assets whose raw close is known only up to the fits' last date."""
        adjusted = [repr(name) for name, x in factors.items() if x != 1]
        if adjusted and self.fitted is not None and self.date != pd.Timestamp(self.fitted):
            warn(
                f"the prices of {first_few(adjusted)} are adjusted, and their raw closes are taken "
                f"to be in the ratio that they had on {self.fitted}; add new fits to renew it",
                DataWarning,
            )

    def placed(self, panel: Panel) -> tuple[BookState, Panel]:
        """Return the steps that are new, and the book that `through` can take them."""
        timeline, steps = self.timeline.steps(panel, self.core.figures()["price"])
        book = replace(self, timeline=timeline)
        book._screen(steps)
        return book, steps

    def through(self, steps: Panel, trial: Trial, threads: int) -> tuple[BookState, dict[str, Any]]:
        """Take the steps that `placed` gave, and return the trial's forecasts too."""
        columns = {**steps.columns, **self._times(steps)}
        closed = self.timeline.closed(steps).astype(float)
        found = self.core.after(steps.close, columns, closed, *trial[:5], self.seed, threads)
        book = replace(self, core=found.pop("book"), scores=Panel(found.pop("scores"), steps.dates))
        readers = ((j, self.core.reader(j), book.core.reader(j)) for j in self.timed)
        self._warn_of_each((j, x) for j, *pair in readers for x in tracking.missed_events(*pair))
        return book, found

    @property
    def timed(self) -> dict[int, _core.Timetable]:
        """The timetables of the assets that have events or a pattern, by place."""
        return dict(self.core.timetables())

    def _times(self, steps: Panel) -> dict[str, Floats]:
        """Put the rows on each asset's own clock. One that was put in has no date of its own."""
        if steps.dates is None or not (timed := self.timed):
            return {}
        times = np.full(steps.close.shape, np.nan)
        instants = in_zone(steps.dates, self.timeline.zones.clock or "UTC")
        clocks = {x.clock for x in timed.values()}
        on_clock = {clock: hours.seconds(instants, clock) for clock in clocks}
        for j, timetable in timed.items():
            times[:, j] = on_clock[timetable.clock]
        return {"time": np.where(np.isnan(steps.close).all(axis=1, keepdims=True), np.nan, times)}

    def scheduled(self, events: Events, since: int | None) -> tuple[BookState, dict[int, int]]:
        """Give each asset its events after a date, or else those that lie ahead.

        With a date, it also returns the first that has changed for each asset, by place.
        """
        if mismatch := (events := events.among(self.names)).mismatch(self.names):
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
        if since is None:
            return replace(self, core=self.core.with_events(added)), {}
        found = {j: rescheduled(timed[j], own, since) for j, own in added.items()}
        core = self.core.at(self.core.figures()["price"], {j: x for j, (x, _) in found.items()})
        return replace(self, core=core), {j: x for j, (_, x) in found.items() if x is not None}

    def with_smiles(self, text: bytes) -> BookState:
        """Replace the market's smiles with those that a core wrote."""
        return replace(self, core=self.core.with_smiles(text))

    def marked(self, asset: Any, smile: _core.Pricer, date: pd.Timestamp | None) -> BookState:
        """Give an asset the market's smile, which was quoted on a date if that is known."""
        require_known([asset], self.names, "the book has no asset")
        if date is not None and self.date is not None and date.date() != self.date.date():
            warn(
                f"the smile of {asset!r} is from {date:%F}, and is taken as that of the book's "
                f"date, {self.date:%F}",
                DataWarning,
            )
        place = list(map(str, self.names)).index(str(asset))
        return replace(self, core=self.core.marked(place, smile))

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

    def warn_if_stale(self, horizon: int, among: Collection[str] | None) -> None:
        """Name the assets whose prices have stopped, or that lack what they should know ahead."""
        counts = np.array([among is None or str(name) in among for name in self.names])
        self._warn_of_each(
            (j, message)
            for j in np.flatnonzero(counts * self.core.figures()["is_scaled"]).tolist()
            for message in tracking.blind_spots(self.core.reader(j), horizon, self.dt)
        )
        missing, unchanged = (counts * self.core.figures()[k] for k in ("missing", "unchanged"))
        stopped = np.flatnonzero(unchanged >= STOPPED).tolist()
        self._warn_of_each(
            (
                j,
                f"the price has stopped: it is unchanged for {unchanged[j]:,.0f} steps; "
                f"{effect_of_unchanged(self.core.reader(j).skips_unchanged)}",
            )
            for j in stopped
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
        found = []
        for j in np.flatnonzero((moves > LEAST_SPLIT).any(axis=0) | may_stop).tolist():
            series = steps.series(j, self.dt).after_price(prices[0, j])
            with collecting() as messages:
                usual = USUAL_SDS * math.sqrt(figures["variance"][j] * self.dt)
                screen_arrivals(series, usual, self.core.reader(j))
            found += [(j, message) for message in messages]
        self._warn_of_each(found)

    def _warn_of_each(self, found: Iterable[tuple[int, str]]) -> None:
        """Give one warning for all the assets, by place, that share a message."""
        names: dict[str, list[str]] = {}
        for j, message in found:
            names.setdefault(message, []).append(repr(self.names[j]))
        for message, own in names.items():
            warn(f"for {first_few(own)}, {message}", DataWarning)
