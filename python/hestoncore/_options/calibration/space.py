"""The parameters' priors, and coordinates in which those are standard normal."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.words import suffixes
from hestoncore._model.priors import Axis, Prior
from hestoncore._options.pricer import FACTOR, JUMPS

#: Within these, every price is quick and sure. They are far from any market's values.
_LIMITS = {
    "v0": (1e-8, 100),
    "kappa": (1e-4, 1e4),
    "theta": (1e-8, 100),
    "sigma": (1e-4, 100),
    "rho": (-0.999, 0.999),
    "jump_rate": (1e-6, 1e3),
    "jump_mean": (-3, 3),
    "jump_sd": (1e-3, 2),
}
_LINKS: dict[str, Callable[[float], float]] = {"rho": math.atanh, "jump_mean": float}
#: A user's prior is flat in floating point beyond this normal score.
_FARTHEST = 7.0


class Belief(NamedTuple):
    """A normal law for a parameter's `linked` value."""

    mean: float
    sd: float


def stem(name: str) -> str:
    """Return a parameter's name without its factor's number."""
    return name[:-2] if name[-2] == "_" else name


def linked(name: str, value: float) -> float:
    """Map a parameter to the whole line: rho by atanh, a jump's mean as it is, others by log."""
    low, high = _LIMITS[stem(name)]
    return _LINKS.get(stem(name), math.log)(min(max(value, low), high))


def names_of(factors: int, has_jumps: bool = True) -> list[str]:
    """List the parameters, in the core's order."""
    return [k + s for s in suffixes(factors) for k in FACTOR] + [*JUMPS] * has_jumps


class Space:
    """A point has a normal score for each `free` parameter."""

    def __init__(self, model: str, factors: int, beliefs: Mapping[str, Belief], given: Any) -> None:
        self.names = names_of(factors)
        chosen = {}
        if given is not None:
            # The models of prices take longer to import than a calibration does to run.
            from hestoncore._model.space import checked_priors

            chosen = checked_priors(model, names_of(factors, model == "bates"), given)
        fixed = {k: x for k, x in chosen.items() if not isinstance(x, Prior)}
        if model != "bates" or fixed.get("jump_rate") == 0:
            fixed = dict.fromkeys(JUMPS, 0.0) | fixed
        self.free = [k for k in self.names if k not in fixed]
        self._base = np.array([fixed.get(k, 0.0) for k in self.names])
        self.places = np.array([self.names.index(k) for k in self.free], int)
        self._means, self._sds = np.reshape([beliefs[k] for k in self.free], (-1, 2)).T
        stems = np.array([stem(k) for k in self.free])
        self._is_tanh, self._is_plain = stems == "rho", stems == "jump_mean"
        limits = [linked(k, x) for k in self.free for x in _LIMITS[stem(k)]]
        self.lowest, self.highest = (np.reshape(limits, (-1, 2)).T - self._means) / self._sds
        self._axes = {
            i: Axis.of(k, prior, *_LIMITS[stem(k)])
            for i, k in enumerate(self.free)
            if isinstance(prior := chosen.get(k), Prior)
        }
        self.lowest[[*self._axes]], self.highest[[*self._axes]] = -_FARTHEST, _FARTHEST
        if not self.free:
            raise InputError("every parameter is fixed, so there is nothing to calibrate")

    def values(self, points: Floats) -> tuple[Floats, Floats]:
        """Map rows of points to rows of all the parameters, and the free ones' slopes."""
        x = self._means + self._sds * points
        own = np.where(self._is_tanh, np.tanh(x), np.where(self._is_plain, x, np.exp(x)))
        slopes = self._sds * np.where(self._is_tanh, 1 - own**2, np.where(self._is_plain, 1, own))
        for i, axis in self._axes.items():
            own[:, i] = axis.value(points[:, i])
            log_slope = -(points[:, i] ** 2) / 2 - axis.log_density(own[:, i])
            slopes[:, i] = np.exp(np.where(np.isfinite(log_slope), log_slope, -np.inf))
            slopes[:, i] /= math.sqrt(2 * math.pi)
        found = np.tile(self._base, (len(points), 1))
        found[:, self.places] = own
        return found, slopes
