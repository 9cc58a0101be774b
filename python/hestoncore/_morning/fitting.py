"""The fits behind a morning's book: the first ones, and those that join, leave or are renewed."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.words import first_few
from hestoncore._book.backtest import Refits, asset_series, rolled
from hestoncore._book.copula.dependence import LoneAssetsError
from hestoncore._book.followed_book import FollowedBook
from hestoncore._book.record import DAILY_TRIAL, BookRecord
from hestoncore._fit.many.cluster import client_of
from hestoncore._fit.many.fit_many import fit_many
from hestoncore._fit.many.register import file_name
from hestoncore._fit.posterior import Posterior
from hestoncore._fit.result import load_fit, posterior_of
from hestoncore._io.tables.bars import Quoting
from hestoncore._market.known.events import Events
from hestoncore._market.panel import SCORE, joined
from hestoncore._market.revision import revised
from hestoncore._market.screening import FEWEST_PRICES
from hestoncore._market.series import PriceSeries
from hestoncore._morning.given import Given
from hestoncore._morning.ledger import Ledger

#: The settings that shape the fits, which a state keeps.
KEPT = "model", "dt", "seed"
#: A fit is renewed once it ends so long before the older checkpoint. That comes to about a quarter,
#: while a warm start can still reuse its draws, and does not depend on which mornings were run.
_OLD = np.timedelta64(49, "D") // np.timedelta64(1, "us")
#: A fit that a backtest starts from, or that leaves out the latest prices, has at least so many.
_ENOUGH = 2 * FEWEST_PRICES


@dataclass(frozen=True, eq=False)
class Fitter:
    """Makes one run's fits."""

    given: Given
    #: Arguments of `fit_many`, with a seed.
    settings: dict[str, Any]
    #: All that have been given so far.
    events: Events | None
    #: An executor, or a Dask scheduler's address.
    scheduler: Any
    #: Where fits are kept for warm starts. Any of them may be lost.
    folder: Path | None
    #: Filled on the way: why an asset has no fit, or no new one.
    failed: dict[str, str] = field(default_factory=dict)

    def first(self) -> Ledger:
        """Fit the assets, and test the last steps with fits that have not seen them."""
        given, seed = self.given, self.settings["seed"]
        series = self._series([x for x in given.quotes.names if x in given.needed])
        if any(x.dates is None for x in series.values()):
            series |= self._series(given.asked)  # Without dates, none can join later.
        fits, fixed = self._fits(series)
        book = self._with_those_that_can(
            fits, lambda own: FollowedBook.of(own, fixed, seed, given.threads)
        )
        series = {k: x for k, x in series.items() if k in book.state.core.quotes().names}
        record = self._backtest(series, book) if given.wanted.tested else BookRecord.empty()
        settings = {k: self.settings[k] for k in KEPT if k in self.settings}
        return Ledger(book, settings, events=self.events, record=record)

    def renewed(self, ledger: Ledger, corrected: Mapping[str, int]) -> FollowedBook | None:
        """Change the book at its older checkpoint, if any fit must come, go or be made again."""
        book, state, needed = ledger.book, ledger.book.state, self.given.needed
        assert book.journal is not None
        names, known = list(map(str, state.names)), state.core.quotes().names
        # An asset stays while a replay may still have to value it.
        wanted = {*needed, *ledger.needs(book)}
        unfixed = [name for name in self.given.unfixed(state) if name in wanted]
        for name in unfixed:
            warn(f"the price of {name!r} had never moved and now has, so it is fitted", DataWarning)
        joining = [name for name in needed if name not in known] + unfixed
        oldest = book.journal.checkpoints[0].date
        again = [
            name
            for j, (name, fit) in enumerate(zip(names, book.fits, strict=True))
            if (name in corrected and name in wanted)
            or (name in needed and oldest - (fit.date or 0) > _OLD)
            if self._has_its_events(book, j)
        ]
        leaving = [name for name in names if name not in wanted]
        if not book.has_history:
            if not (joining or again):
                return None
            again = [name for name in names if name in needed]
            leaving = [name for name in names if name not in needed]
        if not (joining or again or leaving) or (len(leaving) == len(names) and not joining):
            return None
        clock = state.timeline.zones.clock
        series = {k: _up_to(x, oldest, clock) for k, x in self._series(joining).items()}
        for name in again:
            place = names.index(name)
            series[name] = _up_to(_history(book, place), book.settled(place), clock)
        return self._changed(book, series, [*leaving, *unfixed], cold=corrected)

    def with_asked(self, book: FollowedBook) -> FollowedBook:
        """Add the assets that only a question needs. Nothing is written."""
        known = book.state.core.quotes().names
        if book.journal is None or not (names := [x for x in self.given.asked if x not in known]):
            return book
        oldest, clock = book.journal.checkpoints[0].date, book.state.timeline.zones.clock
        series = {k: _up_to(x, oldest, clock) for k, x in self._series(names).items()}
        if (found := replace(self, folder=None)._changed(book, series, [], {})) is None:
            return book
        assert found.journal is not None
        with collecting():
            revision = revised(found.journal.rows, self.given.panel(found))
            return found.taking(revision, self.given.threads)

    def _changed(
        self,
        book: FollowedBook,
        series: dict[str, PriceSeries],
        leaving: list[str],
        cold: Mapping[str, int],
    ) -> FollowedBook | None:
        fits, fixed = self._fits(series, cold)
        if not (fits or fixed or (leaving and book.has_history)):
            return None
        try:
            return self._with_those_that_can(
                fits, lambda some: book.changed(some, fixed, leaving, self.given.threads)
            )
        except InputError as error:
            self.failed.update({k: self.failed.get(k, str(error)) for k in series})
            return None

    def _has_its_events(self, book: FollowedBook, place: int) -> bool:
        if self.events is None and (table := book.state.timed.get(place)) and table.events:
            self.failed[str(book.state.names[place])] = "a new fit needs its `events` again"
            return False
        return True

    def _series(self, names: Sequence[str]) -> dict[str, PriceSeries]:
        found, (model, dt) = {}, (self.settings["model"], self.settings.get("dt"))
        for name in names:
            try:
                found[name] = asset_series(self.given.prices, name, model, dt)
            except InputError as error:
                self.failed[name] = str(error).removeprefix(f"for {name!r}, ")
        return found

    def _fits(
        self, series: dict[str, PriceSeries], cold: Mapping[str, int] | None = None
    ) -> tuple[dict[str, Posterior], dict[str, float]]:
        """Return the fits that can be had, and the prices that never move.

        The `cold` ones take no warm start, since their last fits saw wrong prices.
        """
        fixed = {k: float(x.prices[-1]) for k, x in series.items() if x.is_constant}
        if not (moving := {k: x for k, x in series.items() if k not in fixed}):
            return {}, fixed
        earlier = {}
        for name in moving.keys() - (cold or {}) if self.folder is not None else ():
            with suppress(InputError):
                earlier[name] = load_fit(Path(self.folder or "", file_name(name)))
        options: dict[str, Any] = dict(
            self._settings_for(list(moving)), output=self.folder, warm_start=earlier
        )
        with client_of(self.scheduler) as executor, collecting():
            found = fit_many(moving, executor=executor, **options)
        self.failed.update(found.errors)
        fits = {name: posterior_of(found[name]) for name in found}
        for name, fit in fits.items():
            for message in (*fit.data_warnings, *fit.doubts):
                warn(f"for {name!r}, {message}", DataWarning)
        return fits, fixed

    def _settings_for(self, names: Sequence[str]) -> dict[str, Any]:
        if self.events is None:
            return self.settings
        return self.settings | {"events": self.events.of_any([*self.given.prices, *names], names)}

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

    def _backtest(self, series: dict[str, PriceSeries], book: FollowedBook) -> BookRecord:
        """Test the positions whose assets have enough prices before the last steps."""
        state, tested, whole = book.state, self.given.wanted.tested, self.given.held
        clock = state.timeline.zones.clock
        panel = joined(series, state.dt, clock)
        count = min(tested, len(panel) // 2)
        if panel.dates is not None:
            # A coin's weekends are rows, but no steps of a backtest.
            marks = np.flatnonzero(state.timeline.is_trading(panel.dates))
            count = len(panel) - marks[-min(tested, len(marks) // 2)]
        before = dict(zip(series, (~np.isnan(panel.close[:-count])).sum(axis=0), strict=True))
        long = {k: x for k, x in series.items() if before[k] >= _ENOUGH or x.is_constant}
        held = whole.among(list(long))
        if not (names := [k for k in held.assets(list(long)) if not long[k].is_constant]):
            return BookRecord.empty()
        if short := [repr(k) for k in whole.among([*series]).assets([*series]) if k not in long]:
            warn(
                f"the backtest's first forecasts leave out {first_few(short)}, which had too few "
                "prices",
                DataWarning,
            )
        panel = joined({k: long[k] for k in held.assets(list(long))}, state.dt, clock)
        refits = Refits(len(panel) - panel.begun + 1 - int(count), max(tested // 4, 252))
        with collecting():
            # The report names the positions that cannot be valued.
            held = replace(held.open_in(state.core.quotes(), state.timeline), left_out={})
        try:
            with client_of(self.scheduler) as executor:
                settings = self._settings_for(names) | {"executor": executor}
                return rolled(long, held, DAILY_TRIAL, refits, settings)[0]
        except InputError as error:
            warn(f"there is no backtest: {error}", DataWarning)
            return BookRecord.empty()


def _history(book: FollowedBook, place: int) -> PriceSeries:
    """Return an asset's prices as the book knows them, whatever today's file has."""
    assert book.journal is not None
    state = book.state
    own = book.journal.rows.without(SCORE).series(place, state.core.figures()["dt"][place])
    columns = {k: x for k, x in own.columns.items() if not np.isnan(x).all()}
    quoting = state.quoting.get(str(state.names[place]), Quoting())
    quoting = quoting._replace(zone=state.timeline.zones.clock)
    return replace(own, columns=columns, quoting=quoting)[~np.isnan(own.prices)].copy()


def _up_to(series: PriceSeries, date: int, clock: str) -> PriceSeries:
    """Leave out the prices that may yet be revised, unless too little would be left."""
    if series.dates is None:
        return series
    count = int((joined({"": series}, series.dt, clock).stamps <= date).sum())
    return series[:count] if count >= _ENOUGH and not series[:count].is_constant else series
