"""A quadratic regression of a surrogate's error on the parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._sampler.modes import HEAVY, Mode

#: Prior standard deviations of the terms. A far mode's level and the slopes are few, and nearly
#: free. The curvatures are too many for a pilot to fix, so theirs starts small, at the first of the
#: pair, and is then learnt, down to the second.
_LEVEL, _SLOPE, _CURVATURES = 10.0, 2.0, (0.1, 0.02)
#: A typical draw lies sqrt(size) standard deviations out. The curvatures hold for this many more,
#: and the slopes twice as far. A mode beyond that has a level of its own.
_REACH = 1.5
#: It is fitted to this many of the latest measurements, which bounds the cost of a fit.
_MOST_MEASURED = 1000
#: The fit is made _FITS times, each with less weight on the last one's squared errors above
#: _OUTLYING variances, so that a few points in the tails cannot tilt it.
_FITS, _OUTLYING = 3, 6
#: The errors' variance beyond the noise that the first fit assumes; and a floor, without which a
#: nearly exact fit would switch the prior off.
_FIRST_VARIANCE, _LEAST_VARIANCE = 0.1, 0.005
#: The median of a squared standard normal variable, which turns a median square into a variance.
_MEDIAN_SQUARE = 0.455


def _products(z: Floats) -> Floats:
    i, j = np.triu_indices(len(z))
    return np.asarray(z[i] * z[j] - (i == j)[:, None])


def _fitted(terms: Floats, coefficients: Floats) -> Floats:
    return np.asarray(np.einsum("p,pn->n", coefficients, terms))


@dataclass(frozen=True)
class Correction:
    """A regression of the true log-likelihood less the surrogate, in the units of a `frame`."""

    frame: Mode
    modes: Sequence[Mode]
    #: Points, and by how much their measured log densities exceed the surrogate's.
    points: Floats
    gaps: Floats
    level: float = 0.0
    coefficients: Floats | None = None
    curvature: float = _CURVATURES[0]
    #: The standard deviations of the filter's noise, and of what it leaves beyond that.
    noise: float = 0.0
    error: float = 0.0

    @classmethod
    def none(cls, frame: Mode, modes: Sequence[Mode]) -> Correction:
        """Predict no gap."""
        return cls(frame, modes, np.zeros((0, len(frame.point))), np.zeros(0))

    @cached_property
    def _reach(self) -> float:
        return math.sqrt(len(self.frame.point)) + _REACH

    @cached_property
    def _far_modes(self) -> list[Mode]:
        return [x for x in self.modes if self.frame.distance(x.point) > (2 * self._reach) ** 2]

    def _terms(self, points: Floats) -> Floats:
        """Return a row for each term. All but the curvatures are in their priors' units."""
        far, z = self._far_modes, self.frame.whitened(points)
        nearest = np.argmin([x.distance(points) for x in (self.frame, *far)], axis=0)
        levels = np.vstack([np.ones(len(points)), nearest == np.arange(1, len(far) + 1)[:, None]])
        # The slopes and curvatures are those of the main mass, and say nothing of a far mode.
        radii = np.sqrt(np.einsum("in,in->n", z, z)) / self._reach
        sloped, curved = (z * ((nearest == 0) / np.maximum(radii / k, 1)) for k in (2, 1))
        return np.concatenate([_LEVEL * levels, _SLOPE * sloped, _products(curved)])

    def __call__(self, points: Floats) -> Floats:
        """Predict the gap at each point."""
        if self.coefficients is None:
            return np.zeros(len(points))
        return self.level + _fitted(self._terms(points), self.coefficients)

    def heavy_peaks(self) -> list[Mode]:
        """List the peaks whose corrected masses matter, if there are several."""
        peaks = [x for x in self.modes if x.is_peak]
        if len(peaks) < 2:
            return []
        masses = [x.log_mass for x in peaks] + self(np.array([x.point for x in peaks]))
        return [x for x, own in zip(peaks, masses, strict=True) if own > masses.max() - 2 * HEAVY]

    def refitted(self, frame: Mode, points: Floats, gaps: Floats, noise: float) -> Correction:
        """Add measurements, and fit it afresh around `frame`."""
        finite = np.isfinite(gaps)
        points = np.concatenate([self.points, points[finite]])[-_MOST_MEASURED:]
        gaps = np.append(self.gaps, gaps[finite])[-_MOST_MEASURED:]
        blank = Correction(frame, self.modes, points, gaps, noise=noise, error=math.inf)
        if len(gaps) < 2:
            return blank
        level, terms = float(np.median(gaps)), blank._terms(points)
        variance, weights = noise**2 + _FIRST_VARIANCE, np.ones(len(gaps))
        size, curvature = points.shape[1], self.curvature
        plain = len(terms) - size * (size + 1) // 2
        for _ in range(_FITS):
            prior = np.where(np.arange(len(terms)) < plain, 1, curvature**-2)
            found, used = _core.ridge_regression(terms, gaps - level, weights / variance, prior)
            # MacKay's rule, "Bayesian interpolation", for the prior that the data favour.
            curvature = max(
                math.hypot(*found[plain:]) / max(used - plain, 1) ** 0.5, _CURVATURES[1]
            )
            squares = (gaps - level - _fitted(terms, found)) ** 2
            typical = np.median(squares) / _MEDIAN_SQUARE * len(gaps) / max(len(gaps) - used, 1)
            variance = max(float(typical), noise**2, _LEAST_VARIANCE)
            weights = 1 / np.maximum(squares / (_OUTLYING * variance), 1)
        error = math.sqrt(variance - noise**2)
        return replace(blank, level=level, coefficients=found, curvature=curvature, error=error)
