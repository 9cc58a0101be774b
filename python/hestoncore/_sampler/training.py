"""Learning a proposal from all the points that earlier ones gave.

Each is weighed as a draw from the mixture of those proposals (Cornuet, Marin, Mira and Robert,
"Adaptive multiple importance sampling"). A proposal is too high at the points to which it was
fitted, which would make their weights too low, so they never join the sample.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import FitError
from hestoncore._sampler.candidates import Candidates
from hestoncore._sampler.correction import Correction, products
from hestoncore._sampler.modes import Mode
from hestoncore._sampler.proposal import Component, Mixture, refit
from hestoncore._sampler.weights import (
    OUTSIZE,
    effective_size,
    emphasis,
    moments,
    normalised,
    tempered,
)

#: With d parameters, a round of training has _LEAST_ROUND + _POINTS_PER_ENTRY d² points, or
#: _GROWTH times all the earlier ones if that is more. A covariance has d² entries, and a
#: smaller round would hardly change the fit.
_LEAST_ROUND, _POINTS_PER_ENTRY, _GROWTH = 128, 2, 0.3
#: The likelihood must be positive at this share of the points, or there is nothing to fit.
_LEAST_POSSIBLE = 0.05
#: Peaks that the fitted parts give less than this share get as much between them, spread _WIDEST
#: times as wide as they seem, since a rough peak's curvature understates its mass.
_LOST_PEAK = 0.15
#: With fewer effective points than this for each parameter, the proposal is far from the mass.
_ASTRAY = 3
#: A part where the mass is then guessed to be has this share of the heaviest fitted one's.
_GUESSED = 0.95
#: A quadratic is fitted to so many points for each term, under a prior of this precision. It is
#: trusted to widen the heaviest part by _WIDEST, and to move it _LONGEST standard deviations.
_POINTS_PER_TERM, _FLAT, _WIDEST, _LONGEST = 3, 1e-3, 1.6, 4


class Training:
    """The points that were given up to it."""

    def __init__(self, size: int) -> None:
        self._all = Candidates(np.zeros((0, size)))
        #: The log of the sum of each proposal's density times its count of draws.
        self._log_drawn = np.zeros(0)
        self._drawn: list[tuple[float, Mixture]] = []

    @property
    def rounds(self) -> int:
        """How many proposals it has learnt from."""
        return len(self._drawn)

    @property
    def next_round(self) -> float:
        """How many more points are worth learning from."""
        entries = self._all.points.shape[1] ** 2
        return max(_LEAST_ROUND + _POINTS_PER_ENTRY * entries, _GROWTH * len(self._all))

    def add(self, proposal: Mixture, new: Candidates) -> None:
        """Take draws from a proposal."""
        log_count = math.log(len(new))
        older = np.logaddexp(self._log_drawn, log_count + proposal.log_density(self._all.points))
        each = [count + q.log_density(new.points) for count, q in self._drawn]
        self._log_drawn = np.append(
            older, np.logaddexp.reduce([log_count + new.log_proposal, *each])
        )
        self._all += new
        self._drawn.append((log_count, proposal))

    def improved(
        self, proposal: Mixture, correction: Correction, peaks: Sequence[Mode] = ()
    ) -> Mixture:
        """Refit a proposal to the points, by their predicted weights."""
        points, heights = self._all.points, self._all.predicted(correction)
        log_weights = heights - self._log_drawn
        if np.isfinite(log_weights).mean() < _LEAST_POSSIBLE:
            raise FitError(
                "the likelihood is zero almost everywhere near its peak; "
                "check that the priors and fixed values are annualised"
            )
        is_astray = effective_size(log_weights) < _ASTRAY * points.shape[1]
        ahead = _summit(points, heights, proposal.heaviest) if is_astray else None
        # Measured from the proposal alone, the emphasis would swing it from one peak to another.
        mean, covariance = moments(points, tempered(log_weights, points.shape[1]))
        spread = np.maximum(np.diag(covariance), np.diag(proposal.overall.covariance))
        log_weights += emphasis(points, Mode(mean, np.diag(spread), 0))
        extras = []
        if normalised(log_weights).max() > OUTSIZE:
            point = points[log_weights.argmax()]
            nearest = max(proposal.parts, key=lambda part: part.log_density(point))
            extras = [Component(2 * OUTSIZE, point, nearest.scale)]
        found = refit(proposal, points, log_weights, extras)
        # A peak that the fit lets go would never be drawn again, and nothing would show its loss.
        thin = [peak for peak in peaks if found.share_near(peak) < _LOST_PEAK]
        lost = [Component(_LOST_PEAK / len(thin), x.point, _WIDEST**2 * x.covariance) for x in thin]
        # The filter is refined at the heaviest part, so a mere guess must not be that.
        share = _GUESSED * max(x.share for x in found.parts)
        guessed = [Component(share, ahead.point, ahead.covariance)] if ahead else []
        return Mixture.guarded([*found.parts, *guessed], [*extras, *lost])


def _summit(points: Floats, heights: Floats, frame: Mode) -> Mode | None:
    """Fit a quadratic to the higher log densities, and return the normal law that it describes.

    Weights can move a proposal only as far as its points reach, and this sees further (Richard and
    Zhang, "Efficient high-dimensional importance sampling").
    """
    size = points.shape[1]
    count = _POINTS_PER_TERM * (size + 1) * (size + 2) // 2
    best = np.argsort(-heights)[:count]
    if len(best) < count or not np.isfinite(heights[best]).all():
        return None
    z = frame.whitened(points[best])
    terms = np.vstack([np.ones(count), z, products(z)])
    found, _ = _core.ridge_regression(
        terms, heights[best] - heights[best].mean(), np.ones(count), np.full(len(terms), _FLAT)
    )
    half = np.zeros((size, size))
    half[np.triu_indices(size)] = -found[1 + size :]
    curvatures, axes = np.linalg.eigh(half + half.T)
    curvatures = curvatures.clip(_WIDEST**-2)
    step = np.einsum("ij,j,kj,k->i", axes, 1 / curvatures, axes, found[1 : 1 + size])
    step /= max(math.hypot(*step) / _LONGEST, 1)
    root = np.einsum("ij,jk->ik", frame.root, axes / np.sqrt(curvatures))
    return Mode(
        frame.point + np.einsum("ij,j->i", frame.root, step), np.einsum("ik,jk->ij", root, root), 0
    )
