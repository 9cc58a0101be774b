"""From yesterday's state, today's prices and today's positions to today's state."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.errors import DataWarning, InputError, NoPricesError, collecting, warn
from hestoncore._base.words import first_few
from hestoncore._book.backtest import asset_series, backtest_book
from hestoncore._book.copula.dependence import LoneAssetsError
from hestoncore._book.followed_book import FollowedBook
from hestoncore._book.positions.held import Held
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.record import BookRecord
from hestoncore._fit.many.fit_many import fit_many
from hestoncore._fit.many.register import file_name
from hestoncore._fit.posterior import Posterior
from hestoncore._fit.result import load_fit, posterior_of
from hestoncore._io.tables.bars import Quoting
from hestoncore._market.known.events import Events
from hestoncore._market.panel import SCORE, Panel, joined, panel_of
from hestoncore._market.revision import chained
from hestoncore._market.screening import FEWEST_PRICES
from hestoncore._market.series import PriceSeries
from hestoncore._morning.daily_run import DailyRun

#: The settings that shape the fits, which a state keeps.
KEPT = "model", "dt", "seed"
#: A fit is renewed after a quarter, while a warm start can still reuse its draws.
_OLD = np.timedelta64(91, "D") // np.timedelta64(1, "us")
#: A fit that a backtest starts from, or that leaves out the latest prices, has at least so many.
_ENOUGH = 2 * FEWEST_PRICES


@dataclass(frozen=True, eq=False)
class Morning:
    """What one run is given."""

    prices: Mapping[str, Any]
    quotes: Quotes
    #: The positions held, and any others whose assets it must have.
    tables: Sequence[Held]
    stressed: Sequence[str]
    events: Events | None
    #: Arguments of `fit_many`.
    settings: dict[str, Any]
    executor: Callable[[], AbstractContextManager[Any]]
    #: Where fits are kept for warm starts. Any of them may be lost.
    folder: Path | None
    #: Filled on the way: why an asset has no fit, or no new one.
    failed: dict[str, str] = field(default_factory=dict)
    _read: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def needed(self) -> list[str]:
        """The assets that today's figures depend on."""
        names = [name for held in self.tables for name in held.assets(self.quotes.names)]
        return list(dict.fromkeys([*names, *self.stressed]))

    def first(self, tested: int) -> DailyRun:
        """Fit the assets, and test the last steps with fits that have not seen them."""
        settings = self.settings | {"seed": checks.seed(self.settings.get("seed"))}
        series = self._series([x for x in self.quotes.names if x in self.needed], settings)
        fits, fixed = self._fits(series, settings)
        book = self._with_those_that_can(
            fits, lambda own: FollowedBook.of(own, fixed, settings["seed"], self.threads)
        )
        series = {k: x for k, x in series.items() if k in book.state.core.quotes().names}
        record = self._backtest(series, book, tested, settings) if tested else BookRecord.empty()
        return DailyRun(book, (), record, {k: settings[k] for k in KEPT if k in settings})

    def past_date(self, run: DailyRun) -> int | None:
        """Return the prices' last date, if a state has gone beyond it."""
        given = self._panel(run.book)
        return (
            int(given.stamps[-1])
            if len(given) and given.stamps[-1] < run.book.state.stamp
            else None
        )

    def after(self, run: DailyRun) -> DailyRun:
        """Go on from a state."""
        before, base = run.holdings[-1].held.base if run.holdings else "", self.tables[0].base
        if before and base and before.upper() != base.upper():
            raise InputError(
                f"the state's backtest is in {before}, and these figures would be in {base}; set "
                f"`base` to {before!r}, or name another `state`"
            )
        given = self._panel(run.book)
        if self.events is not None:
            run = replace(run, book=replace(run.book, state=run.book.state.scheduled(self.events)))
        run = run.updated(given, self.threads, self.tables[0])
        return self._renewed(run)

    @property
    def threads(self) -> int:
        """As the core takes them."""
        return checks.threads(self.settings.get("threads"))

    def _panel(self, book: FollowedBook) -> Panel:
        state = book.state
        own = {name: x for name in state.names if (x := self._latest(str(name))) is not None}
        if not own:
            raise InputError(
                f"the prices have none of the saved book's assets, such as {state.names[0]!r}"
            )
        found = panel_of(own, list(own), state.dt, None, state.timeline.zones.clock).renamed(
            list(own), state.names
        )
        if found.dates is None or book.journal is None:
            raise InputError("with `state` the prices need dates, to tell which ones are new")
        return found if self.quotes.has_levels else chained(book.journal.rows, found)

    def _latest(self, name: str) -> Any:
        """Read an asset of the book. Blanks are usual here, and so is a column with no prices."""
        if name in self.prices and name not in self._read:
            self._read[name] = None
            try:
                with collecting() as notes:
                    self._read[name] = self.prices[name]
            except NoPricesError:
                notes = []
            except InputError:
                if name in self.needed:
                    raise
            for note in (x for x in notes if name in self.needed and not x.startswith("dropped")):
                warn(f"for {name!r}, {note}", DataWarning)
        return self._read.get(name)

    def _renewed(self, run: DailyRun) -> DailyRun:
        """Let assets join and leave, and renew the fits that are old."""
        book, state, needed = run.book, run.book.state, self.needed
        assert book.journal is not None
        names, settings = list(map(str, state.names)), self.settings
        # An asset stays while a replay may still have to value it.
        lately = [x.held.among(state.core.quotes().names) for x in run.holdings]
        wanted = {*needed, *(k for x in lately for k in x.assets(state.core.quotes().names))}
        leaving = [name for name in names if name not in wanted]
        fixed = state.core.fixed
        moved = [
            k
            for k in needed
            if k in fixed
            and abs(self.quotes[k].price / self.quotes[k].factor / fixed[k] - 1) > _core.same_price
        ]
        joining = [name for name in needed if name not in (*names, *fixed)] + moved
        old = [
            name
            for j, (name, fit) in enumerate(zip(names, book.fits, strict=True))
            if name in needed and state.stamp - (fit.date or 0) > _OLD and self._may_refit(book, j)
        ]
        if not book.has_history:
            if not (joining or old):
                return run
            old = [name for name in names if name in needed]
            leaving = [name for name in names if name not in needed]
        own = self._series(joining, settings) | {k: _history(book, names.index(k)) for k in old}
        settled = book.journal.checkpoints[0].date
        fits, fixed = self._fits(
            {k: _up_to(x, settled, state.timeline.zones.clock) for k, x in own.items()}, settings
        )
        if not (fits or fixed or (leaving and book.has_history)):
            return run
        try:
            book = self._with_those_that_can(
                fits, lambda some: run.book.changed(some, fixed, leaving, self.threads)
            )
        except InputError as error:
            self.failed.update({k: self.failed.get(k, str(error)) for k in (*joining, *old)})
            return run
        with collecting():
            return replace(run, book=book).updated(self._panel(book), self.threads, self.tables[0])

    def _may_refit(self, book: FollowedBook, place: int) -> bool:
        if self.events is None and (table := book.state.timed.get(place)) and table.events:
            self.failed[str(book.state.names[place])] = "a new fit needs its `events` again"
            return False
        return True

    def _series(self, names: Sequence[str], settings: dict[str, Any]) -> dict[str, PriceSeries]:
        found = {}
        for name in names:
            try:
                found[name] = asset_series(self.prices, name, settings["model"], settings.get("dt"))
            except InputError as error:
                self.failed[name] = str(error).removeprefix(f"for {name!r}, ")
        return found

    def _fits(
        self, series: dict[str, PriceSeries], settings: dict[str, Any]
    ) -> tuple[dict[str, Posterior], dict[str, float]]:
        """Return the fits that can be had, and the prices that never move."""
        fixed = {k: float(x.prices[-1]) for k, x in series.items() if x.is_constant}
        if not (moving := {k: x for k, x in series.items() if k not in fixed}):
            return {}, fixed
        earlier = {}
        for name in moving if self.folder is not None else ():
            with suppress(InputError):
                earlier[name] = load_fit(Path(self.folder or "", file_name(name)))
        options: dict[str, Any] = (
            settings | self._events_of(moving) | {"output": self.folder, "warm_start": earlier}
        )
        with self.executor() as executor, collecting():
            found = fit_many(moving, executor=executor, **options)
        self.failed.update(found.errors)
        fits = {name: posterior_of(found[name]) for name in found}
        for name, fit in fits.items():
            for message in (*fit.data_warnings, *fit.doubts):
                warn(f"for {name!r}, {message}", DataWarning)
        return fits, fixed

    def _events_of(self, names: Mapping[str, Any]) -> dict[str, Any]:
        if self.events is None:
            return {}
        return {"events": self.events.of_any(list(self.prices), list(names))}

    def _with_those_that_can(
        self, fits: dict[str, Posterior], join: Callable[[dict[str, Posterior]], FollowedBook]
    ) -> FollowedBook:
        while True:
            try:
                return join(fits)
            except LoneAssetsError as error:
                if not fits.keys() & set(error.names):
                    raise
                self.failed.update({k: str(LoneAssetsError([k])) for k in error.names})
                fits = {k: x for k, x in fits.items() if k not in error.names}
            except InputError:
                if fits or not self.failed:
                    raise
                name, cause = next(iter(self.failed.items()))
                raise InputError(f"for {name!r}, {cause}") from None

    def _backtest(
        self,
        series: dict[str, PriceSeries],
        book: FollowedBook,
        tested: int,
        settings: dict[str, Any],
    ) -> BookRecord:
        """Test the positions whose assets have enough prices before the last steps."""
        clock = book.state.timeline.zones.clock
        panel = joined(series, book.state.dt, clock)
        count = min(tested, len(panel) // 2)
        if panel.dates is not None:
            # A coin's weekends are rows, but no steps of a backtest.
            marks = np.flatnonzero(book.state.timeline.is_trading(panel.dates))
            count = len(panel) - marks[-min(tested, len(marks) // 2)]
        before = dict(zip(series, (~np.isnan(panel.close[:-count])).sum(axis=0), strict=True))
        long = {k: x for k, x in series.items() if before[k] >= _ENOUGH or x.is_constant}
        held = self.tables[0].among(list(long))
        if not (names := [k for k in held.assets(list(long)) if not long[k].is_constant]):
            return BookRecord.empty()
        own = self.tables[0].among(list(series))
        if short := [repr(k) for k in own.assets(list(series)) if k not in long]:
            warn(
                f"the backtest's first forecasts leave out {first_few(short)}, which had too few "
                "prices",
                DataWarning,
            )
        panel = joined({k: long[k] for k in held.assets(list(long))}, book.state.dt, clock)
        try:
            held = _quietly_open(held, book)
            with self.executor() as executor:
                past = backtest_book(
                    long,
                    replace(held, left_out={}),
                    start=len(panel) - panel.begun + 1 - count,
                    refit_every=max(tested // 4, 252),
                    executor=executor,
                    **settings | self._events_of(dict.fromkeys(names)),
                )
        except InputError as error:
            warn(f"there is no backtest: {error}", DataWarning)
            return BookRecord.empty()
        tables = past.value_at_risk.to_numpy(), past.expected_shortfall.to_numpy()
        losses, chances = (past.forecasts[k].to_numpy() for k in ("loss", "tail_chance"))
        return BookRecord(past.forecasts.index.to_numpy().view(np.int64), losses, *tables, chances)


def _quietly_open(held: Held, book: FollowedBook) -> Held:
    """Keep the positions that can be valued. The report names the others."""
    with collecting():
        return held.open_in(book.state.core.quotes(), book.state.timeline)


def _history(book: FollowedBook, place: int) -> PriceSeries:
    """Return an asset's prices as the book knows them, whatever today's file has."""
    assert book.journal is not None
    own = book.journal.rows.without(SCORE).series(place, book.state.core.figures()["dt"][place])
    columns = {k: x for k, x in own.columns.items() if not np.isnan(x).all()}
    quoting = Quoting(zone=book.state.timeline.zones.clock)
    return replace(own, columns=columns, quoting=quoting)[~np.isnan(own.prices)].copy()


def _up_to(series: PriceSeries, date: int, clock: str) -> PriceSeries:
    """Leave out the prices that may yet be revised, unless too few would be left."""
    if series.dates is None:
        return series
    count = int((joined({"": series}, series.dt, clock).stamps <= date).sum())
    return series[:count] if count >= _ENOUGH else series
