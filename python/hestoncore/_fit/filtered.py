"""What takes a further run of a filter over a fit's prices. Each is computed when first needed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._fit import departure
from hestoncore._fit.estimators.continuous import MOST_RETURNS
from hestoncore._fit.estimators.estimate import Estimate
from hestoncore._fit.estimators.registry import METHODS
from hestoncore._fit.posterior import Posterior
from hestoncore._market.series import PriceSeries
from hestoncore._model.catalogue import Form, factor_count, has_continuous_form
from hestoncore._model.diffusion import native_diffusion
from hestoncore._model.draws import spaced
from hestoncore._model.filters.nodes import Quadrature
from hestoncore._model.filters.smoothing import Paths, residuals_on_grid, scores_on_grid
from hestoncore._model.params import Params, observations
from hestoncore._risk import tracking
from hestoncore._risk.fitted import tracker_at_end
from hestoncore._risk.prediction import Ensemble

_Value = TypeVar("_Value")


def _kept(compute: Callable[[Posterior], _Value]) -> Callable[[Posterior], _Value]:
    """Remember the result for as long as the fit lives."""
    results: WeakKeyDictionary[Posterior, _Value] = WeakKeyDictionary()

    @wraps(compute)
    def kept(fit: Posterior) -> _Value:
        if fit not in results:
            results[fit] = compute(fit)
        return results[fit]

    return kept


def with_paths(fit: Posterior, threads: int) -> Estimate:
    """Smooth the `fitted` returns, and give the paths an entry for every return."""
    found = METHODS[fit.method].smooth(fit.fitted, fit.model, fit.estimate, fit.seed, threads)
    if found.paths is None or not fit.skips_unchanged:
        return found
    return replace(found, paths=found.paths.spread(fit.is_fitted))


@_kept
def smoothed(fit: Posterior) -> Estimate:
    """Return the estimate with its paths. It lacks them after Ctrl-C, or as a lighter member."""
    return fit.estimate if fit.estimate.paths is not None else with_paths(fit, 0)


def paths(fit: Posterior) -> Paths:
    """Return the variance and the jumps, given all the data."""
    found = smoothed(fit).paths
    assert found is not None
    return found


@_kept
def residuals(fit: Posterior) -> Floats:
    """Return each scored return's normal score under its one-step forecast."""
    if len(fit.members) > 1:
        weights = np.array([[weight] for weight, _ in fit.members])
        scores = np.array([residuals(member) for _, member in fit.members])
        # The nearer tail keeps its precision.
        side = np.where(scores[0] < 0, 1, -1)
        tail = (weights * _core.normal_cdf(side * scores)).sum(axis=0)
        return np.asarray(side * _core.normal_quantile(tail.clip(1e-299, 1 - 1e-16)))
    if fit.continuous_time and (own := paths(fit).residuals) is not None:
        return own
    return _on_grid(residuals_on_grid, fit)


@_kept
def scores(fit: Posterior) -> Floats:
    """Return each scored return's log density under that forecast, at the mean parameters."""
    if fit.members:
        return np.asarray(np.logaddexp.reduce([np.log(w) + scores(x) for w, x in fit.members]))
    if fit.form is Form.STEPS:
        return _on_grid(scores_on_grid, fit)
    if fit.form is Form.INTRADAY:
        raise InputError(f"a fit by {fit.method!r} has no one-step forecasts to score")
    data, model = observations(fit.fitted, fit.spec), native_diffusion(fit.params, fit.series.dt)
    particles = 0 if factor_count(fit.draws) <= 2 else 20_000
    settings = Quadrature(1, fit.estimate.depth + 10).settings(particles)
    return model.log_densities(data, settings, len(fit.fitted.prices) - 1, 1).ravel()


def _on_grid(run: Callable[[PriceSeries, Params, float], Floats], fit: Posterior) -> Floats:
    return run(fit.fitted, Params(**fit.means), fit.estimate.depth)[fit.is_scored[fit.is_fitted]]


@_kept
def shifts(fit: Posterior) -> dict[str, float]:
    """Say how far continuous time would move each parameter, where it has the same model."""
    if fit.space is None or not _has_twin(fit):
        return {}
    return departure.shifts(fit.fitted, fit.space, fit.draws)


def quick_shifts(fit: Posterior) -> dict[str, float]:
    """Say the same, quickly and roughly."""
    if fit.space is None or not _has_twin(fit):
        return {}
    return departure.quick_shifts(fit.fitted, fit.space, fit.draws)


def _has_twin(fit: Posterior) -> bool:
    is_short = len(fit.series.prices) <= MOST_RETURNS + 1
    return fit.form is Form.STEPS and has_continuous_form(fit.model) and is_short


def end_of(posterior: Posterior, seed: int) -> _core.Tracker | Ensemble:
    """Return the state in which a fit's prices leave the model."""
    series = posterior.series
    if posterior.can_be_tracked:
        return tracker_at_end(posterior, tracking.DRAWS, tracking.PARTICLES, seed)
    states = smoothed(posterior).last_states
    assert states is not None
    values = spaced(posterior.draws, len(states))
    return Ensemble(posterior.model, values, states, series.dt, float(series.prices[-1]))
