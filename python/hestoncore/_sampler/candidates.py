"""Points from one proposal, of which only some are measured: given a run of the true likelihood."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.arrays import Floats
from hestoncore._sampler.correction import Correction, Sites

#: A point's inclusion probability is at least this share of an ordinary one's. That bounds the
#: weight of a point whose prediction was far too low.
_LEAST_INCLUSION = 0.02
#: The same in the first round, which decides if the predictions are trusted. It must also try the
#: points that they write off, or mass that they hide would never be seen.
_LEAST_ON_TRIAL = 0.35
#: A measurement this many standard deviations of its noise above a prediction refutes it. Noise
#: alone does that to under one point in a hundred.
_REFUTED = 2.5


def _none() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True)
class Candidates:
    """Points, and what is known of their log posterior densities."""

    points: Floats
    log_proposal: Floats = field(default_factory=_none)
    #: From the cheapest likelihood in use, and from the true one, with NaN where there is none.
    surrogate: Floats = field(default_factory=_none)
    measured: Floats = field(default_factory=_none)
    #: A point is measured once its inclusion probability, which never falls, exceeds its own
    #: uniform random number.
    inclusion: Floats = field(default_factory=_none)
    uniforms: Floats = field(default_factory=_none)
    #: As in `Sites`.
    runs: Floats = field(default_factory=_none)

    def __len__(self) -> int:
        return len(self.points)

    def __add__(self, other: Candidates) -> Candidates:
        if not len(self):
            return other
        return Candidates(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def sites(self) -> Sites:
        """For a correction."""
        return Sites(self.points, self.runs)

    @property
    def is_measured(self) -> NDArray[np.bool_]:
        """For each point."""
        return np.asarray(~np.isnan(self.measured))

    def guessed(self, correction: Correction) -> Floats:
        """Return the surrogate's corrected densities, whatever has been measured."""
        return self.surrogate + correction(self.sites)

    def predicted(self, correction: Correction) -> Floats:
        """Return the surrogate's corrected densities, or measurements where those err less."""
        if not len(self):
            return self.measured
        guesses, noise = self.guessed(correction), correction.noise
        is_better = (noise <= correction.error) | (self.measured > guesses + _REFUTED * noise)
        return np.where(self.is_measured & is_better, self.measured, guesses)

    def raised(
        self, log_weights: Floats, count: int, error: float, *, is_trial: bool = False
    ) -> Candidates:
        """Raise the inclusion probabilities until `count` more points are due.

        This is priority sampling. The points with the largest weight / uniform are taken, and each
        inclusion probability is the weight over the largest such ratio that is not. So the measured
        points weigh about the same. The weights are flattened if their log has a large `error`.
        """
        waiting = ~self.is_measured
        if count >= waiting.sum() or not np.isfinite(log_weights).any():
            return replace(self, inclusion=np.ones(len(self)))
        weights = np.exp((log_weights - log_weights.max()) / (1 + error**2 / 2))
        ordinary = np.sort(weights)[-(count + self.is_measured.sum()) // 2]
        least = _LEAST_ON_TRIAL if is_trial else _LEAST_INCLUSION
        weights = np.maximum(weights, least * ordinary + np.finfo(float).eps)
        threshold = np.sort((weights / self.uniforms)[waiting])[-count - 1]
        return replace(self, inclusion=np.clip(weights / threshold, self.inclusion, 1))

    @property
    def due(self) -> NDArray[np.bool_]:
        """For each point, whether it has yet to be measured and should be."""
        return np.asarray((self.uniforms < self.inclusion) & ~self.is_measured)

    def log_weights(self) -> Floats:
        """Weigh the measured points, each over its inclusion probability (Horvitz-Thompson)."""
        known, result = self.is_measured, np.full(len(self), -np.inf)
        result[known] = (self.measured - self.log_proposal)[known] - np.log(self.inclusion[known])
        return result
