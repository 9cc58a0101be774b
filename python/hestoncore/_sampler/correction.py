"""A regression of a surrogate's error, on a quadratic in the parameters and on its own runs.

The surrogate gives a log density for each run of returns. Those bend with the parameters as its
error does, so they explain most of what a quadratic leaves.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._sampler.modes import Mode, log_prior

#: Prior standard deviations of the terms. A far mode's level and the slopes are few, and nearly
#: free. The curvatures and the runs are too many for a pilot to fix, so theirs start small, at
#: _SHRUNK, and are then learnt, down to _LEAST_SHRUNK.
_LEVEL, _SLOPE, _SHRUNK, _LEAST_SHRUNK = 10.0, 2.0, (0.1, 0.3), 0.02
#: The runs' terms hold up to this many times their median distance from their middle.
_RUNS_REACH = 4
#: A prediction may exceed every measured log density by this much.
_HEADROOM = 3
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
_TINY = 1e-100


def products(z: Floats) -> Floats:
    """Return a row for each product of two rows, less one for a square."""
    i, j = np.triu_indices(len(z))
    return np.asarray(z[i] * z[j] - (i == j)[:, None])


def _lengths(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ni,ni->n", rows, rows)))


def _fitted(terms: Floats, coefficients: Floats) -> Floats:
    return np.asarray(np.einsum("p,pn->n", coefficients, terms))


class Sites(NamedTuple):
    """Points, and at each the surrogate's log density of every run of returns."""

    points: Floats
    runs: Floats

    @property
    def heights(self) -> Floats:
        """The surrogate's log posterior densities."""
        return np.asarray(self.runs.sum(axis=1) + log_prior(self.points))

    def at(self, rows: Any) -> Sites:
        """Select some."""
        return Sites(self.points[rows], self.runs[rows])


@dataclass(frozen=True)
class Correction:
    """A regression of the true log-likelihood less the surrogate, in the units of a `frame`."""

    frame: Mode
    modes: Sequence[Mode]
    #: Sites, and by how much their measured log densities exceed the surrogate's.
    sites: Sites | None
    gaps: Floats
    level: float = 0.0
    coefficients: Floats | None = None
    shrunk: tuple[float, ...] = _SHRUNK
    #: The standard deviations of the filter's noise, and of what it leaves beyond that.
    noise: float = 0.0
    error: float = 0.0

    @classmethod
    def none(cls, frame: Mode, modes: Sequence[Mode]) -> Correction:
        """Predict no gap."""
        return cls(frame, modes, None, np.zeros(0))

    @cached_property
    def _reach(self) -> float:
        return math.sqrt(len(self.frame.point)) + _REACH

    @cached_property
    def _far_modes(self) -> list[Mode]:
        return [x for x in self.modes if self.frame.distance(x.point) > (2 * self._reach) ** 2]

    @cached_property
    def _usual_runs(self) -> tuple[Floats, float]:
        """The runs' middle, and how far from it their terms hold."""
        assert self.sites is not None
        middle = np.median(self.sites.runs, axis=0)
        return middle, _RUNS_REACH * float(np.median(_lengths(self.sites.runs - middle))) + _TINY

    def _terms(self, sites: Sites) -> list[Floats]:
        """Return a row for each term: those in their priors' units, the curvatures, the runs."""
        points, far, (middle, reach) = sites.points, self._far_modes, self._usual_runs
        z, runs = self.frame.whitened(points), sites.runs - middle
        nearest = np.argmin([x.distance(points) for x in (self.frame, *far)], axis=0)
        levels = np.vstack([np.ones(len(points)), nearest == np.arange(1, len(far) + 1)[:, None]])
        # The other terms are those of the main mass, and say nothing of a far mode.
        radii = _lengths(z.T) / self._reach
        sloped, curved = (z * ((nearest == 0) / np.maximum(radii / k, 1)) for k in (2, 1))
        runs *= ((nearest == 0) / np.maximum(_lengths(runs) / reach, 1))[:, None]
        return [np.concatenate([_LEVEL * levels, _SLOPE * sloped]), products(curved), runs.T]

    def __call__(self, sites: Sites) -> Floats:
        """Predict the gap at each site."""
        if self.coefficients is None:
            return np.zeros(len(sites.points))
        assert self.sites is not None
        terms = self._terms(sites)
        # Far out, a regression can lift a point to any height. So it lifts none above a ceiling,
        # which is near the highest measurement, and falls as a normal law would beyond the reach.
        beyond = np.maximum(np.sqrt(self.frame.distance(sites.points)) - self._reach, 0)
        ceiling = (self.sites.heights + self.gaps).max() + _HEADROOM - beyond * self._reach
        is_far = terms[0][1 : 1 + len(self._far_modes)].any(axis=0)
        most = np.where(is_far, np.inf, np.maximum(ceiling - sites.heights, self.level))
        return np.minimum(self.level + _fitted(np.concatenate(terms), self.coefficients), most)

    def refitted(self, frame: Mode, sites: Sites, gaps: Floats, noise: float) -> Correction:
        """Add measurements, and fit it afresh around `frame`."""
        sites, gaps = sites.at(np.isfinite(gaps)), gaps[np.isfinite(gaps)]
        if self.sites is not None:
            sites = Sites(*map(np.concatenate, zip(self.sites, sites, strict=True)))
        latest = np.s_[-_MOST_MEASURED:]
        sites, gaps = sites.at(latest), np.append(self.gaps, gaps)[latest]
        blank = Correction(frame, self.modes, sites, gaps, noise=noise, error=math.inf)
        if len(gaps) < 2:
            return blank
        level, kinds = float(np.median(gaps)), blank._terms(sites)
        terms, kind = np.concatenate(kinds), np.repeat(range(len(kinds)), [len(x) for x in kinds])
        variance, weights = noise**2 + _FIRST_VARIANCE, np.ones(len(gaps))
        sds = np.array([1, *self.shrunk])
        for _ in range(_FITS):
            found, used = _core.ridge_regression(
                terms, gaps - level, weights / variance, sds[kind] ** -2
            )
            # MacKay's rule, "Bayesian interpolation", for the priors that the data favour.
            sums, counts = (np.bincount(kind, x, len(sds))[1:] for x in (found**2, used))
            sds[1:] = np.maximum(np.sqrt(sums / np.maximum(counts, 1)), _LEAST_SHRUNK)
            squares = (gaps - level - _fitted(terms, found)) ** 2
            free = max(len(gaps) - used.sum(), 1)
            typical = np.median(squares) / _MEDIAN_SQUARE * len(gaps) / free
            variance = max(float(typical), noise**2, _LEAST_VARIANCE)
            weights = 1 / np.maximum(squares / (_OUTLYING * variance), 1)
        error = math.sqrt(variance - noise**2)
        return replace(blank, level=level, coefficients=found, shrunk=tuple(sds[1:]), error=error)
