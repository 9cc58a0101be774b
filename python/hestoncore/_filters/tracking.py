"""Bringing the core's tracker up to the end of a series."""

from __future__ import annotations

import numpy as np

from hestoncore import _core
from hestoncore._base.types import Values
from hestoncore._data.series import PriceSeries
from hestoncore._data.steps import read
from hestoncore._models.diffusion import native_diffusions
from hestoncore._models.figures import half_life
from hestoncore._models.params import native_models

#: A tracker's usual size: the draws that it follows, and the particles of each.
DRAWS, PARTICLES = 32, 1000
#: A series' last prices are replayed: at least this many, and this many of the variance's
#: half-lives.
_FEWEST_REPLAYED, _HALF_LIVES = 500, 12


def following(
    values: Values,
    series: PriceSeries,
    particles: int,
    seed: int,
    *,
    continuous: bool = False,
    skips_unchanged: bool = False,
) -> _core.Tracker:
    """Start where a series ends, with a filter for each set of values."""
    steps = _HALF_LIVES * half_life(np.median(values["kappa"])) / series.dt
    first = max(len(series.prices) - int(np.clip(steps, _FEWEST_REPLAYED, 2**62)), 0)
    if continuous:
        tracker = native_diffusions("heston", values, series.dt).tracker()
    else:
        tracker = _core.Tracker(native_models(values, series.dt), particles, seed)
    # The filters forget the early rows, but the reader must have seen them all.
    reader = _core.StepReader(tracker.reader.parts, skips_unchanged)
    tracker.reader = read(reader, series[: first + 1])[0]
    return after(tracker, series[first + 1 :])


def after(tracker: _core.Tracker, rows: PriceSeries) -> _core.Tracker:
    """Return a copy that has taken further rows."""
    return tracker.after(rows.prices, rows.columns)
