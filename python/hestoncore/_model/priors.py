"""Prior distributions, and the axis on which a sampler sees one."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import special


@dataclass(frozen=True)
class Prior(ABC):
    """The base of the priors in `hestoncore.priors`."""

    _positive: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        kind = type(self).__name__
        for field in fields(self):
            check = checks.positive if field.name in self._positive else checks.number
            value = check(f"{kind}'s {field.name}", getattr(self, field.name))
            object.__setattr__(self, field.name, value)
        if getattr(self, "low", 0) >= getattr(self, "high", 1):
            raise InputError(f"{kind}'s low must be below its high: {self}")

    def sample(self, count: int, *, seed: int | None = None) -> Floats:
        """Draw independent values. A fit also cuts them off at their parameter's limits."""
        count = checks.integer("count", count, 1, _core.max_steps)
        scores = np.random.default_rng(checks.seed(seed)).standard_normal(count)
        return Axis(self, 0, 0, 1, -math.inf, math.inf).value(scores)

    @abstractmethod
    def _tail(self, x: Floats, upper: bool) -> Floats:
        """Return the probability below `x`, or above it. Each tail keeps its own precision."""

    @abstractmethod
    def _quantile(self, tail: Floats, upper: bool) -> Floats:
        """Invert `_tail`."""

    @abstractmethod
    def _log_density(self, x: Floats) -> Floats:
        """Return the log density; outside the support, minus infinity or NaN."""


@dataclass(frozen=True)
class Normal(Prior):
    """The normal distribution."""

    mean: float
    sd: float
    _positive = ("sd",)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return _core.normal_cdf((x - self.mean) / (-self.sd if upper else self.sd))

    def _quantile(self, tail: Floats, upper: bool) -> Floats:
        return self.mean + (-self.sd if upper else self.sd) * _core.normal_quantile(tail)

    def _log_density(self, x: Floats) -> Floats:
        return -(((x - self.mean) / self.sd) ** 2) / 2 - math.log(self.sd * math.sqrt(2 * math.pi))


@dataclass(frozen=True)
class LogNormal(Prior):
    """A variable whose natural logarithm is normal: its median is ``exp(log_mean)``."""

    log_mean: float
    log_sd: float
    _positive = ("log_sd",)

    @cached_property
    def _log(self) -> Normal:
        return Normal(self.log_mean, self.log_sd)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return self._log._tail(np.log(np.maximum(x, 0)), upper)

    def _quantile(self, tail: Floats, upper: bool) -> Floats:
        return np.exp(self._log._quantile(tail, upper))

    def _log_density(self, x: Floats) -> Floats:
        return self._log._log_density(np.log(x)) - np.log(x)


@dataclass(frozen=True)
class Uniform(Prior):
    """The uniform distribution."""

    low: float
    high: float

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return np.clip((self.high - x if upper else x - self.low) / (self.high - self.low), 0, 1)

    def _quantile(self, tail: Floats, upper: bool) -> Floats:
        distance = tail * (self.high - self.low)
        return self.high - distance if upper else self.low + distance

    def _log_density(self, x: Floats) -> Floats:
        inside = (self.low < x) & (x < self.high)
        return np.where(inside, -math.log(self.high - self.low), -np.inf)


@dataclass(frozen=True)
class Beta(Prior):
    """The beta distribution, stretched from `low` to `high`. The default range suits rho."""

    a: float
    b: float
    low: float = -1.0
    high: float = 1.0
    _positive = ("a", "b")

    @cached_property
    def _range(self) -> Uniform:
        return Uniform(self.low, self.high)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        near, far = (self.b, self.a) if upper else (self.a, self.b)
        u = self._range._tail(x, upper)
        # rho's default has closed forms, which spare a short fit the time to import SciPy.
        return u * u * (3 - 2 * u) if near == far == 2 else special.betainc(near, far, u)

    def _quantile(self, tail: Floats, upper: bool) -> Floats:
        near, far = (self.b, self.a) if upper else (self.a, self.b)
        if near == far == 2:
            angle = np.arcsin(np.sqrt(tail)) / 3
            return self._range._quantile(2 * np.sin(angle) * np.sin(angle + np.pi / 3), upper)
        return self._range._quantile(special.betaincinv(near, far, tail), upper)

    def _log_density(self, x: Floats) -> Floats:
        a, b, width = self.a, self.b, self.high - self.low
        constant = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b) - math.log(width)
        u = (x - self.low) / width
        return constant + (a - 1) * np.log(u) + (b - 1) * np.log1p(-u)


@dataclass(frozen=True)
class Gamma(Prior):
    """The gamma distribution, whose mean is ``shape / rate``."""

    shape: float
    rate: float
    _positive = ("shape", "rate")

    def _tail(self, x: Floats, upper: bool) -> Floats:
        tail = special.gammaincc if upper else special.gammainc
        return np.asarray(tail(self.shape, self.rate * np.maximum(x, 0)))

    def _quantile(self, tail: Floats, upper: bool) -> Floats:
        return np.asarray(
            (special.gammainccinv if upper else special.gammaincinv)(self.shape, tail) / self.rate
        )

    def _log_density(self, x: Floats) -> Floats:
        constant = self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return constant + (self.shape - 1) * np.log(x) - self.rate * x


@dataclass(frozen=True)
class InverseGamma(Prior):
    """A variable whose reciprocal is ``Gamma(shape, rate=scale)``."""

    shape: float
    scale: float
    _positive = ("shape", "scale")

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return Gamma(self.shape, self.scale)._tail(1 / np.maximum(x, 0), not upper)

    def _quantile(self, tail: Floats, upper: bool) -> Floats:
        return 1 / Gamma(self.shape, self.scale)._quantile(tail, not upper)

    def _log_density(self, x: Floats) -> Floats:
        return np.asarray(Gamma(self.shape, self.scale)._log_density(1 / x) - 2 * np.log(x))


def median(prior: Prior) -> float:
    """Return a prior's median, before any limits cut it off."""
    return float(prior._quantile(np.array([0.5]), False)[0])


@dataclass(frozen=True)
class Axis:
    """One free parameter: a prior, cut off at the parameter's limits."""

    prior: Prior
    below: float
    above: float
    mass: float
    low: float
    high: float

    @classmethod
    def of(cls, name: str, prior: Prior, low: float, high: float) -> Axis:
        """Cut a prior off at the parameter's limits."""
        limits = np.array([low, high])
        with np.errstate(divide="ignore"):
            lower, upper = prior._tail(limits, False), prior._tail(limits, True)
        mass = float(max(lower[1] - lower[0], upper[0] - upper[1]))
        if mass < 1e-6:
            raise InputError(
                f"the prior of {name}, {prior}, has almost no mass between {low:g} and {high:g}"
            )
        return cls(prior, float(lower[0]), float(upper[1]), mass, low, high)

    def log_density(self, value: Floats) -> Floats:
        """Evaluate the prior in the parameter's own units."""
        with np.errstate(all="ignore"):
            density = self.prior._log_density(value) - np.log(self.mass)
        possible = (self.low < value) & (value < self.high) & ~np.isnan(density)
        return np.where(possible, density, -np.inf)

    def value(self, normal_score: Floats) -> Floats:
        """Map normal scores to values."""
        prior = self.prior
        with np.errstate(divide="ignore", over="ignore"):
            # Most default priors are normal or log-normal and whole, and so need no quantiles.
            if self.mass == 1 and isinstance(prior, Normal):
                values = prior.mean + prior.sd * normal_score
            elif self.mass == 1 and isinstance(prior, LogNormal):
                values = np.exp(prior.log_mean + prior.log_sd * normal_score)
            else:
                upper, values = normal_score > 0, np.empty_like(normal_score)
                tail = self.mass * _core.normal_cdf(-np.abs(normal_score))
                values[upper] = prior._quantile(self.above + tail[upper], True)
                values[~upper] = prior._quantile(self.below + tail[~upper], False)
        # Far out, rounding can take a quantile just past its limit.
        return np.minimum(np.maximum(values, self.low), self.high)

    def normal_score(self, value: Floats) -> Floats:
        """Map values to normal scores."""
        with np.errstate(divide="ignore"):
            lower = self.prior._tail(value, False) - self.below
            upper = self.prior._tail(value, True) - self.above
        score = _core.normal_quantile(np.maximum(np.minimum(lower, upper) / self.mass, 1e-300))
        return np.where(lower < upper, score, -score)


for _family in (Prior, *Prior.__subclasses__()):
    _family.__module__ = "hestoncore.priors"
