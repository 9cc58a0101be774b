"""Choosing the grid for a purpose."""

from __future__ import annotations

import numpy as np

from hestoncore import _core
from hestoncore._base.errors import ConvergenceWarning, warn
from hestoncore._market.series import PriceSeries
from hestoncore._model.params import Params, native_model, observations, spec_of

#: Enough for a guide or a starting point, whose errors the particle filter does not inherit.
COARSE = 1.0
#: For variance paths and jump probabilities.
MEDIUM = 1.5
#: Tried in turn, until the log-likelihood settles.
FINE = (3.0, 6.0, 12.0)
_TOLERANCE = 0.05


def guide_grid(depth: float) -> _core.Grid:
    """Go deeper than the likelihood needs, since a guide also covers unlikely variances."""
    return _core.Grid(COARSE, min(depth + 10, _core.max_depth))


def log_likelihood(series: PriceSeries, params: Params, v0: float | None = None) -> float:
    """Refine the grid until the log-likelihood settles, or warn that it did not."""
    model, data = native_model(params, series.dt, v0), observations(series, spec_of(params))
    depth = _core.choose_depth(data, model)
    previous = np.inf
    for resolution in FINE:
        densities = _core.grid_filter(data, model, _core.Grid(resolution, depth))["log_densities"]
        value = float(densities.sum())
        if depth == _core.max_depth:
            warn(
                f"the return {series.place(int(densities.argmin()))} is too extreme for these "
                "parameters to be integrated over; the log-likelihood is only a lower bound",
                ConvergenceWarning,
            )
            return value
        # The error falls as the square of the spacing, so it is a third of the last change.
        error, previous = abs(value - previous) / 3, value
        if error < _TOLERANCE:
            return value
    warn(f"the finest grid leaves the log-likelihood uncertain by {error:.2g}", ConvergenceWarning)
    return value
