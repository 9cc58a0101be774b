"""Learning the proposal, the particle count and the rough likelihood's error.

A proposal is too high at the points to which it was fitted, which would make their weights too low.
So it learns from candidates of its own, and the sample comes from others.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hestoncore._base.errors import FitError
from hestoncore._base.types import Floats
from hestoncore._models.space import log_prior
from hestoncore._sampling.candidates import Candidates
from hestoncore._sampling.modes import Mode
from hestoncore._sampling.proposal import Component, Mixture, refit
from hestoncore._sampling.screen import Correction
from hestoncore._sampling.target import Target
from hestoncore._sampling.weights import effective_size, emphasis, normalised

#: The modes that the search found always keep this share of the proposal between them.
_MODES_SHARE = 0.04
#: A point that holds this share of the candidates' weight gets a component of twice that share.
_OUTSIZE = 0.03
#: Training ends at this efficiency, or when it stops improving, or after so many rounds or points.
_GOOD_ENOUGH, _MOST_ROUNDS, _MOST_POINTS = 0.3, 8, 30_000
#: The correction is fitted to this many of the latest measurements.
_MOST_MEASURED = 1200
#: With this much noise a filter says almost nothing.
_HOPELESS_NOISE = 4


class Adaptation:
    """A proposal, and what it learns from."""

    def __init__(
        self, target: Target, proposal: Mixture, modes: Sequence[Mode], rng: np.random.Generator
    ) -> None:
        self.target, self.proposal, self.modes, self._rng = target, proposal, modes, rng
        self.size = len(proposal.outline.point)
        #: The points in a small round.
        self.batch = 4 * self.size**2 + 100
        self.correction = Correction(proposal.outline, modes or [proposal.outline])
        #: The effective share of the last round's points, apart from the filter's noise.
        self.efficiency = 0.0
        self._training = Candidates(self.size)
        #: Where the posterior seemed to be at the last pilot.
        self._piloted: Mode | None = None
        #: Points, and by how much their measured log densities exceed the rough ones.
        self._gaps = self._training.points, np.zeros(0)

    @property
    def is_open(self) -> bool:
        """Whether it still learns."""
        return len(self._training) < _MOST_POINTS

    def draw(self, candidates: Candidates, count: int) -> None:
        """Add points to some candidates."""
        points = self.proposal.draw(self._rng, 8 * math.ceil(count / 8))
        candidates.add(self.proposal, points, self._rough(points), self._rng)

    def _rough(self, points: Floats) -> Floats:
        if self.target.rough is None:
            return np.full(len(points), np.nan)
        return np.asarray(self.target.rough(points).sum(axis=1) + log_prior(points))

    def log_weights(self, candidates: Candidates) -> Floats:
        """Weigh them by the corrected rough likelihood if there is one, and else as measured."""
        if self.target.rough is None:
            return candidates.log_weights()
        return candidates.predicted(self.correction) - candidates.log_drawn

    def best_points(self, count: int, power: float = 1) -> Floats:
        """Draw distinct points by a power of their weights."""
        if not len(self._training):
            return self.proposal.core(self._rng, count)
        keys = power * self.log_weights(self._training) + self._rng.gumbel(size=len(self._training))
        return self._training.points[np.argsort(-keys)[:count]]

    def warm_up(self) -> None:
        """Run the first pilot, and train."""
        if self._piloted is None:
            if self.target.rough is not None:
                self._round([])
            self.pilot()
            self.train()

    def train(self, sample: Candidates | None = None) -> None:
        """Improve the proposal. An outsize weight in the `sample` shows a place to look at."""
        hints = [] if sample is None else self._outsize(sample.points, self.log_weights(sample))
        if len(self._training):
            self._refit(hints)
        before = 0.0
        for _ in range(_MOST_ROUNDS):
            self._round(hints)
            assert self._piloted is not None
            if self._piloted.distance(self.proposal.outline.point) > 2 * self.size + 4:
                self.pilot()
                if self.target.rough is not None:
                    self._refit(hints)
                    continue
            stalled = _GOOD_ENOUGH / 4 < self.efficiency < 1.2 * before
            if (
                self.efficiency > _GOOD_ENOUGH
                or stalled
                or not self.is_open
                or self.target.runs_left < 0
            ):
                break
            before = self.efficiency
        self.target.follow(self.proposal.places(), self.proposal.outline)

    def _round(self, hints: list[Component]) -> None:
        candidates, known, target = self._training, len(self._training), self.target
        self.draw(candidates, int(np.clip(known // 5, 0.7 * self.batch, 3 * self.batch)))
        points = candidates.points[known:]
        if target.rough is None:
            candidates.measured[known:], candidates.chances[known:] = target.log_density(points), 1
            heights, noise = candidates.measured[known:], min(target.noise, 1.5)
        else:
            heights, noise = candidates.predicted(self.correction)[known:], 0
        size = effective_size(heights - self.proposal.log_density(points))
        self.efficiency = min(size / len(points) * math.exp(noise**2), 1)
        self._refit(hints)

    def _refit(self, hints: list[Component]) -> None:
        points, log_weights = self._training.points, self.log_weights(self._training)
        if np.isfinite(log_weights).sum() < max(len(points) / 20, 2 * self.size):
            raise FitError(
                "the likelihood is zero almost everywhere near its peak; "
                "check that the priors and fixed values are annualised"
            )
        kept = [
            Component(_MODES_SHARE / len(self.modes), x.point, x.covariance) for x in self.modes
        ]
        extras = [*(kept if len(kept) > 1 else []), *hints, *self._outsize(points, log_weights)]
        self.proposal = refit(
            self.proposal, points, log_weights + emphasis(points, self.proposal.outline), extras
        )

    def _outsize(self, points: Floats, log_weights: Floats) -> list[Component]:
        log_weights = log_weights + emphasis(points, self.proposal.outline)
        if (
            np.isfinite(log_weights).sum() < 3 / _OUTSIZE
            or normalised(log_weights).max() < _OUTSIZE
        ):
            return []
        top = self.proposal.around_point(points[log_weights.argmax()])
        return [Component(2 * _OUTSIZE, top.point, top.covariance)]

    def correct(self, points: Floats, measured: Floats, rough: Floats, noise: float) -> None:
        """Refit the correction, with further measurements."""
        known = np.isfinite(measured) & np.isfinite(rough)
        both = (
            np.concatenate([self._gaps[0], points[known]]),
            np.append(self._gaps[1], measured[known] - rough[known]),
        )
        self._gaps = both[0][-_MOST_MEASURED:], both[1][-_MOST_MEASURED:]
        self.correction = self.correction.fitted(self.proposal.outline, *self._gaps, noise)

    def pilot(self) -> None:
        """Place the guides, choose the particles, and learn how the rough likelihood errs."""
        target, others = self.target, self.modes[1:] if self._piloted is None else []
        self._piloted = self.proposal.outline
        target.follow([*self.proposal.places(), *others], None)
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
