"""The pattern of the variance over the day and the week.

A pattern maps times such as "09:30", weekdays such as "Mon", "night" and "weekend" to factors on a
step's variance. It is estimated from the mean size of the returns, before the model is fitted.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._market.known.hours import DAY, weekday
from hestoncore._market.series import PriceSeries
from hestoncore._market.steps import observed

WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
PAUSES = "night", "weekend"
#: A mean's error shows in the scatter between at least so many days, or weeks.
FEWEST_CYCLES = 4
#: A return counts as at most this many times the mean size at its time, so that one crash leaves
#: no mark.
_LARGEST = 5
#: Weekends are few, so the nights count as this many more of them.
_NIGHTS_WORTH = 5
_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)")


def checked_pattern(given: Any) -> dict[str, float]:
    """Copy a user's pattern, and name any mistake."""
    if not hasattr(given, "items"):
        raise InputError(f"pattern must map times to factors, but is a {type(given).__name__}")
    for key, _ in given.items():
        if not _TIME.fullmatch(str(key)):
            checks.choice(
                'a key of pattern that is no time such as "09:30"', key, WEEKDAYS + PAUSES
            )
    return {str(key): checks.positive(f"the pattern at {key}", x) for key, x in given.items()}


def times_in(pattern: Mapping[str, float]) -> dict[float, float]:
    """Return the factors by the seconds since midnight, in order."""
    found = ((_TIME.fullmatch(key), x) for key, x in pattern.items())
    return dict(sorted((3600.0 * int(t[1]) + 60 * int(t[2]), x) for t, x in found if t))


def with_pattern(timetable: _core.Timetable, pattern: Mapping[str, float]) -> _core.Timetable:
    """Convert it for the core."""
    day, week = times_in(pattern), [pattern.get(name, 1.0) for name in WEEKDAYS]
    pauses = (pattern.get(name, 0.0) for name in PAUSES)
    return timetable.with_pattern(list(day), list(day.values()), week, *pauses)


def pattern_in(timetable: _core.Timetable) -> dict[str, float]:
    """Undo `with_pattern`."""
    own = timetable.pattern
    minutes = (own["times"] // 60).astype(int).tolist()
    day = zip((f"{x // 60:02}:{x % 60:02}" for x in minutes), own["day"].tolist(), strict=True)
    week = zip(WEEKDAYS, own["week"], strict=True)
    return dict(day) | {k: x for k, x in week if x != 1} | {k: own[k] for k in PAUSES if own[k]}


def cycles(times: Floats, *, is_daily: bool) -> int:
    """Count the days that intraday prices cover, or the weeks of daily ones."""
    return len(np.unique(times // (7 * DAY if is_daily else DAY)))


def with_estimated_pattern(series: PriceSeries) -> _core.Timetable:
    """Add to a series' timetable the pattern of its returns, which averages one over them."""
    timetable, times = series.timetable, series.columns["time"][1:]
    assert timetable is not None
    pauses = observed(series, ["seasonal"]).known["pause"]
    sizes, is_open = _relative_sizes(series.log_returns, times), pauses == 0
    times, own = times[is_open], sizes[is_open]
    level, slots, day = own.mean(), np.zeros(0), np.zeros(0)
    if not timetable.is_daily:
        slots, places = _slots(times)
        day = _smooth_means(own, times // DAY, places)
        own, level = own / day[places], 1
    days, places = np.unique(weekday(times), return_inverse=True)
    week = np.ones(7)
    if cycles(times, is_daily=True) >= FEWEST_CYCLES:
        week[days] = _smooth_means(own, (times / DAY + 3) // 7, places) / level
    night, weekend = _pause_sizes(sizes[pauses == 1], sizes[pauses == 2], sizes[is_open].mean())

    def scaled(mean: float) -> _core.Timetable:
        of_day, of_week = (1, mean) if timetable.is_daily else (mean, 1)
        factors = day**2 / of_day, (week**2 / of_week).tolist(), night**2 / mean, weekend**2 / mean
        return timetable.with_pattern(slots, *factors)

    known = observed(replace(series, timetable=scaled(1)), ["seasonal"]).known
    return scaled(float(np.exp2(known["log2_season"], dtype=float).mean()))


def _relative_sizes(returns: Floats, times: Floats) -> Floats:
    """Divide by the mean size over the weeks around each, which holds whole cycles."""
    sizes = np.abs(returns)
    count = len(sizes)
    per_week = np.searchsorted(times, times[0] + 7 * DAY)
    # Daily prices need several weeks, or each return would weigh on its own divisor.
    width = min(per_week * math.ceil(50 / per_week), count)
    first = np.clip(np.arange(count) - width // 2, 0, count - width)
    totals = np.append(0, np.cumsum(sizes))
    means = (totals[first + width] - totals[first]) / width
    return np.asarray(sizes / np.maximum(means, 1e-3 * sizes.mean()))


def _slots(times: Floats) -> tuple[Floats, Any]:
    """Return the day's usual minutes, and each row's place. A rare minute joins the one before."""
    minutes = 60 * (times % DAY // 60)
    slots, counts = np.unique(minutes, return_counts=True)
    slots = slots[2 * counts >= np.median(np.repeat(counts, counts))]
    return slots, np.maximum(np.searchsorted(slots, minutes, "right") - 1, 0)


def _smooth_means(sizes: Floats, cycle: Floats, places: Any) -> Floats:
    """Estimate the mean size at each place in a cycle.

    The means' logs are written as cosines. Each octave of those is shrunk by the share of its power
    that the scatter between cycles explains, which is James and Stein's rule by blocks. So a sharp
    opening is kept, and a flat afternoon is smoothed, with no bandwidth to choose.
    """
    counts, rows = np.bincount(places), np.unique(cycle, return_inverse=True)[1]
    floor = 1e-2 * sizes.mean()
    sizes = np.minimum(
        sizes, _LARGEST * np.maximum(np.bincount(places, sizes) / counts, floor)[places]
    )
    means = np.maximum(np.bincount(places, sizes) / counts, floor)
    errors = _jackknife(sizes / means[places], rows, places)
    waves, noise = _cosines(np.log(means)), (np.abs(_cosines(errors)) ** 2).sum(axis=0)
    noise *= len(errors) / max(len(errors) - 1, 1)
    octaves = [1, *(2**k for k in range(3, len(means).bit_length() - 1)), len(waves)]
    for band in (slice(*edges) for edges in pairwise(octaves)):
        power = (np.abs(waves[band]) ** 2).sum()
        waves[band] *= max(1 - noise[band].sum() / max(power, 1e-300), 0)
    return np.exp(np.fft.irfft(waves)[: len(means)])


def _jackknife(ratios: Floats, rows: Any, places: Any) -> Floats:
    """Return what each cycle adds to the log of each place's mean, from leaving it out."""
    sums, shares = np.zeros((2, rows.max() + 1, places.max() + 1))
    weights = 1 / np.bincount(places)[places]
    np.add.at(sums, (rows, places), ratios * weights)
    np.add.at(shares, (rows, places), weights)
    rest = np.maximum(1 - shares, 1e-9)
    return np.asarray(-rest * np.log(np.maximum((1 - sums) / rest, 0.05)))


def _cosines(rows: Floats) -> Any:
    return np.fft.rfft(np.concatenate([rows, rows[..., ::-1]], axis=-1))


def _pause_sizes(nights: Floats, weekends: Floats, usual: float) -> tuple[float, float]:
    """Estimate the mean sizes, or zero where there is no such pause.

    The last bars foretell little of a pause, so its tails are fatter than theirs, and its mean
    size alone would understate it. It gets at least that of a normal law with its mean square.
    """

    def size(own: Floats, prior: float, weight: int) -> float:
        mean = (own.sum() + weight * prior) / (len(own) + weight)
        square = (2 / math.pi * (own**2).sum() + weight * prior**2) / (len(own) + weight)
        return max(float(mean), math.sqrt(square))

    night = size(nights, usual, 1)
    weekend = size(weekends, night, _NIGHTS_WORTH if len(nights) >= FEWEST_CYCLES else 1)
    return night * bool(len(nights)), weekend * bool(len(weekends))
