"""The regressions in NumPy. Equation numbers are those of Gruszka and Szwabiński."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._model.kernel_types import DriftBelief, LeverageBelief, VarianceBelief


def update_drift(
    prior: DriftBelief, ratios: ArrayLike, variance: ArrayLike, *, dt: float
) -> DriftBelief:
    """See `hestoncore.kernels.update_drift`."""
    before, _, per_sd = _steps(variance, dt)
    x, y = per_sd, _ratios(ratios, before) * per_sd  # (17), (18)
    precision = x @ x + prior.precision  # (19)
    mean = (prior.precision * prior.mean + x @ y) / precision  # (20)
    return DriftBelief(float(mean), float(precision))


def update_variance(prior: VarianceBelief, variance: ArrayLike, *, dt: float) -> VarianceBelief:
    """See `hestoncore.kernels.update_variance`."""
    before, after, per_sd = _steps(variance, dt)
    x, y = np.column_stack([per_sd, before * per_sd]), after * per_sd  # (30)-(34)
    prior_precision = np.array(prior.precision)
    precision = x.T @ x + prior_precision  # (36)
    mean = np.linalg.solve(precision, prior_precision @ prior.mean + x.T @ y)  # (37)
    residuals, move = y - x @ mean, mean - prior.mean
    squares = residuals @ residuals + move @ prior_precision @ move  # (44), without cancellation
    (a, b), (c, d) = precision.tolist()
    return VarianceBelief(
        (float(mean[0]), float(mean[1])),
        ((a, b), (c, d)),
        prior.shape + len(y) / 2,  # (43)
        float(prior.scale + squares / 2),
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
    """See `hestoncore.kernels.update_leverage`."""
    before, after, per_sd = _steps(variance, dt)
    x = (_ratios(ratios, before) - 1 - mu * dt) * per_sd  # (45)
    y = (after - before - kappa * (theta - before) * dt) * per_sd  # (46)
    precision = x @ x + prior.precision  # (55)
    mean = (x @ y + prior.mean * prior.precision) / precision  # (54)
    residuals = y - x * (x @ y / (x @ x) if x.any() else 0)
    scale = prior.scale + residuals @ residuals / 2  # (57)
    return LeverageBelief(float(mean), float(precision), prior.shape + len(y) / 2, float(scale))


def _steps(variance: ArrayLike, dt: float) -> tuple[Floats, Floats, Floats]:
    v = checks.array("variance", variance)
    checks.each("variance", v, v > 0, "positive and finite")
    if len(v) < 2:
        raise InputError(f"variance must hold at least 2 values, but holds {len(v)}")
    return v[:-1], v[1:], 1 / np.sqrt(v[:-1] * checks.positive("dt", dt))


def _ratios(ratios: ArrayLike, before: Floats) -> Floats:
    r = checks.array("ratios", ratios)
    if len(r) != len(before):
        raise InputError(
            "variance must have one more entry than ratios: "
            f"expected {len(r) + 1}, but got {len(before) + 1}"
        )
    return checks.each("ratios", r, r > 0, "positive and finite")
