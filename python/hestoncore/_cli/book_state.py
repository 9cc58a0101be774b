"""What the book command carries from one day to the next."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

import hestoncore as hc
from hestoncore._api.book import state_of
from hestoncore._api.book_backtest import backtest_of, common_start, held_series
from hestoncore._base import checks
from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.lazy import pd
from hestoncore._cli import options
from hestoncore._data.known.events import Events
from hestoncore._data.panel import joined
from hestoncore._data.positions.held import Held, Marked
from hestoncore._data.positions.known_names import require_known
from hestoncore._data.positions.row import Position
from hestoncore._data.screening import FEWEST_PRICES
from hestoncore._results.book import BookState, Trial
from hestoncore._results.book_record import PATHS, BookRecord, recorded
from hestoncore._results.prediction import RISK_LEVELS
from hestoncore._storage import archive, saved_book

_TRIAL = Trial(levels=RISK_LEVELS, paths=PATHS)
_NO_RISK = np.zeros((0, len(RISK_LEVELS)))
_NO_RECORD = BookRecord(np.zeros(0, np.int64), np.zeros(0), _NO_RISK, _NO_RISK, np.zeros(0))
#: The settings that shape the fits.
_KEPT = "model", "dt", "seed"
_DAYS_TO_REFIT = 365


@dataclass(frozen=True, eq=False)
class DailyRun:
    """A book, the positions in it, and its forecasts so far."""

    book: BookState
    held: Marked | None
    record: BookRecord
    settings: dict[str, Any]
    #: Whether the record has forecasts of other amounts than these.
    traded: bool = False

    @classmethod
    def first(
        cls,
        assets: Mapping[str, Any],
        tables: Sequence[Held],
        tested: int,
        executor: Any,
        settings: dict[str, Any],
    ) -> DailyRun:
        """Fit the tables' assets, and test the first table with fits that have not seen the end."""
        settings = settings | {"seed": checks.seed(settings.get("seed"))}
        series = held_series(assets, tables, settings["model"], settings.get("dt"))
        with collecting():
            fits = hc.fit_many(series, executor=executor, **settings)
        book = state_of(hc.Book(fits, seed=settings["seed"], threads=settings.get("threads")))
        for name, fit in fits.items():
            for message in fit.data_warnings:
                warn(f"for {name!r}, {message}", DataWarning)
        held, record = tables[0].marked(book.core.quotes(), book.date), _NO_RECORD
        panel = joined(series, book.dt)
        count = len(panel) - common_start(panel)
        if tested and count >= 4 * FEWEST_PRICES:
            start = count - min(tested, count // 2)
            try:
                past = hc.backtest_book(
                    series,
                    tables[0],
                    start=start,
                    refit_every=max(tested // 4, 252),
                    executor=executor,
                    **settings,
                )
            except InputError as error:
                warn(f"there is no backtest: {error}", DataWarning)
            else:
                record = _record_of(past)
        return cls(book, held, record, {k: settings[k] for k in _KEPT if k in settings})

    def next(self, assets: Mapping[str, Any], tables: Sequence[Held], threads: Any) -> DailyRun:
        """Take the prices that are new, and forecast each step before it."""
        needed = [name for held in tables for name in held.assets(list(assets))]
        try:
            require_known(needed, self.book.core.quotes().names, "the saved book has no asset")
        except InputError as error:
            raise InputError(f"{error}; to fit afresh, name another `state`") from None
        panel = self.book.panel(assets)
        if panel.dates is None or self.book.fitted is None:
            raise InputError("with `state` the prices need dates, to tell which ones are new")
        before = self.held or tables[0].marked(self.book.core.quotes(), self.book.date)
        book, record = recorded(self.book, panel, before, _TRIAL, checks.threads(threads))
        held = tables[0].marked(quotes := book.core.quotes(), book.date)
        then, now = ([x.money for x in y.exposures(quotes)] for y in (before, held))
        traded = self.traded or then != now
        return replace(self, book=book, held=held, record=self.record.then(record), traded=traded)

    def informed(self, events: Events | None, *, has_implied: bool) -> DailyRun:
        """Schedule the events that lie ahead, and report what the saved fits cannot use."""
        readers = map(self.book.core.reader, range(len(self.book.names)))
        if has_implied and not any("implied" in x.parts for x in readers):
            warn(
                "the saved fits read no implied volatility; to fit afresh, name another `state`",
                DataWarning,
            )
        return self if events is None else replace(self, book=self.book.scheduled(events))

    def require_settings(self, settings: Mapping[str, Any]) -> None:
        """Refuse options that the saved fits did not have."""
        changed = [k for k in _KEPT if settings.get(k) != self.settings.get(k)]
        options.refuse_given(changed, "to a saved book with another value; name another `state`")

    def backtest(self, count: int) -> hc.BookBacktest | None:
        """Return the last forecasts, if there are any."""
        if not (count and len(self.record.loss)):
            return None
        latest = BookRecord(**{k: x[-count:] for k, x in asdict(self.record).items()})
        return backtest_of(latest, _TRIAL, self.book)

    def notes(self, tested: int) -> tuple[str, ...]:
        """Say what lies behind the figures."""
        fitted, date, notes = self.book.fitted, self.book.timeline.clock.date, []
        model = f" of the model {self.settings['model']}" if "model" in self.settings else ""
        until = f" use the prices up to {fitted}, and" if fitted else ""
        notes.append(f"The fits{model}{until} have the seed {self.book.seed}.")
        if fitted and date and (pd.Timestamp(date) - pd.Timestamp(fitted)).days > _DAYS_TO_REFIT:
            notes.append("That is over a year ago: name another --state to fit afresh.")
        if tested and not len(self.record.loss):
            notes.append("There are too few prices for a backtest.")
        elif tested and self.traded:
            notes.append("The amounts have changed, and the backtest has those held at the time.")
        return tuple(notes)

    def save(self, path: str) -> None:
        """Write a book that `hestoncore.load` opens, with the rest beside it."""
        daily = {
            "positions": self.held and asdict(self.held),
            "record": asdict(self.record),
            "settings": self.settings,
            "traded": self.traded,
        }
        tree = saved_book.encode_book(self.book) | {"daily": daily}
        archive.write(path, "book", tree)

    @classmethod
    def load(cls, path: str) -> DailyRun:
        """Open what `save` or `Book.save` wrote."""

        def built(tree: archive.Tree) -> DailyRun:
            book = saved_book.decode_book(tree)
            if (daily := tree.get("daily")) is None:
                return cls(book, None, _NO_RECORD, {})
            record = BookRecord(**daily["record"])
            return cls(book, _marked(daily), record, daily["settings"], daily["traded"])

        others = dict.fromkeys(("fit", "tracker", "learner"), lambda _: None)
        if (run := archive.read(path, {"book": built, **others})) is None:
            raise InputError(f"{path!r} holds something else than a book")
        return run


def _marked(daily: archive.Tree) -> Marked:
    if "held" in daily:
        # Up to format 2, positions were money by name.
        return Marked([Position(k, amount=x).on(None) for k, x in daily["held"]], "", {})
    return Marked(**daily["positions"])


def _record_of(past: hc.BookBacktest) -> BookRecord:
    return BookRecord(
        past.forecasts.index.to_numpy().view(np.int64),
        past.forecasts["loss"].to_numpy(),
        past.value_at_risk.to_numpy(),
        past.expected_shortfall.to_numpy(),
        past.forecasts["tail_chance"].to_numpy(),
    )
