"""Points from several proposals, each weighed as a draw from the mixture of them all.

That is the scheme of Cornuet, Marin, Mira and Robert, "Adaptive multiple importance sampling". A
point's likelihood may be left unmeasured. Those that are measured stand in for the rest, with
their weights divided by the chance that they had.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hestoncore._base.types import Floats
from hestoncore._sampling.proposal import Mixture
from hestoncore._sampling.screen import Correction
from hestoncore._sampling.weights import Weighted, log_evidence


class Candidates:
    """Points, and what is known of their log posterior densities."""

    def __init__(self, size: int) -> None:
        self.points = np.zeros((0, size))
        #: The log of the sum of each proposal's density times its count of draws.
        self.log_drawn = np.zeros(0)
        #: From the rough likelihood, and from the true one, with NaN where there is none.
        self.rough, self.measured = np.zeros(0), np.zeros(0)
        #: A point is measured once its chance, which never falls, exceeds its lot.
        self.chances, self._lots = np.zeros(0), np.zeros(0)
        #: By row: how much higher a point's first measurement was than its mean with the repeats.
        self.luck: dict[int, float] = {}
        self._drawn: list[tuple[int, Mixture]] = []
        self._log_latest = np.zeros(0)
        self._corrected: tuple[Correction | None, Floats] = None, np.zeros(0)

    def __len__(self) -> int:
        return len(self.points)

    def add(
        self, proposal: Mixture, points: Floats, rough: Floats, rng: np.random.Generator
    ) -> None:
        """Take fresh draws from a proposal."""
        count = len(points)
        same = bool(self._drawn) and self._drawn[-1][1] is proposal
        latest = self._log_latest if same else proposal.log_density(self.points)
        drawn = [
            *self._drawn[: len(self._drawn) - same],
            (count + (self._drawn[-1][0] if same else 0), proposal),
        ]
        densities = [q.log_density(points) for _, q in drawn]
        newer = np.logaddexp.reduce(
            [math.log(n) + x for (n, _), x in zip(drawn, densities, strict=True)]
        )
        # One assignment, so that Ctrl-C cannot leave the arrays at different lengths.
        vars(self).update(
            points=np.concatenate([self.points, points]),
            log_drawn=np.append(np.logaddexp(self.log_drawn, math.log(count) + latest), newer),
            rough=np.append(self.rough, rough),
            measured=np.append(self.measured, np.full(count, np.nan)),
            chances=np.append(self.chances, np.zeros(count)),
            _lots=np.append(self._lots, rng.random(count)),
            _drawn=drawn,
            _log_latest=np.append(latest, densities[-1]),
        )

    def predicted(self, correction: Correction) -> Floats:
        """Return the rough log densities, corrected."""
        known = self._corrected[1] if self._corrected[0] is correction else np.zeros(0)
        self._corrected = correction, np.append(known, correction(self.points[len(known) :]))
        return self.rough + self._corrected[1]

    def forget(self) -> None:
        """Drop the measurements, and keep the points."""
        self.measured, self.chances = np.full(len(self), np.nan), np.zeros(len(self))
        self.luck = {}

    def due(self, chances: Floats) -> Any:
        """List the points that these chances would add to the measured ones."""
        return np.flatnonzero((self._lots < chances) & np.isnan(self.measured))

    def log_weights(self) -> Floats:
        """Return weights whose mean estimates the evidence."""
        known = ~np.isnan(self.measured)
        result = np.full(len(self), -np.inf)
        result[known] = (
            self.measured[known] - self.log_drawn[known] - np.log(self.chances[known] / len(self))
        )
        return result

    def sample(self) -> Weighted:
        """Return the measured points."""
        log_weights = self.log_weights()
        # Only high weights are repeated, so the evidence would be low without their luck.
        first = log_weights.copy()
        first[list(self.luck)] += list(self.luck.values())
        return Weighted.of(self.points, log_weights)._replace(evidence=log_evidence(first))
