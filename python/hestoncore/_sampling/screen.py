"""Predicting the likelihood from a rough one, and choosing the points that are worth a filter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hestoncore._base.types import Floats
from hestoncore._sampling.modes import Mode

#: Prior standard deviations of the regression's terms: each far mode's level, the slopes, and
#: the curvatures, whose scale the data choose.
_LEVEL, _SLOPE, _CURVATURES = 10.0, 2.0, (0.03, 0.1, 0.3)
#: The correction is constant beyond this many standard deviations.
_REACH = 4
#: However little a point promises, its chance is this share of an ordinary one's.
_LEAST_CHANCE = 0.02
#: BLAS would share a larger system among threads, and its bits would depend on their number.
_MOST_TERMS = 99


@dataclass(frozen=True)
class Correction:
    """A regression of the true log-likelihood less the rough one."""

    frame: Mode
    modes: Sequence[Mode]
    level: float = 0.0
    coefficients: Floats | None = None
    #: The standard deviation of what it leaves, beyond the filters' noise.
    error: float = 0.0

    def _terms(self, points: Floats) -> tuple[Floats, Floats]:
        whitener = np.linalg.inv(np.linalg.cholesky(self.frame.covariance))
        z = np.einsum("ij,nj->in", whitener, points - self.frame.point).clip(-_REACH, _REACH)
        far = [x for x in self.modes if self.frame.distance(x.point) > 4 * len(z) + 20]
        nearest = np.argmin([x.distance(points) for x in (self.frame, *far)], axis=0)
        levels = [np.ones(len(points)), *(nearest == k + 1 for k in range(len(far)))]
        i, j = np.triu_indices(len(z))
        if len(i) + len(z) + len(levels) > _MOST_TERMS:
            i = j = np.arange(len(z))
        # The slopes and curvatures are those of the main mass, and say nothing of a far mode.
        z = z * (nearest == 0)
        return np.concatenate([_LEVEL * np.array(levels), _SLOPE * z]), z[i] * z[j] - (i == j)[
            :, None
        ]

    def __call__(self, points: Floats) -> Floats:
        """Predict the gap at each point."""
        if self.coefficients is None:
            return np.zeros(len(points))
        return np.asarray(
            self.level
            + np.einsum("p,pn->n", self.coefficients, np.concatenate(self._terms(points)))
        )

    def fitted(self, frame: Mode, points: Floats, gaps: Floats, noise: float) -> Correction:
        """Fit it afresh around `frame`, giving less weight to outliers."""
        finite = np.isfinite(gaps)
        if finite.sum() < 2:
            return Correction(frame, self.modes, error=math.inf)
        level = float(np.median(gaps[finite]))
        plain, curved = Correction(frame, self.modes)._terms(points[finite])
        terms, gaps = np.concatenate([plain, curved]), gaps[finite] - level
        variance, weights = noise**2 + 0.1, np.ones(len(gaps))
        for _ in range(3):
            weighed = terms * (weights / variance)
            gram, pull = np.einsum("pn,qn->pq", weighed, terms), np.einsum("pn,n->p", weighed, gaps)
            fits = []
            for scale in _CURVATURES:
                prior = np.append(np.ones(len(plain)), np.full(len(curved), scale**-2))
                inverse = np.linalg.inv(gram + np.diag(prior))
                found = np.einsum("pq,q->p", inverse, pull)
                evidence = found @ pull + np.linalg.slogdet(inverse * prior)[1]
                fits.append((evidence, found, len(terms) - np.diag(inverse) @ prior))
            _, coefficients, used = max(fits, key=lambda fit: fit[0])
            squares = (gaps - np.einsum("p,pn->n", coefficients, terms)) ** 2
            # The median of a squared normal variable is 0.455.
            variance = max(
                float(np.median(squares)) / 0.455 / max(1 - used / len(gaps), 0.1), noise**2, 0.01
            )
            weights = np.minimum(1, 6 * variance / np.maximum(squares, 1e-300))
        return Correction(
            frame, self.modes, level, coefficients, math.sqrt(max(variance - noise**2, 0))
        )


def chances(log_weights: Floats, before: Floats, total: float, error: float) -> Floats:
    """Raise each point's chance of being measured, until they sum to `total`.

    The chances follow the predicted weights, so that the measured points weigh about the same. A
    prediction whose `error` is large is followed less closely.
    """
    if total >= len(before) or not np.isfinite(log_weights).any():
        return np.ones(len(before))
    weights = np.exp((log_weights - log_weights.max()) / (1 + min(error, 10) ** 2 / 2))
    weights = np.maximum(
        weights, _LEAST_CHANCE * np.quantile(weights, 1 - total / len(before) / 2) + 1e-30
    )
    low, high = -5.0, 75.0
    for _ in range(16):
        middle = (low + high) / 2
        result = np.clip(weights * math.exp(middle), before, 1)
        low, high = (middle, high) if result.sum() < total else (low, middle)
    return np.asarray(result)
