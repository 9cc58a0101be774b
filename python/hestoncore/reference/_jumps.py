"""One return that may hold a jump, in NumPy."""

from __future__ import annotations

import math

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.lazy import special
from hestoncore._model.params import Params
from hestoncore.reference._random import GOLDEN_STEP, SILVER_STEP, lattice


def log_normal(deviation: Floats | float, variance: Floats) -> Floats:
    """Return the normal log density."""
    return -0.5 * (deviation**2 / variance + np.log(2 * np.pi * variance))


class JumpStep:
    """For each particle: the return's joint log density with no jump, `calm`, and with one, `jump`.

    Given a jump, the variance jump over its mean is (Z - z) / curve, for a standard normal Z > z.
    """

    def __init__(self, y: float, v: Floats, p: Params, dt: float) -> None:
        self.p, self.innovation = p, y - (p.mu - v / 2) * dt
        self.rest, wide = self.innovation - p.jump_mean, v * dt + p.jump_sd**2
        self.share, self.push = v * dt / wide, p.jump_slope * p.variance_jump_mean
        self.calm = math.log1p(-p.jump_rate * dt) + log_normal(self.innovation, v * dt)
        self.jump = math.log(p.jump_rate * dt) + log_normal(self.rest, wide)
        if p.variance_jump_mean:
            self.curve = np.maximum(abs(self.push) / np.sqrt(wide), 1e-3)
            self.z = (1 - self.push * self.rest / wide) / self.curve
            self.log_mills = special.log_ndtr(-self.z) + (self.z**2 + math.log(2 * math.pi)) / 2
            self.jump += self.log_mills - np.log(self.curve)

    def mean_size(self) -> Floats:
        """Return the expected log jump, given that there was one."""
        x = (np.exp(-self.log_mills) - self.z) / self.curve if self.push else 0
        return self.innovation - self.share * (self.rest - self.push * x)

    def draw(self, shift: int) -> tuple[Floats, Floats, Floats]:
        """Draw the jumps. Return the diffusion's mean and variance, and the variance's jump."""
        count = len(self.rest)
        uniform = lattice(shift, SILVER_STEP, count)
        jumped = np.log(uniform / (1 - uniform)) < self.jump - self.calm
        x = np.zeros(count)
        if self.p.variance_jump_mean:
            second = lattice(shift * GOLDEN_STEP, SILVER_STEP * GOLDEN_STEP % 2**32, count)
            x = (
                -special.ndtri_exp(np.log(second) + special.log_ndtr(-self.z)) - self.z
            ) / self.curve
        mean = np.where(jumped, self.share * (self.rest - self.push * x), self.innovation)
        return mean, jumped * self.share * self.p.jump_sd**2, jumped * self.p.variance_jump_mean * x
