"""Straightening a curved ridge, such as the one on which jumps grow smaller and more frequent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hestoncore._base.types import Floats
from hestoncore._sampling.weights import moments

#: Further bends fit little but noise.
_MOST_BENDS = 3
#: A bend needs so many effective points for each parameter. By chance alone it would shrink the
#: log volume by about 2 parameters / points, and it must do so by this many.
_LEAST_POINTS, _LEAST_GAIN = 6, 4
#: Beyond this many standard deviations the cubic term grows no faster than the square.
_REACH = 2.5


@dataclass(frozen=True)
class Bend:
    """Shifts the other coordinates by a cubic in one of them, which keeps volumes."""

    axis: int
    centre: float
    sd: float
    #: A row for the square and one for the cube. The axis's own column is zero.
    slopes: Floats

    def shift(self, points: Floats) -> Floats:
        """Return it for each point, bent or straight."""
        return np.asarray(
            np.einsum(
                "nk,ki->ni", _powers((points[:, self.axis] - self.centre) / self.sd), self.slopes
            )
        )


def _powers(t: Floats) -> Floats:
    """Hermite's polynomials, which leave the mean and the slope nearly alone."""
    return np.stack([t * t - 1, t * t * t.clip(-_REACH, _REACH) - 3 * t], axis=1)


def straightened(bends: Sequence[Bend], points: Floats) -> Floats:
    """Take the bends out."""
    for bend in bends:
        points = points - bend.shift(points)
    return points


def bent(bends: Sequence[Bend], points: Floats) -> Floats:
    """Put them back."""
    for bend in reversed(bends):
        points = points + bend.shift(points)
    return points


def fit_bends(points: Floats, weights: Floats) -> tuple[Bend, ...]:
    """Find the bends that shrink the weighted points' volume by more than chance would."""
    bends: list[Bend] = []
    size, worth = points.shape[1], 1 / (weights**2).sum()
    while len(bends) < _MOST_BENDS and size > 1 and worth > _LEAST_POINTS * size:
        mean, covariance = moments(points, weights)
        sds = np.sqrt(np.diag(covariance))
        curves = [_powers((points[:, i] - mean[i]) / sds[i]) for i in range(size)]
        joint = moments(np.concatenate([points, *curves], axis=1), weights)[1]
        options = []
        for axis in range(size):
            given, others = (
                [axis, size + 2 * axis, size + 2 * axis + 1],
                np.delete(np.arange(size), axis),
            )
            slopes = np.linalg.solve(
                joint[np.ix_(given, given)] + 1e-12 * np.eye(3), joint[given, :size]
            )
            left = (covariance - joint[:size, given] @ slopes)[np.ix_(others, others)]
            gain = (
                np.linalg.slogdet(covariance)[1]
                - np.linalg.slogdet(left)[1]
                - 2 * np.log(sds[axis])
            )
            slopes[:, axis] = 0
            options.append((gain, Bend(axis, mean[axis], sds[axis], slopes[1:].astype(float))))
        gain, bend = max(options, key=lambda option: option[0])
        if not _LEAST_GAIN * size / worth < gain < np.inf:
            break
        bends.append(bend)
        points = points - bend.shift(points)
    return tuple(bends)
