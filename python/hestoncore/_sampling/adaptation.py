"""Learning the proposal, the particle count and the rough likelihood's error."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hestoncore._base.errors import FitError
from hestoncore._base.types import Floats
from hestoncore._models.space import log_prior
from hestoncore._sampling.modes import Mode
from hestoncore._sampling.pool import Pool
from hestoncore._sampling.proposal import Component, Mixture, refit
from hestoncore._sampling.screen import Correction
from hestoncore._sampling.target import Target
from hestoncore._sampling.weights import emphasis

#: The modes that the search found always keep this share of the proposal between them.
_MODES_SHARE = 0.08
#: Adaptation ends with this many points.
_MOST_POOLED = 40_000
#: The correction is fitted to this many of the latest measurements.
_MOST_MEASURED = 1200
#: With this much noise a filter says almost nothing.
_HOPELESS_NOISE = 4


class Adaptation:
    """A proposal, and the pool of points from which it learns."""

    def __init__(
        self, target: Target, proposal: Mixture, modes: Sequence[Mode], rng: np.random.Generator
    ) -> None:
        self.target, self.proposal, self.modes, self._rng = target, proposal, modes, rng
        self.size = len(proposal.outline.point)
        self.pool = Pool(self.size)
        self.correction = Correction(proposal.outline, modes or [proposal.outline])
        #: Where the posterior seemed to be at the last pilot.
        self.piloted: Mode | None = None
        self._corrections = np.zeros(0)
        #: Points, and by how much their measured log densities exceed the rough ones.
        self._gaps = self.pool.points, np.zeros(0)

    @property
    def is_open(self) -> bool:
        """Whether it still adapts."""
        return len(self.pool) < _MOST_POOLED

    def draw(self, count: int) -> None:
        """Add points to the pool."""
        points = self.proposal.draw(self._rng, count)
        self.pool.add(self.proposal, points, self._rough(points), self._rng)

    def _rough(self, points: Floats) -> Floats:
        if self.target.rough is None:
            return np.full(len(points), np.nan)
        return np.asarray(self.target.rough(points).sum(axis=1) + log_prior(points))

    def predicted(self) -> Floats:
        """Weigh the pool by the corrected rough likelihood, in logs."""
        pool, known = self.pool, len(self._corrections)
        self._corrections = np.append(self._corrections, self.correction(pool.points[known:]))
        return pool.rough + self._corrections - pool.log_drawn

    def log_weights(self) -> Floats:
        """Weigh the pool by a blend of prediction and measurement, each as it deserves."""
        measured = self.pool.measured - self.pool.log_drawn
        if self.target.rough is None:
            return np.where(np.isnan(measured), -np.inf, measured)
        blend, error = self.predicted(), min(self.correction.error, 1e3)
        known = np.isfinite(measured) & np.isfinite(blend)
        gaps, noise = measured[known] - blend[known], self.target.noise
        blend[known] += gaps - noise**2 / (error**2 + noise**2 + 1e-9) * gaps.clip(
            -2.5 * noise, 2.5 * noise
        )
        return blend

    def best_points(self, count: int, power: float = 1) -> Floats:
        """Draw distinct points by a power of their weights."""
        if not len(self.pool):
            return self.proposal.core().draw(self._rng, count)
        keys = power * self.log_weights() + self._rng.gumbel(size=len(self.pool))
        return self.pool.points[np.argsort(-keys)[:count]]

    def refit(self) -> None:
        """Fit the proposal to the pool."""
        log_weights, points = self.log_weights(), self.pool.points
        if np.isfinite(log_weights).sum() < max(len(points) / 20, 2 * self.size):
            raise FitError(
                "the likelihood is zero almost everywhere near its peak; "
                "check that the priors and fixed values are annualised"
            )
        kept = [
            Component(_MODES_SHARE / len(self.modes), x.point, x.covariance) for x in self.modes
        ]
        log_weights += emphasis(points, self.proposal.outline)
        self.proposal = refit(self.proposal, points, log_weights, kept if len(kept) > 1 else [])

    def correct(self, points: Floats, measured: Floats, rough: Floats, noise: float) -> None:
        """Refit the correction, with further measurements."""
        known = np.isfinite(measured) & np.isfinite(rough)
        both = (
            np.concatenate([self._gaps[0], points[known]]),
            np.append(self._gaps[1], measured[known] - rough[known]),
        )
        self._gaps = both[0][-_MOST_MEASURED:], both[1][-_MOST_MEASURED:]
        self.correction = self.correction.fitted(self.proposal.outline, *self._gaps, noise)
        self._corrections = np.zeros(0)

    def pilot(self) -> None:
        """Place the guides, choose the particles, and learn how the rough likelihood errs."""
        target, others = self.target, self.modes[1:] if self.piloted is None else []
        self.piloted = self.proposal.outline
        target.follow([*self.proposal.places(), *others])
        points = self.best_points(4 * (self.size + 3), 0.7)
        heights, noise = target.choose_particles(points)
        if target.noise > _HOPELESS_NOISE and target.may_choose:
            raise FitError(
                f"the filter cannot follow these returns: with {target.particles} particles "
                f"its log-likelihood is still uncertain by {target.noise:.0f}"
            )
        if target.rough is not None:
            # The rough likelihood may rank the modes wrongly, so each one is measured.
            peaks = np.repeat([mode.point for mode in others], 4, axis=0).reshape(-1, self.size)
            points = np.concatenate([points, peaks])
            self.correct(
                points, np.append(heights, target.log_density(peaks)), self._rough(points), noise
            )
