"""Points from one proposal, of which only some need be measured."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.arrays import Floats
from hestoncore._sampler.correction import Correction

#: However little a point promises, its chance is this share of an ordinary one's.
_LEAST_CHANCE = 0.02
#: A measurement so many times its noise above a prediction refutes it.
_REFUTED = 2.5


def _none() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True)
class Candidates:
    """Points, and what is known of their log posterior densities."""

    points: Floats
    log_proposal: Floats = field(default_factory=_none)
    #: From the cheapest likelihood in use, and from the true one, with NaN where there is none.
    rough: Floats = field(default_factory=_none)
    measured: Floats = field(default_factory=_none)
    #: A point is measured once its chance, which never falls, exceeds its lot.
    chances: Floats = field(default_factory=_none)
    lots: Floats = field(default_factory=_none)

    def __len__(self) -> int:
        return len(self.points)

    def __add__(self, other: Candidates) -> Candidates:
        return Candidates(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def is_measured(self) -> NDArray[np.bool_]:
        """For each point."""
        return np.asarray(~np.isnan(self.measured))

    def predicted(self, correction: Correction) -> Floats:
        """Return the corrected rough log densities, or measurements where those have less error."""
        guesses, noise = self.rough + correction(self.points), correction.noise
        is_better = (noise <= correction.error) | (self.measured > guesses + _REFUTED * noise)
        return np.where(self.is_measured & is_better, self.measured, guesses)

    def raised(self, log_weights: Floats, count: int, error: float) -> Candidates:
        """Raise the points' chances until `count` more are due.

        This is priority sampling (Duffield, Lund and Thorup): those with the largest weight / lot
        are taken, and each chance is the weight over the first such ratio that is not. So the
        measured points weigh about the same. Weights whose `error` is large count for less.
        """
        waiting = ~self.is_measured
        if count >= waiting.sum() or not np.isfinite(log_weights).any():
            return replace(self, chances=np.ones(len(self)))
        weights = np.exp((log_weights - log_weights.max()) / (1 + error**2 / 2))
        ordinary = np.sort(weights)[-(count + self.is_measured.sum()) // 2]
        weights = np.maximum(weights, _LEAST_CHANCE * ordinary + np.finfo(float).eps)
        threshold = np.sort((weights / self.lots)[waiting])[-count - 1]
        return replace(self, chances=np.clip(weights / threshold, self.chances, 1))

    @property
    def due(self) -> NDArray[np.bool_]:
        """For each point, whether it has yet to be measured and should be."""
        return np.asarray((self.lots < self.chances) & ~self.is_measured)

    def log_weights(self) -> Floats:
        """Weigh the measured points, which stand for the rest in inverse proportion to chance."""
        known, result = self.is_measured, np.full(len(self), -np.inf)
        result[known] = (self.measured - self.log_proposal)[known] - np.log(self.chances[known])
        return result
