"""The posterior as a filter computes or estimates it, and what that may cost."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import FitError
from hestoncore._sampler.correction import Sites
from hestoncore._sampler.modes import LogDensities, log_prior

#: Points come in multiples of the widest vector's lanes.
LANES = 16
#: The pilot starts with few particles, which often suffice, and chooses among counts that fill
#: whole vectors and are near enough to each other that the cost hardly differs.
_FIRST_PARTICLES = 32
_PARTICLES = 16, 24, 32, 48, 64, 96, 128, 192, 256, 512, 1024, 2048, 4096
#: The log-likelihood's variance falls as this power of the particles, which are sorted and evenly
#: spread. The cost of an effective draw, particles times exp(variance), is least near `_VARIANCE`.
_FALL, _VARIANCE = 1.4, 0.55
#: That law is trusted over this factor in the particles, beyond which the noise is measured again.
_TRUSTED_GROWTH = 4
#: A stray point counts for at most this many times the median noise, so it cannot set the
#: particles.
_STRAY = 4
#: With this much noise an effective draw costs exp(16) runs.
_MOST_NOISE = 4
#: The most particles times steps in a run, which bounds its time; and the particles that cost as
#: much as a run of the assumed-density filter.
_MOST_PARTICLE_STEPS, _PARTICLES_PER_SURROGATE = 2.5e7, 7
#: A usual fit draws so many points for each parameter, and measures so many, or with noise so many.
_USUAL_DRAWS, _USUAL_RUNS, _NOISY_RUNS = 400, 600, 2000
#: A fit gives up after the work of _PATIENCE usual ones, so that it cannot hang. A series shorter
#: than _USUAL_STEPS may have more runs, since each takes less time.
_PATIENCE, _USUAL_STEPS = 10, 1250


def whole_vectors(count: float) -> int:
    """Round a count of points up."""
    return LANES * math.ceil(count / LANES)


class Surrogate(NamedTuple):
    """A cheap approximation of the likelihood, and its cost."""

    log_densities: LogDensities
    #: In runs of the cheapest kind of surrogate, an assumed-density filter.
    cost: float = 1
    #: Whether it is known to be far off somewhere, and so must prove itself at the first pilot.
    is_doubted: bool = False


class Likelihood:
    """A log-likelihood that is exact, or the log of an unbiased estimate if it `is_noisy`."""

    is_noisy = False
    #: Why no sample from it can be trusted.
    doubt: str | None = None

    def __call__(self, points: Floats, particles: int, seed: int) -> Floats:
        """Evaluate it at each point."""
        raise NotImplementedError

    def cost(self, particles: int) -> float:
        """Say what one point costs, in runs of the assumed-density filter."""
        return particles / _PARTICLES_PER_SURROGATE if self.is_noisy else 1.0

    def refine(self, points: Floats) -> None:
        """Prepare for a posterior with these typical points, the likeliest first."""


class Plain(Likelihood):
    """An exact log-likelihood that needs no preparing."""

    def __init__(self, function: Callable[[Floats], Floats]) -> None:
        self._function = function

    def __call__(self, points: Floats, particles: int, seed: int) -> Floats:
        """See `Likelihood`."""
        return self._function(points)


class Target:
    """The posterior given `steps` returns. `surrogates` has the cheapest first."""

    def __init__(
        self,
        likelihood: Likelihood,
        steps: int,
        rng: np.random.Generator,
        particles: int | None = None,
        surrogates: Sequence[Surrogate] = (),
    ) -> None:
        self.likelihood = likelihood
        self.surrogates = list(surrogates)
        self._steps = steps
        self._rng = rng
        self.particles, self.may_choose = particles or _FIRST_PARTICLES, particles is None
        #: The log-likelihood's standard deviation.
        self.noise = 0.0
        self.runs, self.spent = 0, 0.0
        #: Of a run, before any trouble has called for a finer quadrature or more particles.
        self._usual_cost = self.cost
        self._least_cost = self.surrogates[0].cost if self.surrogates else None

    @property
    def cost(self) -> float:
        """Of a run of the filter."""
        return self.likelihood.cost(self.particles)

    @property
    def surrogate_cost(self) -> float:
        """Of `surrogate`."""
        return self.surrogates[0].cost if self.surrogates else self.cost

    def budget(self, size: int) -> float:
        """Say how much may be `spent` on a posterior of so many parameters."""
        run, runs = self._usual_cost, _NOISY_RUNS if self.likelihood.is_noisy else _USUAL_RUNS
        usual = _USUAL_DRAWS * size * (self._least_cost or run) + runs * run
        return _PATIENCE * usual * max(_USUAL_STEPS / max(self._steps, _USUAL_STEPS / _PATIENCE), 1)

    def log_density(self, points: Floats) -> Floats:
        """Compute the log of prior times likelihood, or estimate it independently at each point."""
        seed = int(self._rng.integers(2**62))
        self.runs, self.spent = self.runs + len(points), self.spent + len(points) * self.cost
        if not len(points):
            return np.zeros(0)
        return log_prior(points) + self.likelihood(points, self.particles, seed)

    def surrogate(self, points: Floats) -> tuple[Floats, Sites]:
        """Return the same from the cheapest likelihood in use, and a surrogate's runs."""
        if not self.surrogates:
            return self.log_density(points), Sites(points, points[:, :0])
        self.spent += len(points) * self.surrogate_cost
        runs = self.surrogates[0].log_densities(points)
        heights = runs.sum(axis=1) + log_prior(points)
        return heights, Sites(points, np.where(np.isfinite(runs), runs, 0))

    @property
    def next_cost(self) -> float:
        """What a candidate would cost after `drop_surrogate`, allowing for the filter's noise."""
        return min([self.cost * math.exp(self.noise**2), *(x.cost for x in self.surrogates[1:])])

    def drop_surrogate(self) -> None:
        """Go on to the next surrogate that is cheaper than the filter."""
        self.surrogates = [x for x in self.surrogates[1:] if x.cost < self.cost]

    def pilot(self, points: Floats) -> tuple[Floats, float]:
        """Return log densities and their noise. Choose any particles from two runs at each."""
        if not self.likelihood.is_noisy:
            return self.log_density(points), 0.0
        is_first, most = not self.noise, max(_MOST_PARTICLE_STEPS / self._steps, _FIRST_PARTICLES)
        allowed = [n for n in _PARTICLES if n <= most]
        while True:
            first, second = self.log_density(np.concatenate([points, points])).reshape(2, -1)
            noise, tried = _noise(first, second), self.particles
            if self.may_choose and noise > 0:
                wanted = tried * min((noise**2 / _VARIANCE) ** (1 / _FALL), 2 * _TRUSTED_GROWTH)
                self.particles = min(allowed, key=lambda n: abs(math.log(n / wanted)))
            self.noise = noise * (tried / self.particles) ** (_FALL / 2)
            if self.particles <= _TRUSTED_GROWTH * tried:
                break
        if self.noise > _MOST_NOISE and self.may_choose:
            raise FitError(
                f"the filter cannot follow these returns: with {self.particles} particles "
                f"its log-likelihood is still uncertain by {self.noise:.0f}"
            )
        self._usual_cost = self.cost if is_first else self._usual_cost
        # The log of an unbiased estimate is low by half its variance.
        shift = (noise**2 - self.noise**2) / 2 if math.isfinite(noise) else 0
        return (first + second) / 2 + shift, noise / math.sqrt(2)


def _noise(first: Floats, second: Floats) -> float:
    """Estimate a standard deviation from pairs, whose mean gap is 2 / sqrt(pi) times that."""
    finite = np.isfinite(first) & np.isfinite(second)
    gaps = np.abs(first[finite] - second[finite]) if finite.any() else np.array([math.inf])
    return float(np.minimum(gaps, _STRAY * np.median(gaps)).mean() * math.sqrt(math.pi) / 2)
