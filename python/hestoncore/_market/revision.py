"""Merging dated prices into those already known. The latest version of each one counts.

Returns are compared, and not levels, so a history rescaled for a split or a dividend is no change.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._io.tables.bars import PART_COLUMNS
from hestoncore._market import calendar
from hestoncore._market.arrivals import ROUNDING
from hestoncore._market.panel import Panel
from hestoncore._market.screening import LEAST_SPLIT

#: Two prices show one rescaling if their factors' logs differ by less than this share.
_ALIKE = 0.25
#: Prices count as rounded if at least so many have at most so many decimals.
_FEWEST_ROUNDED, _MOST_DECIMALS = 10, 6
#: A row with a mistyped date is looked for among so many of the last.
_LATEST = 30


class Correction(NamedTuple):
    """A known price that has changed, or a row that has left its date."""

    date: int
    #: None for a whole row.
    asset: int | None
    words: str


class Revision(NamedTuple):
    """The merged rows, and how they differ from the known ones."""

    rows: Panel
    #: The dates, in microseconds, at which something is new or different.
    changed: NDArray[np.int64]
    corrections: list[Correction]
    #: The factor by which each asset's known prices were rescaled.
    scales: Floats
    #: The assets whose rescaling rests on one price, with words on it.
    guesses: dict[int, str]

    def report(self, names: Sequence[Any] | None, replayed_after: int) -> None:
        """Warn of each correction, and of those that come too late to be replayed."""

        def prefix(asset: int | None) -> str:
            return "" if names is None or asset is None else f"for {names[asset]!r}, "

        for place, words in self.guesses.items():
            warn(prefix(place) + words, DataWarning)
        found: dict[tuple[int | None, bool], list[str]] = {}
        for date, asset, words in self.corrections:
            found.setdefault((asset, date > replayed_after), []).append(words)
        for (asset, is_replayed), each in found.items():
            effect = (
                "the steps since are taken again"
                if is_replayed
                else "that is too old to replay, so the filter keeps what it saw; if the error was "
                "large, fit afresh"
            )
            warn(f"{prefix(asset)}a correction: {first_few(each)}; {effect}", DataWarning)


def revised(known: Panel, given: Panel) -> Revision:
    """Merge two dated panels of the same assets. NaN says nothing, and withdraws nothing."""
    given = given[(given.stamps > known.stamps.max(initial=-(2**63))) | given.has_prices]
    moved = _moved_rows(known, given)
    corrections = [Correction(x, None, f"the row of {_day(x)} has another date") for x in moved]
    stamps = np.union1d(np.setdiff1d(known.stamps, moved), given.stamps)
    old, new = known.on(stamps), given.on(stamps)
    scales, guesses = np.ones(old.close.shape[1]), {}
    tolerances = np.full(old.close.shape, ROUNDING)
    for j in np.flatnonzero(_differ(old.close, new.close, ROUNDING).any(axis=0)).tolist():
        before, now = old.close[:, j].copy(), new.close[:, j].copy()
        both = np.flatnonzero(~np.isnan(before + now))
        # The same price, rounded to fewer digits, is no correction.
        tolerances[:, j] += _last_digit(now) / 2 / now
        if (scale := _scale(before, now, both, np.nanmax(tolerances[both[:2], j]))) != 1:
            tolerances[:, j] += _last_digit(before) / before + _last_digit(now) / now
            # An older file, sent again, does not take the prices back to its scale.
            is_newer = np.flatnonzero(~np.isnan(now))[-1] >= np.flatnonzero(~np.isnan(before))[-1]
            scales[j] = scale if is_newer else 1
            _rescale(old if is_newer else new, j, scale if is_newer else 1 / scale)
            if len(both) == 1:
                guesses[j] = (
                    f"the price on {_day(stamps[both[0]])} was {before[both[0]]:.10g} and is now "
                    f"{now[both[0]]:.10g}, as after an adjustment for a split or a dividend; the "
                    "next return is measured from the new one"
                )
        rows = np.flatnonzero(_differ(old.close[:, j], new.close[:, j], tolerances[:, j]))
        for k in rows if scale == 1 else rows[:1]:
            words = f"price on {_day(stamps[k])} was {before[k]:.10g} and is now {now[k]:.10g}"
            adjusted = f"return on {_day(stamps[k])} is adjusted"
            corrections.append(Correction(stamps[k], j, f"the {words if scale == 1 else adjusted}"))

    is_changed, merged = ~np.isin(stamps, known.stamps), {}
    for key in dict.fromkeys([None, *old.columns, *new.columns]):
        before, now = (x.close if key is None else x.column(key) for x in (old, new))
        is_new = _differ(before, now, tolerances) | (np.isnan(before) & ~np.isnan(now))
        is_changed |= is_new.any(axis=1)
        merged[key] = np.where(is_new | (~np.isnan(now) & (scales != 1)), now, before)
    close, columns = merged[None], {k: x for k, x in merged.items() if k is not None}
    changed = np.append(stamps[is_changed], moved)
    return Revision(Panel(close, old.dates, columns), changed, corrections, scales, guesses)


def chained(known: Panel, given: Panel) -> Panel:
    """Start prices that were compounded from returns at the known price before the first one."""
    close, rows = given.close.copy(), ~np.isnan(given.close)
    for j in np.flatnonzero(rows.sum(axis=0) > 1).tolist():
        first, second = np.flatnonzero(rows[:, j])[:2]
        own = ~np.isnan(known.close[:, j])
        if (before := known.close[own & (known.stamps < given.stamps[second]), j]).size:
            close[:, j] *= before[-1] / close[first, j]
            close[first, j] = np.nan
    found = Panel(close, given.dates, given.columns)
    return found[found.has_prices]


def _day(stamp: int) -> str:
    return calendar.describe(pd.Timestamp(stamp, unit="us"))


def _differ(before: Floats, now: Floats, tolerance: Any) -> NDArray[np.bool_]:
    return np.asarray(np.abs(now - before) > np.fmax(tolerance, ROUNDING) * np.abs(before))


def _moved_rows(known: Panel, given: Panel) -> NDArray[np.int64]:
    """Find the last rows whose very prices now come, under an earlier date, as the latest."""
    fresh, last = given[~np.isin(given.stamps, known.stamps)][-_LATEST:], known[-_LATEST:]
    last = last[~np.isin(last.stamps, given.stamps) & last.has_prices]
    is_same = np.isclose(last.close[:, None], fresh.close, ROUNDING, 0, equal_nan=True).all(axis=2)
    is_earlier = last.stamps[:, None] > fresh.stamps
    is_latest = fresh.stamps >= given.stamps.max(initial=0)
    return np.asarray(last.stamps[(is_same & is_earlier & is_latest).any(axis=1)])


def _scale(before: Floats, now: Floats, both: NDArray[np.intp], tolerance: float) -> float:
    """Return the factor on a history, from its first prices that have come again."""
    logs = np.log(now[both[:2]] / before[both[:2]])
    if len(logs) == 2:
        is_rescaled = abs(logs[1] - logs[0]) < _ALIKE * abs(logs[0]) and abs(logs[0]) > tolerance
    else:
        # One price is a correction, unless that would make a leap of its return.
        earlier = before[: both[0]][~np.isnan(before[: both[0]])]
        was = math.log(before[both[0]] / earlier[-1]) if len(earlier) else 0
        is_rescaled = not len(earlier) or abs(was + logs[0]) > max(LEAST_SPLIT, abs(was))
    return float(now[both[0]] / before[both[0]]) if is_rescaled else 1.0


def _last_digit(prices: Floats) -> float:
    own = prices[~np.isnan(prices)]
    decimals = (k for k in range(_MOST_DECIMALS + 1) if (own.round(k) == own).all())
    return float(10.0 ** -next(decimals, math.inf)) * (len(own) >= _FEWEST_ROUNDED)


def _rescale(panel: Panel, asset: int, factor: float) -> None:
    for table in (panel.close, *(x for k, x in panel.columns.items() if PART_COLUMNS.get(k))):
        table[:, asset] *= factor
