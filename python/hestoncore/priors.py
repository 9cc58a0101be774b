"""Prior distributions, for ``hestoncore.fit(prices, priors={name: prior})``.

A prior is in its parameter's own annualised units, and is cut off at the parameter's limits. A
plain number in place of a prior fixes the parameter.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar

import numpy as np

from hestoncore import _checks
from hestoncore._checks import Floats
from hestoncore._conjugate import Conjugate
from hestoncore._errors import InputError

__all__ = ["Beta", "Conjugate", "Gamma", "InverseGamma", "LogNormal", "Normal", "Prior", "Uniform"]


@dataclass(frozen=True)
class Prior(ABC):
    """The base of the priors in this module."""

    _positive: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        kind = type(self).__name__
        for field in fields(self):
            check = _checks.positive if field.name in self._positive else _checks.number
            value = check(f"{kind}'s {field.name}", getattr(self, field.name))
            object.__setattr__(self, field.name, value)
        if getattr(self, "low", 0) >= getattr(self, "high", 1):
            raise InputError(f"{kind}'s low must be below its high: {self}")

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
        from scipy.special import ndtr

        return ndtr((x - self.mean) / (-self.sd if upper else self.sd))

    def _quantile(self, tail: Floats, upper: bool) -> Floats:
        from scipy.special import ndtri

        return self.mean + (-self.sd if upper else self.sd) * ndtri(tail)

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
        from scipy.special import betainc

        near, far = (self.b, self.a) if upper else (self.a, self.b)
        return betainc(near, far, self._range._tail(x, upper))

    def _quantile(self, tail: Floats, upper: bool) -> Floats:
        from scipy.special import betaincinv

        near, far = (self.b, self.a) if upper else (self.a, self.b)
        return self._range._quantile(betaincinv(near, far, tail), upper)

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
        from scipy.special import gammainc, gammaincc

        tail = gammaincc if upper else gammainc
        return np.asarray(tail(self.shape, self.rate * np.maximum(x, 0)))

    def _quantile(self, tail: Floats, upper: bool) -> Floats:
        from scipy.special import gammainccinv, gammaincinv

        return np.asarray((gammainccinv if upper else gammaincinv)(self.shape, tail) / self.rate)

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


def _defaults(return_sd: float, dt: float) -> dict[str, Prior]:
    """Scale weak priors to the data, so that currencies, crypto and minute bars need no setting."""
    volatility, kappa = return_sd / math.sqrt(dt), 0.02 / dt
    return {
        "mu": Normal(0, 2 * volatility),
        "kappa": LogNormal(math.log(kappa), 1.5),
        "theta": LogNormal(2 * math.log(volatility), 1),
        "sigma": LogNormal(math.log(volatility * math.sqrt(kappa)), 1.5),
        "rho": Beta(2, 2),
        "jump_rate": LogNormal(math.log(0.008 / dt), 1),
        "jump_mean": Normal(0, 5 * return_sd),
        "jump_sd": LogNormal(math.log(3 * return_sd), 0.75),
        "variance_jump_mean": LogNormal(2 * math.log(volatility), 1),
        "jump_slope": Normal(0, return_sd / volatility**2),
    }
