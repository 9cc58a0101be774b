"""Maximum likelihood on the grid, with standard errors from the observed information."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hestoncore import _checks, _grid
from hestoncore._checks import Floats
from hestoncore._errors import ConvergenceWarning, InputError, warn
from hestoncore._mode import Surface, climb, find_modes
from hestoncore._params import MODELS, NAMES, Params
from hestoncore._screening import fittable
from hestoncore._space import Space

if TYPE_CHECKING:
    import pandas as pd

#: What is left of the default priors: only enough to keep a flat direction from running away.
_PULL = 1e-3
#: A maximum this many prior standard deviations out is on the edge of the parameter's range.
_EDGE = 4.5


@dataclass(frozen=True, eq=False, kw_only=True)
class MaximumLikelihood:
    """The result of `maximum_likelihood`.

    Attributes
    ----------
    params, log_likelihood
        The maximum, and its height.
    standard_errors
        By name, for the free parameters. Infinite where the likelihood gives no curvature.
    converged
        Whether the maximum is a peak inside the parameters' range.
    dt
        Years per step.
    """

    params: Params
    log_likelihood: float
    standard_errors: Mapping[str, float]
    converged: bool
    dt: float

    def summary(self) -> pd.DataFrame:
        """Tabulate the free parameters' estimates and standard errors."""
        import pandas as pd

        estimates = {name: getattr(self.params, name) for name in self.standard_errors}
        return pd.DataFrame({"estimate": estimates, "standard_error": dict(self.standard_errors)})


def maximum_likelihood(
    prices: ArrayLike,
    *,
    model: str = "heston",
    dt: float | None = None,
    fixed: Mapping[str, float] | None = None,
    threads: int | None = None,
) -> MaximumLikelihood:
    """Maximise the likelihood, which is computed by quadrature and so has no noise.

    Parameters
    ----------
    prices, model, dt, threads
        As for `fit`.
    fixed
        Values to hold, by parameter name.

    Warns
    -----
    ConvergenceWarning
        If the likelihood is flat in some parameter, or highest at the edge of its range.
    """
    _checks.choice("model", model, MODELS)
    if not isinstance(fixed, Mapping | None):
        raise InputError(f"fixed must map parameter names to numbers, but is {fixed!r}")
    values = {name: _checks.number(name, value) for name, value in (fixed or {}).items()}
    series = fittable(prices, dt)[0]
    space = Space.build(model, values, series)
    surface = Surface(series, space, _checks.threads(threads))
    point, errors, doubts = np.zeros(0), np.zeros(0), []
    if space.axes:
        starts = [mode.point for mode in find_modes(surface)]
        surface.resolution = _grid.FINE[0]
        peaks = [climb(surface, start, pull=_PULL, tolerance=1e-3) for start in starts]
        peak = max(peaks, key=lambda mode: mode.log_density)
        point = peak.point
        errors, rise = _standard_errors(surface, point, peak.covariance)
        if flat := [n for n, error in zip(space.axes, errors, strict=True) if np.isinf(error)]:
            doubts.append(f"the likelihood has no peak in {', '.join(flat)}")
        elif rise > 0.1:
            doubts.append(f"the search stopped about {rise:.2g} short of the maximum")
    for doubt in doubts:
        warn(f"{doubt}; fix some parameters, or use hestoncore.fit", ConvergenceWarning)
    return MaximumLikelihood(
        params=space.params(point),
        log_likelihood=_grid.log_likelihood(series, surface.model(point)),
        standard_errors=dict(zip(space.axes, errors.tolist(), strict=True)),
        converged=not doubts,
        dt=series.dt,
    )


def _standard_errors(surface: Surface, point: Floats, guess: Floats) -> tuple[Floats, float]:
    """Return them in the parameters' own units, and the gain that a Newton step would promise."""
    space, d = surface.space, len(point)
    # Central differences, a third of a standard error long, along the guess's principal axes.
    variances, axes = np.linalg.eigh(guess)
    steps = (axes * np.minimum(np.sqrt(variances) / 3, 0.3)).T
    pairs = list(combinations(range(d), 2))
    offsets = np.array([*steps, *(steps[i] + steps[j] for i, j in pairs)])
    up, down = (surface.log_densities(point + side * offsets).sum(axis=1) for side in (1, -1))
    bends = np.nan_to_num(2 * surface.log_densities(point[None]).sum() - up - down, posinf=1e6)
    information = np.diag(bends[:d])
    for (i, j), bend in zip(pairs, bends[d:], strict=True):
        information[i, j] = information[j, i] = (bend - bends[i] - bends[j]) / 2
    curvatures, directions = np.linalg.eigh(information)
    inverse = (directions / np.maximum(curvatures, 1e-9)) @ directions.T
    spread = np.sqrt(np.diag(steps.T @ inverse @ steps))
    gradient = np.nan_to_num(up - down)[:d] / 2

    columns = [NAMES.index(name) for name in space.axes]
    slopes = (space.rows(point + 1e-4) - space.rows(point - 1e-4))[columns] / 2e-4
    unbounded = (spread > 10) | ((np.abs(point) > _EDGE) & (spread > 1))
    return np.where(unbounded, np.inf, slopes * spread), float(gradient @ inverse @ gradient / 2)
