"""The C++ kernels on plain arrays, for a sampler loop of your own.

`hestoncore.reference` has the same functions in NumPy. Equation numbers are those of Gruszka and
Szwabiński, "Parameter estimation of the Heston volatility model with jumps in the asset prices".
"""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._model.kernel_types import (
    DriftBelief,
    Filtered,
    JumpProposal,
    LeverageBelief,
    MeanPath,
    VarianceBelief,
    filter_settings,
)
from hestoncore._model.params import Params, native_model, native_models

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
        **_core.particle_filter(
            _core.Observations(checks.array("log_returns", log_returns), {}),
            native_model(params, dt, v0),
            filter_settings(particles, resampler, seed, resample_below, auxiliary),
            checks.threads(threads),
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
        **_core.mean_path_filter(
            checks.array("ratios", ratios),
            native_model(params, dt),
            JumpProposal(0, 0, 0) if jumps is None else _record("jumps", jumps, JumpProposal),
            checks.integer("particles", particles, 2, _core.max_particles),
            checks.seed(seed),
            checks.threads(threads),
        )
    )


def resample_connected(values: ArrayLike, weights: ArrayLike, uniforms: ArrayLike) -> Floats:
    """Draw one new value for each uniform in [0, 1], by inverting the connected CDF (72).

    The gap between neighbouring values carries half of each one's weight, spread evenly, and the
    outermost values give all of theirs. Nothing needs to be sorted or normalised.
    """
    return _core.connected_quantiles(
        checks.array("values", values),
        checks.array("weights", weights),
        checks.array("uniforms", uniforms),
    )


def resample_systematic(weights: ArrayLike, uniform: float) -> NDArray[np.int64]:
    """Choose N ancestors at the points (j + `uniform`) / N."""
    weights = checks.array("weights", weights)
    return resample_stratified(weights, np.full(len(weights), checks.number("uniform", uniform)))


def resample_stratified(weights: ArrayLike, uniforms: ArrayLike) -> NDArray[np.int64]:
    """Choose one ancestor for each of M uniforms, at the points (j + `uniforms[j]`) / M."""
    uniforms = checks.probabilities("uniforms", uniforms)
    return resample_multinomial(weights, (np.arange(len(uniforms)) + uniforms) / len(uniforms))


def resample_multinomial(weights: ArrayLike, uniforms: ArrayLike) -> NDArray[np.int64]:
    """Choose one ancestor for each uniform in [0, 1]. A weight of zero is never chosen."""
    return _core.ancestors(checks.array("weights", weights), checks.array("uniforms", uniforms))


def update_drift(
    prior: DriftBelief, ratios: ArrayLike, variance: ArrayLike, *, dt: float
) -> DriftBelief:
    """Regress n price ratios for the drift (11-21), given the n + 1 variances around them."""
    return DriftBelief(
        **_core.update_drift(
            _record("prior", prior, DriftBelief),
            checks.array("ratios", ratios),
            checks.array("variance", variance),
            checks.number("dt", dt),
        )
    )


def update_variance(prior: VarianceBelief, variance: ArrayLike, *, dt: float) -> VarianceBelief:
    """Regress each variance on the one before, for kappa, theta and sigma (24-44)."""
    return VarianceBelief(
        **_core.update_variance(
            _record("prior", prior, VarianceBelief),
            checks.array("variance", variance),
            checks.number("dt", dt),
        )
    )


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
    known = {"mu": mu, "kappa": kappa, "theta": theta}
    known = {name: checks.number(name, value) for name, value in known.items()}
    return LeverageBelief(
        **_core.update_leverage(
            _record("prior", prior, LeverageBelief),
            checks.array("ratios", ratios),
            checks.array("variance", variance),
            native_models(known, checks.number("dt", dt)),
        )
    )


def _record(name: str, value: _Record, kind: type[_Record]) -> _Record:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, but is a {type(value).__name__}")
    return value
