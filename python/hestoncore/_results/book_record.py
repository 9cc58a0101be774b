"""A book's forecasts of some positions, beside the losses that followed."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from hestoncore._base.errors import ModelWarning, warn
from hestoncore._base.types import Floats
from hestoncore._data.panel import Panel
from hestoncore._models.gain_bound import bound_note
from hestoncore._results.book import BookState, Trial

#: For each forecast of a backtest, which averages their errors away.
PATHS = 20_000


@dataclass(frozen=True, eq=False)
class BookRecord:
    """A row per forecast. The risk has a column per level."""

    #: Where each horizon ends: a date in microseconds, or a position.
    ends: np.ndarray[tuple[int], np.dtype[np.int64]]
    loss: Floats
    value_at_risk: Floats
    expected_shortfall: Floats
    tail_chance: Floats

    def then(self, later: BookRecord) -> BookRecord:
        """Append later forecasts."""
        names = [field.name for field in fields(self)]
        return BookRecord(*(np.concatenate([getattr(self, k), getattr(later, k)]) for k in names))


def recorded(
    book: BookState, panel: Panel, trial: Trial, threads: int, first: int = 0
) -> tuple[BookState, BookRecord]:
    """Take the new rows of a panel, and forecast each whole horizon among them before it comes.

    A horizon is left out if a held asset has no price at either end. `first` is the position of the
    panel's first row.
    """
    book, steps = book.knowing_closures(panel).placed(panel)
    prices, horizon = book.prices_through(steps), trial.horizon
    has_price = np.vstack([book.core.figures()["missing"] == 0, ~np.isnan(steps.close)])
    # Where a market rests, its last price is as fresh as any.
    rested = np.vstack([np.zeros(len(book.names), bool), book.timeline.closed(steps)])
    starts = np.arange(0, len(steps) - horizon + 1, horizon)
    usable = (has_price | rested)[starts] & (has_price | (rested & (horizon > 1)))[starts + horizon]
    starts = starts[usable[:, trial.held != 0].all(axis=1)]
    losses = np.full(len(steps), np.nan)
    losses[starts] = (1 - prices[starts + horizon] / prices[starts]) @ trial.held
    book, found = book.through(steps, trial._replace(losses=losses), threads)
    if note := bound_note(found.pop("share_at_bound")):
        warn(f"in some forecasts, {note}", ModelWarning)
    rows = starts + horizon - 1
    ends = first + rows if steps.dates is None else steps.dates.asi8[rows]
    return book, BookRecord(ends, losses[starts], **found)
