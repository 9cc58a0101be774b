"""The C++ kernels on plain arrays, for a sampler loop of your own.

`hestoncore.reference` has the same functions in NumPy. Equation numbers are those of Gruszka and
Szwabiński, "Parameter estimation of the Heston volatility model with jumps in the asset prices".
"""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hestoncore import _checks, _core
from hestoncore._checks import Floats
from hestoncore._errors import InputError
from hestoncore._kernel_types import (
    RESAMPLERS,
    DriftBelief,
    Filtered,
    JumpProposal,
    LeverageBelief,
    MeanPath,
    VarianceBelief,
)
from hestoncore._params import Params, native_model

__all__ = [
    "DriftBelief",
    "Filtered",
    "JumpProposal",
    "LeverageBelief",
    "MeanPath",
    "VarianceBelief",
    "mean_path_filter",
    "particle_filter",
    "resample_connected",
    "resample_multinomial",
    "resample_stratified",
    "resample_systematic",
    "update_drift",
    "update_leverage",
    "update_variance",
]

_Record = TypeVar("_Record")


def particle_filter(
    log_returns: ArrayLike,
    params: Params,
    *,
    dt: float,
    seed: int,
    v0: float | None = None,
    particles: int = 1000,
    resampler: str = "connected",
    resample_below: float = 1.0,
    auxiliary: bool = False,
    threads: int | None = None,
) -> Filtered:
    """Run the plain particle filter on log returns that are `dt` years apart.

    The options are those of `hestoncore.particle_filter`.
    """
    return Filtered(
        *_core.particle_filter(
            _checks.array("log_returns", log_returns),
            native_model(params, dt, v0),
            _filter_settings(particles, resampler, seed, resample_below, auxiliary),
            _checks.threads(threads),
        )
    )


def mean_path_filter(
    ratios: ArrayLike,
    params: Params,
    *,
    dt: float,
    seed: int,
    jumps: JumpProposal | None = None,
    particles: int = 1000,
    threads: int | None = None,
) -> MeanPath:
    """Run the paper's filter (60-84) on price ratios that are `dt` years apart.

    `jumps` turns on jump particles. The jump parameters in `params` are not used.
    """
    return MeanPath(
        *_core.mean_path_filter(
            _checks.array("ratios", ratios),
            native_model(params, dt),
            (0, 0, 0) if jumps is None else _record("jumps", jumps, JumpProposal),
            _checks.integer("particles", particles, 2, _core.max_particles),
            _checks.seed(seed),
            _checks.threads(threads),
        )
    )


def resample_connected(values: ArrayLike, weights: ArrayLike, uniforms: ArrayLike) -> Floats:
    """Draw one new value for each uniform in [0, 1], by inverting the connected CDF (72).

    The gap between neighbouring values carries half of each one's weight, spread evenly, and the
    outermost values give all of theirs. Nothing needs to be sorted or normalised.
    """
    return _core.connected_quantiles(
        _checks.array("values", values),
        _checks.array("weights", weights),
        _checks.array("uniforms", uniforms),
    )


def resample_systematic(weights: ArrayLike, uniform: float) -> NDArray[np.int64]:
    """Choose N ancestors at the points (j + `uniform`) / N."""
    weights = _checks.array("weights", weights)
    return resample_stratified(weights, np.full(len(weights), _checks.number("uniform", uniform)))


def resample_stratified(weights: ArrayLike, uniforms: ArrayLike) -> NDArray[np.int64]:
    """Choose one ancestor for each of M uniforms, at the points (j + `uniforms[j]`) / M."""
    uniforms = _checks.probabilities("uniforms", uniforms)
    return resample_multinomial(weights, (np.arange(len(uniforms)) + uniforms) / len(uniforms))


def resample_multinomial(weights: ArrayLike, uniforms: ArrayLike) -> NDArray[np.int64]:
    """Choose one ancestor for each uniform in [0, 1]. A weight of zero is never chosen."""
    return _core.ancestors(_checks.array("weights", weights), _checks.array("uniforms", uniforms))


def update_drift(
    prior: DriftBelief, ratios: ArrayLike, variance: ArrayLike, *, dt: float
) -> DriftBelief:
    """Regress n price ratios for the drift (11-21), given the n + 1 variances around them."""
    return DriftBelief(
        *_core.update_drift(
            _record("prior", prior, DriftBelief),
            _checks.array("ratios", ratios),
            _checks.array("variance", variance),
            _checks.number("dt", dt),
        )
    )


def update_variance(prior: VarianceBelief, variance: ArrayLike, *, dt: float) -> VarianceBelief:
    """Regress each variance on the one before, for kappa, theta and sigma (24-44)."""
    (level, persistence), ((a, b), (c, d)), shape, scale = _core.update_variance(
        _record("prior", prior, VarianceBelief),
        _checks.array("variance", variance),
        _checks.number("dt", dt),
    )
    return VarianceBelief((level, persistence), ((a, b), (c, d)), shape, scale)


def update_leverage(
    prior: LeverageBelief,
    ratios: ArrayLike,
    variance: ArrayLike,
    *,
    dt: float,
    mu: float,
    kappa: float,
    theta: float,
) -> LeverageBelief:
    """Regress the variance's residuals on those of n price ratios, for rho (45-57)."""
    return LeverageBelief(
        *_core.update_leverage(
            _record("prior", prior, LeverageBelief),
            _checks.array("ratios", ratios),
            _checks.array("variance", variance),
            _checks.number("dt", dt),
            _checks.number("mu", mu),
            _checks.number("kappa", kappa),
            _checks.number("theta", theta),
        )
    )


def _filter_settings(
    particles: int, resampler: str, seed: int, resample_below: float, auxiliary: bool
) -> _core.FilterSettings:
    return _core.FilterSettings(
        _checks.integer("particles", particles, 2, _core.max_particles),
        _core.Resampler[_checks.choice("resampler", resampler, RESAMPLERS)],
        _checks.seed(seed),
        _checks.number("resample_below", resample_below),
        bool(auxiliary),
    )


def _record(name: str, value: _Record, kind: type[_Record]) -> _Record:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, but is a {type(value).__name__}")
    return value
