"""Maximum likelihood by quadrature, with standard errors from the observed information."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import ConvergenceWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._fit.estimators.preparing import series_to_fit
from hestoncore._fit.estimators.registry import choose_method
from hestoncore._fit.likelihoods.continuous import NodeSurface
from hestoncore._fit.likelihoods.discrete import GridSurface
from hestoncore._fit.likelihoods.surface import Surface
from hestoncore._model.catalogue import USUAL_BETA, discrete_spec, says_nothing
from hestoncore._model.diffusion import in_continuous_time
from hestoncore._model.factor_space import FactorSpace
from hestoncore._model.filters import grid, nodes
from hestoncore._model.informed import completed, with_part
from hestoncore._model.params import NOT_NUMBERS, Params
from hestoncore._model.space import discrete_space
from hestoncore._sampler.modes import LOG_MASS_RANGE, climb

#: What is left of the default priors: only enough to keep a flat direction from running away.
_PRIOR_POWER = 1e-3
#: A maximum this many prior standard deviations out is on the edge of the parameter's range.
_EDGE = 4.5
#: Coarser nodes leave ripples that spoil second differences.
_NODES = nodes.Quadrature(1.5, 24)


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
        estimates = {name: getattr(self.params, name) for name in self.standard_errors}
        return pd.DataFrame({"estimate": estimates, "standard_error": dict(self.standard_errors)})


def maximum_likelihood(
    prices: ArrayLike,
    *,
    model: str = "heston",
    method: str = "discrete",
    dt: float | None = None,
    events: Any = None,
    fixed: Mapping[str, float] | None = None,
    threads: int | None = None,
) -> MaximumLikelihood:
    """Maximise the likelihood, which is computed by quadrature and so has no noise.

    Parameters
    ----------
    prices, model, dt, events, threads
        As for `fit`.
    method
        "continuous" for the Heston or Bates model in continuous time.
    fixed
        Values to hold, by parameter name.

    Warns
    -----
    ConvergenceWarning
        If the likelihood is flat in some parameter, or highest at the edge of its range.
    """
    model = with_part(model, "events", events)
    spec, continuous = discrete_spec(model), in_continuous_time(method)
    if continuous:
        choose_method(model, "continuous")
    if not isinstance(fixed, Mapping | None):
        raise InputError(f"fixed must map parameter names to numbers, but is {fixed!r}")
    values = {
        name: checks.number(name, x)
        for name, x in (fixed or {}).items()
        if name not in NOT_NUMBERS and not (x is None and says_nothing(name, x))
    }
    series = series_to_fit(prices, dt, spec.name, events, fixed).series
    surface: Surface
    if continuous:
        if values.get("beta", USUAL_BETA) != USUAL_BETA:
            raise InputError(f"beta is {USUAL_BETA} here; for another, use hestoncore.fit")
        factor = FactorSpace.for_factors(model, 1, values, spec.scale(series))
        surface = NodeSurface(series, factor, checks.threads(threads))
    else:
        surface = GridSurface(
            series, discrete_space(model, values, series), checks.threads(threads)
        )
    space = surface.space
    point, errors, doubts = np.zeros(0), np.zeros(0), []
    if space.axes:
        modes = surface.find_modes(np.random.default_rng(0))
        starts = np.array(
            [x.point for x in modes if x.log_mass > modes[0].log_mass - LOG_MASS_RANGE / 2]
        )
        _sharpen(surface, starts[0])
        peak = climb(surface.log_densities, starts, prior_power=_PRIOR_POWER, tolerance=1e-3)[0]
        point = peak.point
        errors, rise = _standard_errors(surface, point, peak.covariance)
        if flat := [n for n, error in zip(space.axes, errors, strict=True) if np.isinf(error)]:
            doubts.append(f"the likelihood has no peak in {', '.join(flat)}")
        elif rise > 0.1:
            doubts.append(f"the search stopped about {rise:.2g} short of the maximum")
    for doubt in doubts:
        warn(f"{doubt}; fix some parameters, or use hestoncore.fit", ConvergenceWarning)
    params = completed(space.params(point), series.timetable)
    return MaximumLikelihood(
        params=params,
        log_likelihood=(nodes if continuous else grid).log_likelihood(series, params),
        standard_errors=dict(zip(space.axes, errors.tolist(), strict=True)),
        converged=not doubts,
        dt=series.dt,
    )


def _sharpen(surface: Surface, point: Floats) -> None:
    """Make the quadrature fine enough for differences near a point."""
    if isinstance(surface, GridSurface):
        surface.resolution = grid.FINE[0]
        surface.depth = max(surface.depth, _core.choose_depth(surface.data, surface.model(point)))
    else:
        surface.resolution = max(surface.resolution, _NODES.resolution)
        surface.depth = max(surface.depth, _NODES.depth)
        surface.prepare(point)


def _standard_errors(surface: Surface, point: Floats, guess: Floats) -> tuple[Floats, float]:
    """Return them in the parameters' own units, and the gain that a Newton step predicts."""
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
    errors = np.sqrt(np.diag(steps.T @ inverse @ steps))
    gradient = np.nan_to_num(up - down)[:d] / 2

    above, below = space.at(point + 1e-4), space.at(point - 1e-4)
    slopes = np.array([above[name] - below[name] for name in space.axes]) / 2e-4
    unbounded = (errors > 10) | ((np.abs(point) > _EDGE) & (errors > 1))
    return np.where(unbounded, np.inf, slopes * errors), float(gradient @ inverse @ gradient / 2)
