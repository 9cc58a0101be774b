"""Forecasting a book's losses through a history, from the past alone."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.errors import ConvergenceWarning, DataWarning, InputError, collecting, warn
from hestoncore._base.figures import drawn
from hestoncore._base.lazy import pd
from hestoncore._base.progress import progress_bar
from hestoncore._base.words import aligned, span, wrapped
from hestoncore._book.book import Book, followed_of
from hestoncore._book.plots import book_breaches
from hestoncore._book.positions.held import Held, Marked
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.record import PATHS, BookRecord, recorded
from hestoncore._book.state import BookState, Trial
from hestoncore._book.timeline import Timeline
from hestoncore._fit.backtest import first_forecast
from hestoncore._fit.estimators.registry import choose_method, columns_of
from hestoncore._fit.many.fit_many import fit_many, series_of
from hestoncore._io.tables.bars import Quoting
from hestoncore._market import calendar
from hestoncore._market.known.event_tables import events_from
from hestoncore._market.panel import Panel, Zones, joined, label_of
from hestoncore._market.prices.assets import assets_in
from hestoncore._market.screening import FEWEST_PRICES
from hestoncore._market.series import PriceSeries
from hestoncore._market.units import warn_of_levels
from hestoncore._model.catalogue import AUTO
from hestoncore._risk.coverage import coverage_table, traffic_light
from hestoncore._risk.prediction import RISK_LEVELS
from hestoncore._risk.text import coverage_cells


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BookBacktest:
    """The result of `backtest_book`. Print it for a summary.

    Attributes
    ----------
    forecasts
        A row per forecast, labelled with its horizon's end: the ``loss`` that came, in money, and
        the forecast's ``tail_chance`` of a larger one.
    value_at_risk, expected_shortfall
        The same rows, and a column per level.
    warnings
        Those of the fits and the books.
    horizon, dt, seed
        As used.
    """

    forecasts: pd.DataFrame
    value_at_risk: pd.DataFrame
    expected_shortfall: pd.DataFrame
    warnings: tuple[str, ...]
    horizon: int
    dt: float
    seed: int

    @property
    def traffic_light(self) -> str:
        """The Basel zone of the last 250 forecasts at 99%: "green", "yellow" or "red"."""
        return traffic_light(self.forecasts["tail_chance"].to_numpy())

    def summary(self) -> pd.DataFrame:
        """Tabulate by level, as `Backtest.summary` does."""
        losses, chances = (self.forecasts[k].to_numpy() for k in ("loss", "tail_chance"))
        return coverage_table(losses, chances, self.value_at_risk, self.expected_shortfall)

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the losses against the value at risk, and return the matplotlib figure.

        `ax` is as for `Fit.plot`.
        """
        return drawn(book_breaches, self.forecasts["loss"], self.value_at_risk, ax=ax)

    def __repr__(self) -> str:
        first, last = map(calendar.describe, self.forecasts.index[[0, -1]])
        head = (
            f"{len(self.forecasts):,} forecasts of a book's loss over "
            f"{span(self.horizon, self.dt)}, from {first} to {last}, with seed {self.seed}"
        )
        notes = (
            f"The Basel traffic light is {self.traffic_light}.",
            *(f"Warning: {w}." for w in self.warnings),
        )
        table = aligned(coverage_cells(self.summary()))
        return "\n".join([*wrapped([head]), "", *table, "", *wrapped(notes)])


def backtest_book(
    prices: Any,
    held: Any,
    *,
    base: str | None = None,
    model: str = AUTO,
    horizon: int = 1,
    start: int | str | datetime.date | None = None,
    refit_every: int = 252,
    window: int | None = None,
    levels: Iterable[float] = RISK_LEVELS,
    dt: float | None = None,
    events: Any = None,
    priors: Any = None,
    executor: Executor | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> BookBacktest:
    """Forecast the loss of constant positions from the prices before it, and test the forecasts.

    Parameters
    ----------
    prices, model, dt, events, priors, executor, seed, threads, progress
        As for `fit_many`. Only the assets that are held are fitted.
    held, base
        As for `Scenarios`. The positions are sized at the last prices, and restored at the start of
        each horizon: to the same money, and for an option to the same life, and the same strike as
        a share of the price. Unless it names an implied asset, its real loss takes the volatility's
        move from the filter.
    horizon
        Steps in each forecast. The horizons do not overlap, and one is left out if a held asset
        has no price at either end.
    start, refit_every, window, levels
        As for `backtest`. A position counts from the first date on which every asset has begun.
    """
    choose_method(model, "pmmh")
    levels, seed = checks.levels(levels), checks.seed(seed)
    horizon = checks.integer("horizon", horizon, 1, 100_000)
    if not isinstance(held, Held):
        held = Held.of(held, base, Quotes(prices))
        held = held if held.rows else held.told()
    trial = Trial(levels=levels, horizon=horizon, paths=PATHS)
    if (rarest := min(*levels, 1 - max(levels))) * PATHS < 100:
        trial = trial._replace(paths=int(min(100 / rarest, 20_000_000)))
    warn_of_levels(levels)
    settings: dict[str, Any] = {
        "model": model,
        "dt": dt,
        "events": events,
        "priors": priors,
        "executor": executor,
    }
    settings |= {"seed": seed, "threads": threads, "progress": progress}
    record, book, notes = rolled(prices, held, trial, Refits(start, refit_every, window), settings)
    return backtest_of(record, trial, book, notes)


class Refits(NamedTuple):
    """These are `backtest_book`'s arguments."""

    start: int | str | datetime.date | None
    every: int
    window: int | None = None


def rolled(
    prices: Any, held: Held, trial: Trial, refits: Refits, settings: Mapping[str, Any]
) -> tuple[BookRecord, BookState, tuple[str, ...]]:
    """Return the forecasts, the last book, and the warnings. `settings` are `fit_many`'s."""
    assets = _held_series(prices, held, settings["model"], settings.get("dt"))
    (start, refit_every, window), horizon = refits, trial.horizon
    seed, threads = settings["seed"], settings.get("threads")
    fitting: dict[str, Any] = {k: x for k, x in settings.items() if k != "dt"} | {"progress": False}
    if (events := settings.get("events")) is not None:
        fitting["events"] = events_from(events).of_any(list(assets_in(prices)), list(assets))
    step = min(x.dt for x in assets.values())
    zones = Zones.of(assets, step)
    panel, clock = joined(assets, step, zones.clock), Quoting(zone=zones.clock)
    marked = _at_last_prices(held, assets, Timeline.at_end_of(panel, step, zones))
    begun = panel.begun - 1
    first = begun + first_forecast(panel[begun:].series(0, step), start)
    every = -(-checks.integer("refit_every", refit_every, 1, 2**62) // horizon) * horizon
    length = (
        len(panel) if window is None else checks.integer("window", window, FEWEST_PRICES, 2**62)
    )

    book: BookState | None = None
    records, notes = [], []
    with progress_bar(settings.get("progress")) as report:
        for end in range(first, len(panel) - horizon + 1, every):
            report(
                f"Fitting up to {label_of(panel, end - 1)}", (end - first) / (len(panel) - first)
            )
            past = _histories(panel, slice(max(end - length - 1, 0), end), assets, clock)
            with collecting() as messages:
                fits = fit_many(past, **fitting)
                messages.clear()
                try:
                    book = followed_of(Book(fits, seed=seed, threads=threads)).state
                except InputError as error:
                    if book is None:
                        raise InputError(f"up to {label_of(panel, end - 1)}, {error}") from None
                    messages.append(f"the refit was skipped, since {error}")
                ahead = panel[end : end + every]
                book.warn_if_moved(dict(zip(map(str, assets), ahead.close.T, strict=True)))
                ahead = ahead.of_assets([list(assets).index(name) for name in book.names])
                book, record = recorded(book, ahead, marked, trial, checks.threads(threads), end)
            records.append(record)
            notes += [f"after {label_of(panel, end - 1)}, {x}" for x in messages]
    if not any(len(x.loss) for x in records):
        raise InputError("no horizon after start has a price for every held asset at both ends")
    assert book is not None
    if notes:
        warn(f"the backtest has {len(notes)} warning(s); {notes[0]}", ConvergenceWarning)
    return reduce(BookRecord.then, records), book, tuple(notes)


def asset_series(assets: Mapping[Any, Any], name: Any, model: str, dt: float | None) -> PriceSeries:
    """Prepare one asset's prices, and name it in any message."""
    try:
        with collecting() as notes:
            found = series_of(assets[name], dt, columns_of(model))
    except InputError as error:
        raise InputError(f"for {name!r}, {error}") from None
    # In a book, some assets are bound to lack some dates.
    for note in (x for x in notes if not x.startswith("dropped")):
        warn(f"for {name!r}, {note}", DataWarning)
    return found


def _held_series(prices: Any, held: Held, model: str, dt: float | None) -> dict[Any, PriceSeries]:
    assets = assets_in(prices)
    needed = set(held.assets(list(map(str, assets))))
    found = {k: asset_series(assets, k, model, dt) for k in assets if str(k) in needed}
    if all(x.is_constant for x in found.values()):
        raise InputError("the positions are all cash, or prices that never move")
    return found


def _at_last_prices(held: Held, assets: Mapping[Any, PriceSeries], now: Timeline) -> Marked:
    prices = [x.prices[-1] for x in assets.values()]
    volatilities = [x.log_returns.std() / x.dt**0.5 for x in assets.values()]
    quotes = _core.Quotes(list(map(str, assets)), prices, volatilities)
    # Any fault in the positions is told before the fits.
    return held.open_in(quotes, now).told().marked(quotes, now)


def _histories(
    panel: Panel, rows: slice, assets: Mapping[Any, PriceSeries], clock: Quoting
) -> dict[Any, PriceSeries]:
    index = (pd.RangeIndex(len(panel)) if panel.dates is None else panel.dates)[rows]
    found = {}
    for j, (name, whole) in enumerate(assets.items()):
        own = panel[rows].series(j, whole.dt)
        columns = {k: x for k, x in own.columns.items() if k in whole.columns}
        found[name] = replace(own, index=index, columns=columns, quoting=clock)[
            ~np.isnan(own.prices)
        ]
    return found


def backtest_of(
    record: BookRecord, trial: Trial, book: BookState, warnings: tuple[str, ...] = ()
) -> BookBacktest:
    """Label a record."""
    ends = record.ends if book.fitted is None else record.ends.view("datetime64[us]")
    index = pd.Index(ends)
    return BookBacktest(
        forecasts=pd.DataFrame({"loss": record.loss, "tail_chance": record.tail_chance}, index),
        value_at_risk=pd.DataFrame(record.value_at_risk, index, list(trial.levels)),
        expected_shortfall=pd.DataFrame(record.expected_shortfall, index, list(trial.levels)),
        warnings=warnings,
        horizon=trial.horizon,
        dt=book.horizon_dt,
        seed=book.seed,
    )
