"""The posterior as a filter estimates it, and weighted samples of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hestoncore._base.types import Floats
from hestoncore._models.space import log_prior
from hestoncore._sampling.proposal import Mixture

_FEWEST_PARTICLES, _MOST_PARTICLES = 32, 4096
#: The standard deviation of the log-likelihood above which more particles pay for themselves.
_NOISE_LIMIT = 0.95
#: An automatic run gives up after this many filter runs, this many particle-steps, or this many
#: particles over all its runs.
MOST_RUNS, _MOST_WORK, _MOST_PARTICLE_RUNS = 150_000, 8e10, 6e6
#: Particles are never so many that the work allows fewer runs than this.
_FEWEST_RUNS = 3000


class Target:
    """The posterior, from a likelihood that may be noisy.

    `likelihood` takes points, a particle count and a seed. One without particles gives as `cost`
    how many steps of the smallest filter each of its `steps` is worth.
    """

    def __init__(
        self,
        likelihood: Callable[[Floats, int, int], Floats],
        steps: int,
        rng: np.random.Generator,
        cost: int = 1,
    ) -> None:
        self._likelihood, self._rng, self._work = likelihood, rng, steps * cost
        self.particles = _FEWEST_PARTICLES
        self.runs = 0
        self._spent = 0
        self._budget = min(_MOST_PARTICLE_RUNS, _MOST_WORK / self._work)

    def log_density(self, points: Floats) -> Floats:
        """Estimate the log of prior times likelihood, independently at each point."""
        seed = int(self._rng.integers(2**63))
        self.runs += len(points)
        self._spent += len(points) * self.particles
        return log_prior(points) + self._likelihood(points, self.particles, seed)

    def noise(self, points: Floats) -> float:
        """Measure the log-likelihood's standard deviation, from two runs at each point."""
        first, second = self.log_density(np.concatenate([points, points])).reshape(2, -1)
        finite = np.isfinite(first) & np.isfinite(second)
        if not finite.any():
            return math.inf
        gaps = np.abs(first[finite] - second[finite])
        # A stray point that the guide does not suit must not set the cost of every run.
        gaps = np.minimum(gaps, 4 * np.median(gaps))
        return float(gaps.mean() * math.sqrt(math.pi) / 2)

    def choose_particles(self, points: Floats, power: float = 1) -> float:
        """Add particles until a power of the likelihood is steady here, and return the noise."""
        most = min(_MOST_PARTICLES, self._budget / _FEWEST_RUNS)
        while power * (noise := self.noise(points)) > _NOISE_LIMIT and 2 * self.particles <= most:
            self.particles *= 2
        return noise

    @property
    def runs_left(self) -> int:
        """How many more filter runs the budget allows."""
        by_work = (self._budget - self._spent) / self.particles
        return int(min(MOST_RUNS - self.runs, by_work))

    @property
    def batch_size(self) -> int:
        """Runs that take about a second, so that progress shows."""
        return max(16, int(2e8 / (self.particles * self._work)))


@dataclass
class Sample:
    """Independent points from one proposal, with their estimated log posterior densities."""

    proposal: Mixture
    points: list[Floats] = field(default_factory=list)
    log_targets: list[Floats] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(map(len, self.points))

    def extend(self, target: Target, rng: np.random.Generator, count: int) -> None:
        """Draw and evaluate more points."""
        points = self.proposal.draw(rng, count)
        log_targets = target.log_density(points)
        self.log_targets.append(log_targets)
        self.points.append(points)

    def weighted(self) -> tuple[Floats, Floats]:
        """Return the points and their log importance weights."""
        points = np.concatenate(self.points)
        log_targets = np.concatenate(self.log_targets)[: len(points)]
        return points, log_targets - self.proposal.log_density(points)

    def evidence(self) -> tuple[float, float]:
        """Return the log of the mean weight, and its standard error."""
        log_weights = self.weighted()[1]
        weights = np.exp(log_weights - log_weights.max())
        error = weights.std() / weights.mean() / math.sqrt(len(weights))
        return float(log_weights.max() + np.log(weights.mean())), float(error)
