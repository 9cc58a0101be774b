"""Bringing the core's tracker up to the end of a series."""

from __future__ import annotations

import numpy as np

from hestoncore import _core
from hestoncore._base.types import Floats, Values
from hestoncore._data.series import PriceSeries
from hestoncore._models.catalogue import spec_of_values
from hestoncore._models.diffusion import native_diffusions
from hestoncore._models.figures import half_life
from hestoncore._models.params import measurements, native_models

#: A tracker's usual size: the draws that it follows, and the particles of each.
DRAWS, PARTICLES = 32, 1000
#: A series' last prices are replayed: at least this many, and this many of the variance's
#: half-lives.
_FEWEST_REPLAYED, _HALF_LIVES = 500, 12


def following(
    values: Values, series: PriceSeries, particles: int, seed: int, *, continuous: bool = False
) -> _core.Tracker:
    """Start where a series ends, with a filter for each set of values."""
    steps = _HALF_LIVES * half_life(np.median(values["kappa"])) / series.dt
    history = series[-int(np.clip(steps, _FEWEST_REPLAYED, 2**62)) :]
    if continuous:
        tracker = native_diffusions("heston", values, series.dt).tracker()
    else:
        tracker = _core.Tracker(native_models(values, series.dt), particles, seed)
    tracker.update(history.prices[0])
    return after(tracker, history)


def after(tracker: _core.Tracker, series: PriceSeries) -> _core.Tracker:
    """Return a copy that has taken a series, whose first price is the tracker's last."""
    return tracker.after(series.prices[1:], measured(tracker, series))


def measured(tracker: _core.Tracker, series: PriceSeries) -> dict[str, Floats]:
    """Compute what a tracker's models observe with each return of a series."""
    return measurements(series, spec_of_values(tracker.parameters))
