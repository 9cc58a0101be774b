"""The same Heston filter in pure Python, particles and pypomp. Each returns a log-likelihood."""

import math
import random
from collections.abc import Callable
from typing import Any

import numpy as np
import particles
from scipy.special import gammaincinv, ndtri

from bench.speed.problem import DT, HESTON as P, RETURNS


def pure_python(count: int, returns: list[float]) -> float:
    """Filter with loops over lists, sorting and resampling through the connected CDF."""
    shape = P.feller_ratio
    cloud = [random.gammavariate(shape, P.theta / shape) for _ in range(count)]
    pull, own = P.kappa * DT, P.sigma * math.sqrt((1 - P.rho**2) * DT)
    total = 0.0
    for y in returns:
        cloud.sort()
        weights = []
        for v in cloud:
            d = y - (P.mu - v / 2) * DT
            weights.append(math.exp(-d * d / (2 * v * DT)) / math.sqrt(2 * math.pi * v * DT))
        mass = sum(weights)
        total += math.log(mass / count)
        gaps = [(weights[j] + weights[j + 1]) / 2 for j in range(count - 1)]
        gaps[0] += weights[0] / 2
        gaps[-1] += weights[-1] / 2
        shift, j, below, moved = random.random(), 0, 0.0, []
        for i in range(count):
            point = (i + shift) / count * mass
            while j < count - 2 and below + gaps[j] <= point:
                below += gaps[j]
                j += 1
            v = cloud[j] + (cloud[j + 1] - cloud[j]) * (point - below) / gaps[j]
            d = y - (P.mu - v / 2) * DT
            noise = own * math.sqrt(v) * random.gauss()
            moved.append(abs(v + pull * (P.theta - v) + P.sigma * P.rho * d + noise))
        cloud = moved
    return total


class Heston(particles.FeynmanKac):
    """Written at the package's lowest level, which skips its distribution objects."""

    du = 1

    def M0(self, count: int) -> np.ndarray:
        """Draw the first variances."""
        return self.Gamma0(_rng.random(count))

    def Gamma0(self, uniforms: np.ndarray) -> np.ndarray:
        """Map uniforms to the first variances."""
        return gammaincinv(P.feller_ratio, uniforms) * P.theta / P.feller_ratio

    def M(self, t: int, v: np.ndarray) -> np.ndarray:
        """Draw the next variances."""
        return _advance(v, RETURNS[t - 1], _rng.standard_normal(len(v)))

    def Gamma(self, t: int, v: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        """Map uniforms to the next variances."""
        return _advance(v, RETURNS[t - 1], ndtri(uniforms))

    def logG(self, t: int, _: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Score a return."""
        d = (RETURNS[t] - P.mu * DT) + v * (DT / 2)
        return -0.5 * (d * d / (v * DT) + np.log(2 * np.pi * DT * v))


_rng = np.random.default_rng(1)


def _advance(v: np.ndarray, y: float, shock: np.ndarray) -> np.ndarray:
    level = P.kappa * P.theta * DT + P.sigma * P.rho * (y - P.mu * DT)
    slope = 1 - P.kappa * DT + P.sigma * P.rho * DT / 2
    return np.abs(level + slope * v + np.sqrt(P.sigma**2 * (1 - P.rho**2) * DT * v) * shock)


def particles_filter(count: int, **settings: Any) -> float:
    run = particles.SMC(fk=Heston(T=len(RETURNS)), N=count, collect="off", **settings)
    run.run()
    return float(run.logLt)


def pypomp_filter(count: int, **settings: Any) -> Callable[[], object]:
    """Compile the package's own Heston model of this series, in single precision."""
    import jax
    import pypomp.functional
    import pypomp.models

    model = pypomp.models.spx()
    struct = model.to_struct()
    per_step = {"mu": P.mu * DT, "kappa": P.kappa * DT, "theta": P.theta * DT, "xi": P.sigma * DT}
    values = {**per_step, "rho": P.rho, "V_0": P.theta * DT}
    theta = jax.numpy.array([[values[name] for name in struct.param_names]])
    keys = jax.random.split(jax.random.key(1), (1, 1))

    def run() -> object:
        return pypomp.functional.pfilter(struct, theta, count, keys, **settings)["logLik"].item()

    run()
    return run
