"""The posterior as a filter estimates it, and what that may cost."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from hestoncore._base.types import Floats
from hestoncore._models.space import log_prior
from hestoncore._sampling.modes import LogDensities, Mode

_FIRST_PARTICLES = 32
_PARTICLES = 16, 24, 32, 48, 64, 96, 128, 192, 256, 512, 1024, 2048, 4096
#: The log-likelihood's variance falls as this power of the particles, which are sorted and evenly
#: spread. The cost of an effective draw, particles times exp(variance), is least near `_VARIANCE`.
_FALL, _VARIANCE = 1.4, 0.55
#: An automatic run gives up after this many filter runs, this many particle-steps, or this many
#: particles over all its runs.
MOST_RUNS, _MOST_WORK, _MOST_PARTICLE_RUNS = 100_000, 8e10, 6e6
#: Particles are never so many that the work allows fewer runs than this.
_FEWEST_RUNS = 3000
#: A rough likelihood costs as much as this many particles.
_ROUGH_PARTICLES = 7


class Target:
    """The posterior, from a likelihood that may be noisy.

    `likelihood` takes points, a particle count and a seed. An `exact` one gives as `cost`
    how many steps of the smallest filter each of its `steps` is worth. `follow` is told where the
    posterior lies, and after training its centre too. `rough` is a cheap likeness of the
    likelihood.
    """

    def __init__(
        self,
        likelihood: Callable[[Floats, int, int], Floats],
        steps: int,
        rng: np.random.Generator,
        cost: int = 1,
        *,
        particles: int | None = None,
        exact: bool = False,
        rough: LogDensities | None = None,
        follow: Callable[[Sequence[Mode], Mode | None], None] = lambda *_: None,
    ) -> None:
        self._likelihood, self._rng, self._work = likelihood, rng, steps * cost
        self.rough, self.follow = rough, follow
        self.particles, self.may_choose = particles or _FIRST_PARTICLES, particles is None
        #: The log-likelihood's standard deviation.
        self.noise = 0.0 if exact else math.nan
        self._exact = exact
        self.runs = self._fewest = 0
        self._spent = 0
        self._budget = min(_MOST_PARTICLE_RUNS, _MOST_WORK / self._work)

    def log_density(self, points: Floats) -> Floats:
        """Estimate the log of prior times likelihood, independently at each point."""
        seed = int(self._rng.integers(2**62))
        self.runs += len(points)
        self._spent += len(points) * self.particles
        if not len(points):
            return np.zeros(0)
        return log_prior(points) + self._likelihood(points, self.particles, seed)

    def choose_particles(self, points: Floats, power: float = 1) -> tuple[Floats, float]:
        """Choose the particles for a power of the likelihood, from two runs at each point.

        Returns the points' log densities, and the noise in those.
        """
        if self._exact:
            return self.log_density(points), 0.0
        allowed = self._allowed()
        while True:
            first, second = self.log_density(np.concatenate([points, points])).reshape(2, -1)
            finite = np.isfinite(first) & np.isfinite(second)
            gaps = np.abs(first[finite] - second[finite]) if finite.any() else np.array([math.inf])
            # A stray point that the guide does not suit must not set the cost of every run.
            noise = float(np.minimum(gaps, 4 * np.median(gaps)).mean() * math.sqrt(math.pi) / 2)
            tried = self.particles
            if self.may_choose and noise > 0:
                wanted = min(tried * ((power * noise) ** 2 / _VARIANCE) ** (1 / _FALL), 8 * tried)
                self.particles = next((n for n in allowed if n > 0.85 * wanted), allowed[-1])
            self.noise = noise * (tried / self.particles) ** (_FALL / 2)
            if self.particles <= 4 * tried:
                # The log of an unbiased estimate is low by half its variance.
                shift = (noise**2 - self.noise**2) / 2 if math.isfinite(noise) else 0
                return (first + second) / 2 + shift, noise / math.sqrt(2)

    def add_particles(self) -> bool:
        """Use at least three times as many from now on, if that is allowed."""
        more = [n for n in self._allowed() if n >= 3 * self.particles]
        if more and self.may_choose:
            self.noise *= (self.particles / more[0]) ** (_FALL / 2)
            self.particles = self._fewest = more[0]
        return bool(more) and self.may_choose

    def _allowed(self) -> list[int]:
        most = max(self._budget / _FEWEST_RUNS, _FIRST_PARTICLES)
        return [n for n in _PARTICLES if self._fewest <= n <= most]

    @property
    def rough_cost(self) -> float:
        """The cost of the rough likelihood, in filter runs."""
        return _ROUGH_PARTICLES / self.particles

    @property
    def runs_left(self) -> int:
        """How many more filter runs the budget allows."""
        by_work = (self._budget - self._spent) / self.particles
        return int(min(MOST_RUNS - self.runs, by_work))

    @property
    def batch_size(self) -> int:
        """Runs that take about a second, so that progress shows."""
        return int(np.clip(4e8 / (self.particles * self._work), 64, 20_000))
