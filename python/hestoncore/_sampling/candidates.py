"""Points from one proposal, of which only some need be measured."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.types import Floats
from hestoncore._sampling.correction import Correction

#: However little a point promises, its chance is this share of an ordinary one's.
_LEAST_CHANCE = 0.02
#: The factor from weights to chances is found by bisection, between these logs.
_LOG_FACTORS, _BISECTIONS = (-5.0, 75.0), 16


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
    #: By how much a measurement fell when it was repeated, or NaN if it was not.
    luck: Floats = field(default_factory=_none)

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
        is_better = self.is_measured & (correction.noise <= correction.error)
        return np.where(is_better, self.measured, self.rough + correction(self.points))

    def raised(self, log_weights: Floats, total: float, error: float) -> Candidates:
        """Raise each point's chance of being measured, until they sum to `total`.

        The chances follow the predicted weights, so that the measured points weigh about the same.
        A prediction whose `error` is large is followed less closely.
        """
        if total >= len(self) or not np.isfinite(log_weights).any():
            return replace(self, chances=np.ones(len(self)))
        weights = np.exp((log_weights - log_weights.max()) / (1 + error**2 / 2))
        ordinary = np.quantile(weights, 1 - total / len(self) / 2)
        weights = np.maximum(weights, _LEAST_CHANCE * ordinary + math.exp(-_LOG_FACTORS[1]))
        low, high = _LOG_FACTORS
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            chances = np.clip(weights * math.exp(middle), self.chances, 1)
            low, high = (middle, high) if chances.sum() < total else (low, middle)
        return replace(self, chances=chances)

    @property
    def due(self) -> NDArray[np.bool_]:
        """For each point, whether it has yet to be measured and should be."""
        return np.asarray((self.lots < self.chances) & ~self.is_measured)

    def log_weights(self) -> Floats:
        """Weigh the measured points, which stand for the rest in inverse proportion to chance."""
        known, result = self.is_measured, np.full(len(self), -np.inf)
        result[known] = (self.measured - self.log_proposal)[known] - np.log(self.chances[known])
        return result
