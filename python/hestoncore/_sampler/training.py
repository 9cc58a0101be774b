"""Learning a proposal from all the points that earlier ones gave.

Each is weighed as a draw from the mixture of those proposals (Cornuet, Marin, Mira and Robert,
"Adaptive multiple importance sampling"). A proposal is too high at the points to which it was
fitted, which would make their weights too low, so they never join the sample.
"""

from __future__ import annotations

import math

import numpy as np

from hestoncore._base.errors import FitError
from hestoncore._sampler.candidates import Candidates
from hestoncore._sampler.correction import Correction
from hestoncore._sampler.proposal import Component, Mixture, refit
from hestoncore._sampler.weights import OUTSIZE, emphasis, moments, normalised, tempered
from hestoncore._sampler.modes import Mode

#: With d parameters, a round of training has _LEAST_ROUND + _POINTS_PER_ENTRY d² points, or
#: _GROWTH times all the earlier ones if that is more. A covariance has d² entries, and a
#: smaller round would hardly change the fit.
_LEAST_ROUND, _POINTS_PER_ENTRY, _GROWTH = 128, 2, 0.3
#: The likelihood must be positive at this share of the points, or there is nothing to fit.
_LEAST_POSSIBLE = 0.05
#: The peaks that no fitted part covers have at most this share of the proposal between them.
_LOST_PEAK = 0.15


class Training:
    """The points that were given up to it."""

    def __init__(self, size: int) -> None:
        self._all = Candidates(np.zeros((0, size)))
        #: The log of the sum of each proposal's density times its count of draws.
        self._log_drawn = np.zeros(0)
        self._drawn: list[tuple[float, Mixture]] = []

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

    def improved(self, proposal: Mixture, correction: Correction) -> Mixture:
        """Refit a proposal to the points, by their predicted weights."""
        points, log_weights = self._all.points, self._all.predicted(correction) - self._log_drawn
        if np.isfinite(log_weights).mean() < _LEAST_POSSIBLE:
            raise FitError(
                "the likelihood is zero almost everywhere near its peak; "
                "check that the priors and fixed values are annualised"
            )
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
        lost = [
            Component(_LOST_PEAK / len(correction.modes), peak.point, peak.covariance)
            for peak in correction.heavy_peaks()
            if not found.covers(peak)
        ]
        return Mixture.guarded(found.parts, [*extras, *lost]) if lost else found
