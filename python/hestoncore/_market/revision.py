"""Merging dated prices into those already known. The latest version of each one counts.

Returns are compared, and not levels, so a history rescaled for a split or a dividend is no change.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, warn
from hestoncore._base.words import first_few
from hestoncore._io.tables.bars import PART_COLUMNS
from hestoncore._market import calendar
from hestoncore._market.arrivals import ROUNDING
from hestoncore._market.known import implied
from hestoncore._market.panel import Panel
from hestoncore._market.screening import LEAST_SPLIT

#: Two prices show one rescaling if their factors' logs differ by less than this share.
_ALIKE = 0.25
#: Prices count as rounded if at least so many have at most so many decimals.
_FEWEST_ROUNDED, _MOST_DECIMALS = 10, 6
#: A row with a mistyped date is looked for among so many of the last.
_LATEST = 30
#: As a date, later than any other.
NEVER = int(np.iinfo(np.int64).max)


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
    #: Each with its asset: a rescaling that rests on one price, or an odd implied volatility.
    doubts: list[tuple[int, str]]
    #: The right date of each row that had a mistyped one.
    moved: dict[int, int]
    #: For each asset: the first known date whose value is late or different, or `NEVER`.
    first_changes: NDArray[np.int64]

    @property
    def earliest(self) -> int:
        """The first date at which anything that was known has changed."""
        return min([int(self.first_changes.min()), *self.moved.values()])

    def with_changes(self, dates: Mapping[int, int]) -> Revision:
        """Add dates, by asset, from which something other than the rows has changed."""
        first = self.first_changes.copy()
        for asset, date in dates.items():
            first[asset] = min(first[asset], date)
        changed = np.append(self.changed, np.array(list(dates.values()), np.int64))
        return self._replace(changed=changed, first_changes=first)

    def report(self, names: Sequence[Any] | None, effect: Callable[[int | None, int], str]) -> None:
        """Warn of each doubt and correction. `effect` says what one of an asset at a date does."""

        def prefix(asset: int | None) -> str:
            return "" if names is None or asset is None else f"for {names[asset]!r}, "

        for place, words in self.doubts:
            warn(prefix(place) + words, DataWarning)
        found: dict[tuple[int | None, str], list[str]] = {}
        for date, asset, words in self.corrections:
            found.setdefault((asset, effect(asset, date)), []).append(words)
        for (asset, outcome), each in found.items():
            warn(f"{prefix(asset)}a correction: {first_few(each)}; {outcome}", DataWarning)


def effect_of(date: int, replayed_after: int, fitted: int | None = None) -> str:
    """Say what a correction does where no fit is renewed."""
    if date <= replayed_after:
        return (
            "that is too old to replay, so the filter keeps what it saw; if the error was large, "
            "fit afresh"
        )
    is_seen = fitted is not None and date <= fitted
    advice = ", but the fit saw the old price; if the error was large, fit afresh"
    return "the steps since are taken again" + advice * is_seen


def revised(known: Panel, given: Panel) -> Revision:
    """Merge two dated panels of the same assets. NaN says nothing, and withdraws nothing."""
    given = given[(given.stamps > known.stamps.max(initial=-(2**63))) | given.has_prices]
    moved = _moved_rows(known, given)
    corrections = [
        Correction(x, None, f"the row of {calendar.of_stamp(x)} has another date") for x in moved
    ]
    stamps = np.union1d(np.setdiff1d(known.stamps, np.array(list(moved), np.int64)), given.stamps)
    old, new = known.on(stamps), given.on(stamps)
    scales, doubts = np.ones(old.close.shape[1]), []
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
                guess = (
                    f"the price on {calendar.of_stamp(stamps[both[0]])} was "
                    f"{before[both[0]]:.10g} and is now {now[both[0]]:.10g}, as after an "
                    "adjustment for a split or a dividend; the next return is measured from the "
                    "new one"
                )
                doubts.append((j, guess))
        rows = np.flatnonzero(_differ(old.close[:, j], new.close[:, j], tolerances[:, j]))
        for k in rows if scale == 1 else rows[:1]:
            day = calendar.of_stamp(stamps[k])
            words = f"price on {day} was {before[k]:.10g} and is now {now[k]:.10g}"
            adjusted = f"return on {day} is adjusted"
            corrections.append(
                Correction(int(stamps[k]), j, f"the {words if scale == 1 else adjusted}")
            )

    is_changed, merged = ~np.isin(stamps, known.stamps), {}
    is_revised = np.zeros(old.close.shape, bool)
    for key in dict.fromkeys([None, *old.columns, *new.columns]):
        before, now = (x.close if key is None else x.column(key) for x in (old, new))
        is_other, is_late = _differ(before, now, tolerances), np.isnan(before) & ~np.isnan(now)
        is_new = is_other | is_late
        is_changed |= is_new.any(axis=1)
        # A column that was never known before is no news about the past.
        is_revised |= is_other | (is_late & np.logical_or.accumulate(~np.isnan(before)))
        merged[key] = np.where(is_new | (~np.isnan(now) & (scales != 1)), now, before)
        if key == "implied":
            doubts += implied.odd_arrivals(merged[key], is_new, stamps)
    close, columns = merged[None], {k: x for k, x in merged.items() if k is not None}
    is_revised &= (stamps <= known.stamps.max(initial=-NEVER))[:, None]
    return Revision(
        Panel(close, old.dates, columns),
        np.append(stamps[is_changed], np.array(list(moved), np.int64)),
        corrections,
        scales,
        doubts,
        moved,
        np.where(is_revised, stamps[:, None], NEVER).min(axis=0, initial=NEVER),
    )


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


def _differ(before: Floats, now: Floats, tolerance: Any) -> NDArray[np.bool_]:
    return np.asarray(np.abs(now - before) > np.fmax(tolerance, ROUNDING) * np.abs(before))


def _moved_rows(known: Panel, given: Panel) -> dict[int, int]:
    """Find the last rows whose very prices now come under an earlier date, and return both dates.

    That date must be the latest given, or come after the known rows that are given again.
    """
    is_known = np.isin(given.stamps, known.stamps)
    fresh, last = given[~is_known][-_LATEST:], known[-_LATEST:]
    last = last[~np.isin(last.stamps, given.stamps) & last.has_prices]
    is_same = np.isclose(last.close[:, None], fresh.close, ROUNDING, 0, equal_nan=True).all(axis=2)
    is_earlier = last.stamps[:, None] > fresh.stamps
    is_latest = fresh.stamps > given.stamps[is_known].max(initial=-NEVER)
    pairs = np.argwhere(is_same & is_earlier & is_latest)[::-1]
    return {int(last.stamps[i]): int(fresh.stamps[k]) for i, k in pairs}


def _scale(before: Floats, now: Floats, both: NDArray[np.intp], tolerance: float) -> float:
    """Return the factor on a history, from its first prices that have come again."""
    logs = np.log(now[both[:2]] / before[both[:2]])
    earlier = before[: both[0]][~np.isnan(before[: both[0]])]
    # The first of their returns: as it was, and as it would be if they were corrections.
    leap = math.log(before[both[0]] / earlier[-1]) if len(earlier) else 0
    was, corrected = abs(leap), abs(leap + logs[0]) if len(earlier) else math.inf
    if len(logs) == 2:
        is_alike = abs(logs[1] - logs[0]) < _ALIKE * abs(logs[0]) and abs(logs[0]) > tolerance
        is_rescaled = is_alike and not corrected < LEAST_SPLIT < was
    else:
        # One price is a correction, unless that would make a leap of its return.
        is_rescaled = corrected > max(LEAST_SPLIT, was)
    return float(now[both[0]] / before[both[0]]) if is_rescaled else 1.0


def _last_digit(prices: Floats) -> float:
    own = prices[~np.isnan(prices)]
    decimals = (k for k in range(_MOST_DECIMALS + 1) if (own.round(k) == own).all())
    return float(10.0 ** -next(decimals, math.inf)) * (len(own) >= _FEWEST_ROUNDED)


def _rescale(panel: Panel, asset: int, factor: float) -> None:
    for table in (panel.close, *(x for k, x in panel.columns.items() if PART_COLUMNS.get(k))):
        table[:, asset] *= factor
