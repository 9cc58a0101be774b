"""Joining fits into a book's state, at a row of their prices."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.build import build_info
from hestoncore._base.errors import InputError
from hestoncore._book.copula import dependence, twins
from hestoncore._book.state import BookState
from hestoncore._book.timeline import Timeline
from hestoncore._fit import filtered
from hestoncore._fit.posterior import Posterior
from hestoncore._market.panel import SCORE, Panel, Zones, joined, label_of, last_rows
from hestoncore._market.series import PriceSeries
from hestoncore._risk import tracking
from hestoncore._risk.fitted import tracker_at_end

#: For each of an asset's draws. A book has many trackers, and their errors average out.
_PARTICLES = 256
#: Time steps may differ by this factor, as a coin's day does from a share's.
_LIKE_STEPS = 2


def common_step(steps: Mapping[Any, float]) -> float:
    """Return the shortest of the assets' time steps, if they are alike."""
    short, long = min(steps, key=steps.__getitem__), max(steps, key=steps.__getitem__)
    if steps[long] > _LIKE_STEPS * steps[short]:
        raise InputError(
            f"a book needs one time step, but that of {short!r} is 1/{1 / steps[short]:,.6g} year "
            f"and that of {long!r} is 1/{1 / steps[long]:,.6g}; resample the prices"
        )
    return steps[short]


def in_threads(work: Any, items: Any, threads: int) -> list[Any]:
    """Map a function that spends its time in the core."""
    workers = ThreadPoolExecutor(threads or build_info().threads)
    try:
        return list(workers.map(work, items))
    finally:
        workers.shutdown(cancel_futures=True)


def scored_rows(fits: Mapping[Any, Posterior], dt: float, clock: str, threads: int) -> Panel:
    """Line up the fits' prices, with each return's normal score as a column."""

    def scored(fit: Posterior) -> PriceSeries:
        scores = np.append(np.nan, fit.for_every_return(filtered.residuals(fit), np.nan))
        columns = {k: x for k, x in fit.series.columns.items() if k != "time"}
        return replace(fit.series, columns={**columns, SCORE: scores})

    return joined(
        dict(zip(fits, in_threads(scored, fits.values(), threads), strict=True)), dt, clock
    )


def tracker_at(fit: Posterior, fitted: Floats, later: Panel, seed: int) -> _core.Tracker:
    """Follow a fit to a row of the book, where `fitted` has its prices up to there, or NaN.

    If the fit ends before that row, `later` has the asset's steps from the fit's last price on.
    """
    spare = len(fit.series.prices) - int((~np.isnan(fitted)).sum())
    tracker = tracker_at_end(fit, tracking.DRAWS, _PARTICLES, seed, spare)
    tracker.reader = tracker.reader.at(later.close[0, 0])
    if len(later) == 1:
        return tracker
    return tracking.after(tracker, later[1:].without(SCORE).series(0, fit.series.dt))


def state_at(
    trackers: Mapping[Any, _core.Tracker],
    rows: Panel,
    cut: int,
    fixed: Mapping[str, float],
    dt: float,
    seed: int,
    zones: Zones,
) -> BookState:
    """Estimate the copula on all the rows, and follow it as far as the trackers: `cut` rows."""
    names, timeline = tuple(trackers), Timeline.at_end_of(rows, dt, zones)
    scores, returns, spans = _paired(rows, timeline)
    pairs = twins.find_twins(returns)
    copula = dependence.estimate(twins.twin_scores(scores, returns, spans, pairs), names, cut)
    core = _core.Book(list(map(str, names)), list(trackers.values()), copula, pairs, dict(fixed))
    fitted = None if rows.dates is None else label_of(rows, -1)
    return BookState(names, core, timeline.back_to(rows[:cut]), seed, dt, fitted)


def _paired(rows: Panel, timeline: Timeline) -> tuple[Floats, Floats, Floats]:
    """Return the scores that span few steps, their log returns for one step, and those spans."""
    scores, is_priced = rows.column(SCORE), ~np.isnan(rows.close)
    is_first = is_priced & (np.cumsum(is_priced, axis=0) == 1)
    logs = np.where(is_first | ~np.isnan(scores), np.log(rows.close), np.nan)
    before = np.vstack([np.zeros((1, logs.shape[1]), int), last_rows(logs)[:-1].clip(0)])
    # The steps that have passed for each asset, which stand still while its market rests.
    passed = np.cumsum(~timeline.closed(rows), axis=0)
    spans: Floats = (passed - np.take_along_axis(passed, before, axis=0)).clip(1).astype(float)
    scores = np.where(spans - 1 <= _core.most_missing_paired, scores, np.nan)
    returns = (logs - np.take_along_axis(logs, before, axis=0)) / np.sqrt(spans)
    return scores, np.where(np.isnan(scores), np.nan, returns), spans
