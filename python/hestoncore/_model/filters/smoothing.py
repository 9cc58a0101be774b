"""The variance and the jumps behind each return, given all of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base.arrays import Floats, Values
from hestoncore._market.series import PriceSeries
from hestoncore._model.catalogue import spec_of_values
from hestoncore._model.draws import typical
from hestoncore._model.filters import grid
from hestoncore._model.params import Params, native_model, native_models, observations, spec_of

#: The probabilities of the variance's bands.
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True, eq=False)
class Paths:
    """One entry per return. `bands` has a row for each of `LEVELS`."""

    variance: Floats
    bands: Floats
    jump_probability: Floats
    jump_size: Floats
    #: None leaves them to the grid.
    residuals: Floats | None = None
    #: In continuous time, a row per factor.
    instantaneous: Floats | None = None
    integrated: Floats | None = None

    def spread(self, is_fitted: NDArray[np.bool_]) -> Paths:
        """Put in the returns that were left out. They have the last variance, and no jump."""
        steps = np.maximum(np.cumsum(is_fitted) - 1, 0)
        return Paths(
            self.variance[steps],
            self.bands[:, steps],
            self.jump_probability[steps] * is_fitted,
            np.where(is_fitted, self.jump_size[steps], 0),
        )


def smooth_on_grid(series: PriceSeries, draws: Values, depth: float, threads: int) -> Paths:
    """Average backward smoothing over typical draws of the parameters."""
    models = native_models(typical(draws, 6), series.dt)
    data = observations(series, spec_of_values(draws))
    return Paths(**_core.smooth(data, models, LEVELS, _core.Grid(grid.COARSE, depth), threads))


def residuals_on_grid(series: PriceSeries, params: Params, depth: float) -> Floats:
    """Return each return's normal score under its one-step forecast."""
    return _core.residuals(*_forecasting(series, params, depth))


def scores_on_grid(series: PriceSeries, params: Params, depth: float) -> Floats:
    """Return each return's log density under it."""
    return _core.return_scores(*_forecasting(series, params, depth))


def _forecasting(
    series: PriceSeries, params: Params, depth: float
) -> tuple[_core.Observations, _core.Models, _core.Grid]:
    data, model = observations(series, spec_of(params)), native_model(params, series.dt)
    return data, model, _core.Grid(grid.MEDIUM, min(depth + 10, _core.max_depth))
