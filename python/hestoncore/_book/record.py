"""A book's forecasts of some positions, beside the losses that followed."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import ModelWarning, warn
from hestoncore._base.lazy import pd
from hestoncore._book.positions.held import Marked
from hestoncore._book.state import BookState, Trial
from hestoncore._market.known import hours
from hestoncore._market.panel import Panel
from hestoncore._model.gain_bound import bound_note
from hestoncore._risk.prediction import RISK_LEVELS

#: For each forecast of a backtest, which averages their errors away.
PATHS = 20_000
DAILY_TRIAL = Trial(levels=RISK_LEVELS, paths=PATHS, counts_all=True)


@dataclass(frozen=True, eq=False)
class BookRecord:
    """A row per forecast. The risk has a column per level."""

    #: Where each horizon ends: a date in microseconds, or a position.
    ends: np.ndarray[tuple[int], np.dtype[np.int64]]
    loss: Floats
    value_at_risk: Floats
    expected_shortfall: Floats
    tail_chance: Floats

    @classmethod
    def empty(cls) -> BookRecord:
        """Begin one for the `DAILY_TRIAL`."""
        risk = np.zeros((0, len(RISK_LEVELS)))
        return cls(np.zeros(0, np.int64), np.zeros(0), risk, risk, np.zeros(0))

    def __getitem__(self, rows: Any) -> BookRecord:
        return BookRecord(*(getattr(self, field.name)[rows] for field in fields(self)))

    def then(self, later: BookRecord) -> BookRecord:
        """Append later forecasts."""
        names = [field.name for field in fields(self)]
        return BookRecord(*(np.concatenate([getattr(self, k), getattr(later, k)]) for k in names))


def recorded(
    book: BookState, panel: Panel, held: Marked, trial: Trial, threads: int, first: int = 0
) -> tuple[BookState, BookRecord]:
    """Take the new rows of a panel, and forecast each whole horizon among them before it comes.

    A horizon is left out if a held asset has no price at either end, unless the trial counts all.
    `first` is the position of the panel's first row.
    """
    last = book.timeline
    book, steps = book.knowing_closures(panel).placed(panel)
    exposures, count = held.exposures(book.core.quotes()), len(book.names)
    has_price = np.vstack([book.core.figures()["missing"] == 0, ~np.isnan(steps.close)])
    # Where a market rests, its last price is as fresh as any.
    rested = np.vstack([np.zeros(count, bool), book.timeline.closed(steps)])
    marks, days = np.arange(len(steps) + 1), np.full(len(steps) + 1, np.nan)
    if steps.dates is not None and last.today is not None:
        marks = marks[np.append(True, last.is_trading(steps.dates))]
        days = np.append(0, (steps.dates - last.today).days).astype(float)
    elif steps.dates is not None and last.week is not None and last.clock.date is not None:
        days = np.append(0, (steps.dates - pd.Timestamp(last.clock.date)) / pd.Timedelta(days=1))
    needed = sorted({j for x in exposures for j in x.assets if j < count})
    if trial.counts_all:
        marks = marks[(marks == 0) | has_price[marks].any(axis=1)]
    starts, ends = marks[:: trial.horizon][:-1], marks[:: trial.horizon][1:]
    usable = (has_price | rested)[starts] & (has_price | (rested & (trial.horizon > 1)))[ends]
    starts, ends = (x[usable[:, needed].all(axis=1) | trial.counts_all] for x in (starts, ends))
    # A step that was put in has the next row's date, so a span may seem to be none.
    spans = np.maximum(days[ends] - days[starts], 1 if last.week is None else 1 / hours.DAY)
    horizons = list(zip(starts.tolist(), ends.tolist(), spans.tolist(), strict=True))
    book, found = book.through(steps, trial._replace(held=exposures, horizons=horizons), threads)
    if note := bound_note(found.pop("share_at_bound")):
        warn(f"in some forecasts, {note}", ModelWarning)
    labels = first + ends - 1 if steps.dates is None else steps.dates.asi8[ends - 1]
    return book, BookRecord(labels, **found)
