"""The resamplers in NumPy."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError


def resample_connected(values: ArrayLike, weights: ArrayLike, uniforms: ArrayLike) -> Floats:
    """See `hestoncore.kernels.resample_connected`."""
    x, w = checks.array("values", values), _weights(weights)
    checks.each("values", x, np.isfinite(x), "finite")
    if len(w) != len(x):
        raise InputError(
            f"weights must have one entry per value: expected {len(x)}, but got {len(w)}"
        )
    order = np.argsort(x, kind="stable")
    return invert_connected(x[order], w[order], checks.probabilities("uniforms", uniforms))


def resample_systematic(weights: ArrayLike, uniform: float) -> NDArray[np.int64]:
    """See `hestoncore.kernels.resample_systematic`."""
    w = _weights(weights)
    return resample_stratified(w, np.full(len(w), checks.number("uniform", uniform)))


def resample_stratified(weights: ArrayLike, uniforms: ArrayLike) -> NDArray[np.int64]:
    """See `hestoncore.kernels.resample_stratified`."""
    u = checks.probabilities("uniforms", uniforms)
    return invert_steps(_weights(weights), (np.arange(len(u)) + u) / len(u))


def resample_multinomial(weights: ArrayLike, uniforms: ArrayLike) -> NDArray[np.int64]:
    """See `hestoncore.kernels.resample_multinomial`."""
    return invert_steps(_weights(weights), checks.probabilities("uniforms", uniforms))


def invert_connected(ascending: Floats, weights: Floats, points: Floats) -> Floats:
    """Invert eq. 72: the CDF is 0 and 1 at the ends, and halfway up each step between them."""
    cumulative = np.cumsum(weights)
    cdf = (cumulative - weights / 2) / cumulative[-1]
    cdf[0], cdf[-1] = 0, 1
    last = np.searchsorted(cdf, 1) + 1
    return np.interp(points, cdf[:last], ascending[:last])


def invert_steps(weights: Floats, points: Floats) -> NDArray[np.int64]:
    """Find the weight on which each point falls."""
    cdf = np.cumsum(weights)
    found = np.searchsorted(cdf / cdf[-1], points, side="right")
    return np.asarray(np.minimum(found, np.searchsorted(cdf, cdf[-1])), dtype=np.int64)


def _weights(weights: ArrayLike) -> Floats:
    w = checks.array("weights", weights)
    checks.each("weights", w, w >= 0, "zero or positive, and finite")
    if not w.any():
        raise InputError("weights are all zero; at least one must be positive")
    return w / float(w.max())
