"""Past moves of a book's assets, with stand-ins for those that had no price then."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._book.followed_book import FollowedBook
from hestoncore._market.panel import label_of, last_rows

#: A price stands for so many later trading steps, which covers Japan's and China's long holidays.
_CARRIED = 7


class PastMoves(NamedTuple):
    """Simple returns, with a row for each span of history and a column per asset."""

    returns: Floats
    starts: pd.DatetimeIndex
    ends: pd.DatetimeIndex
    #: Trading steps in each.
    steps: int
    #: For each asset that lacks a move, the one that most often stood in for it.
    stand_ins: dict[Any, Any]
    #: Marks the returns that are a stand-in's.
    is_filled: NDArray[np.bool_]
    names: tuple[Any, ...]

    def last(self, count: int) -> PastMoves:
        """Keep the latest spans."""
        own = {k: getattr(self, k)[-count:] for k in ("returns", "starts", "ends", "is_filled")}
        return self._replace(**own)


def past_moves(book: FollowedBook, start: Any, end: Any, horizon: int | None) -> PastMoves:
    """Take the move from one close to another, or with a horizon every such span between them."""
    horizon = None if horizon is None else checks.integer("horizon", horizon, 1, 100_000)
    if book.journal is None or book.journal.rows.dates is None:
        raise InputError("a replay needs a book whose prices have dates")
    rows, dates = book.journal.rows, book.journal.rows.dates
    marks = np.flatnonzero(book.state.timeline.is_trading(dates))
    first, last = (
        usual if x is None else int(dates[marks].searchsorted(_date(name, x), "right")) - 1
        for name, x, usual in (("start", start, 0), ("end", end, len(marks) - 1))
    )
    steps = last - first if horizon is None else horizon
    is_later = end is not None and _date("end", end).normalize() > dates[-1]
    if first < 0 or is_later or not 0 < steps <= last - first:
        raise InputError(
            f"the period to replay must span {horizon or 1} step(s) or more, within the book's "
            f"prices, which run from {label_of(rows, 0)} to {label_of(rows, -1)}"
        )
    latest = last_rows(rows.close)[marks[first : last + 1]]
    ages = np.arange(first + 1, last + 2)[:, None] - marks.searchsorted(latest, "right")
    is_fresh, marks = (latest >= 0) & (ages <= _CARRIED), marks[first : last + 1]
    prices = np.where(is_fresh, np.take_along_axis(rows.close, latest, axis=0), np.nan)
    real = prices[steps:] / prices[:-steps] - 1
    returns, stand_ins = _filled(book, real)
    known = np.flatnonzero(~np.isnan(returns).any(axis=1))
    if not known.size:
        raise InputError("none of the book's assets has prices for the period to replay")
    starts, ends = dates[marks[known]], dates[marks[known + steps]]
    return PastMoves(
        returns[known], starts, ends, steps, stand_ins, np.isnan(real[known]), book.state.names
    )


def _date(name: str, value: Any) -> pd.Timestamp:
    try:
        found: pd.Timestamp = pd.to_datetime(str(value), format="ISO8601").tz_localize(None)
    except ValueError:
        found = pd.NaT  # type: ignore[assignment]
    if pd.isna(found):
        raise InputError(f"a replay's {name} must be a date such as 2020-02-19, but is {value!r}")
    return found


def _filled(book: FollowedBook, returns: Floats) -> tuple[Floats, dict[Any, Any]]:
    """Give a missing log return that of the closest asset that has one, times today's beta."""
    state, is_missing, found = book.state, np.isnan(returns), returns.copy()
    correlation, sds = state.core.correlation(), np.sqrt(state.core.figures()["variance"])
    stand_ins = {}
    for j in np.flatnonzero(is_missing.any(axis=0)):
        rows = np.flatnonzero(is_missing[:, j] & ~is_missing.all(axis=1))
        if rows.size:
            closest = np.where(is_missing[rows], -1, np.abs(correlation[j])).argmax(axis=1)
            betas = correlation[j, closest] * sds[j] / sds[closest]
            found[rows, j] = np.expm1(betas * np.log1p(returns[rows, closest]))
            stand_ins[state.names[j]] = state.names[np.bincount(closest).argmax()]
    return found, stand_ins
