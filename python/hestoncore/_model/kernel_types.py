"""What the kernels and their NumPy twins take and return. Equation numbers are the paper's."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats

RESAMPLERS = ("connected", "systematic", "stratified", "multinomial")


class Filtered(NamedTuple):
    """A filter's output. Entry k of each array is conditional on the returns up to k."""

    log_likelihood: float
    variance: Floats
    jump_probability: Floats
    #: The expected log jump, given that there was one.
    jump_size: Floats
    #: The effective sample size of the weights.
    ess: Floats


class JumpProposal(NamedTuple):
    """The share of particles that jump, and the normal law of their log sizes (75, 76)."""

    share: float
    mean: float
    sd: float


class MeanPath(NamedTuple):
    """For n ratios: n + 1 variances (74), then n each of (79), (81) and (84)."""

    variance: Floats
    jump_probability: Floats
    jump_size: Floats
    neutral_ratios: Floats


class DriftBelief(NamedTuple):
    """A normal law for eta = 1 + mu dt."""

    mean: float
    precision: float

    def draw(self, rng: np.random.Generator, dt: float) -> float:
        """Draw mu (22, 23)."""
        return (rng.normal(self.mean, 1 / math.sqrt(self.precision)) - 1) / dt


class VarianceBelief(NamedTuple):
    """A normal law for (kappa theta dt, 1 - kappa dt), and an inverse gamma one for sigma².

    The covariance of the first is sigma² times the inverse of `precision`.
    """

    mean: tuple[float, float]
    precision: tuple[tuple[float, float], tuple[float, float]]
    shape: float
    scale: float

    def draw_reversion(
        self, rng: np.random.Generator, dt: float, sigma: float
    ) -> tuple[float, float]:
        """Draw kappa and theta, given sigma (39-41). Either may come out negative."""
        root = np.linalg.cholesky(self.precision)
        level, persistence = self.mean + sigma * np.linalg.solve(root.T, rng.standard_normal(2))
        return float((1 - persistence) / dt), float(level / (1 - persistence))

    def draw_sigma(self, rng: np.random.Generator) -> float:
        """Draw sigma (42)."""
        return math.sqrt(self.scale / rng.gamma(self.shape))


class LeverageBelief(NamedTuple):
    """A normal law for psi = sigma rho, and an inverse gamma one for omega = sigma² (1 - rho²).

    The variance of the first is omega over `precision`.
    """

    mean: float
    precision: float
    shape: float
    scale: float

    def draw(self, rng: np.random.Generator) -> float:
        """Draw rho (58, 59, 48)."""
        omega = self.scale / rng.gamma(self.shape)
        psi = rng.normal(self.mean, math.sqrt(omega / self.precision))
        return psi / math.sqrt(psi**2 + omega)


def filter_settings(
    particles: int, resampler: str, seed: int, resample_below: float, auxiliary: bool
) -> _core.FilterSettings:
    """Check a particle filter's options, and convert them for the core."""
    return _core.FilterSettings(
        checks.integer("particles", particles, 2, _core.max_particles),
        _core.Resampler[checks.choice("resampler", resampler, RESAMPLERS)],
        checks.seed(seed),
        checks.number("resample_below", resample_below),
        bool(auxiliary),
    )
