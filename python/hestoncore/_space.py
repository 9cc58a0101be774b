"""The coordinates in which samplers move.

Each free parameter is replaced by its normal score under its own prior. The prior is then exactly
standard normal, whatever its family, scale and limits, and a parameter that the data say little
about has a nearly normal posterior.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hestoncore import _checks
from hestoncore._checks import Floats
from hestoncore._diffusion import USUAL_BETA
from hestoncore._errors import InputError
from hestoncore._params import MODELS, NAMES, Params, native_model
from hestoncore._series import PriceSeries
from hestoncore.priors import Prior, _defaults

#: In continuous time the nodes grow as 1 / sqrt(kappa dt), which this bounds.
_LEAST_PULL = 1e-4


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

    def value(self, score: Floats) -> Floats:
        """Map normal scores to values."""
        from scipy.special import ndtr

        upper = score > 0
        tail = self.mass * ndtr(-np.abs(score))
        values = np.empty_like(score)
        with np.errstate(divide="ignore", over="ignore"):
            values[upper] = self.prior._quantile(self.above + tail[upper], True)
            values[~upper] = self.prior._quantile(self.below + tail[~upper], False)
        return values

    def score(self, value: Floats) -> Floats:
        """Map values to normal scores."""
        from scipy.special import ndtri

        with np.errstate(divide="ignore"):
            lower = np.clip((self.prior._tail(value, False) - self.below) / self.mass, 1e-300, 1)
            upper = np.clip((self.prior._tail(value, True) - self.above) / self.mass, 1e-300, 1)
        return np.where(lower < upper, ndtri(lower), -ndtri(upper))


@dataclass(frozen=True)
class Space:
    """A model's parameters, split into the free and the fixed."""

    model: str
    axes: dict[str, Axis]
    fixed: dict[str, float]
    names: tuple[str, ...]

    @classmethod
    def build(cls, model: str, given: Any, series: PriceSeries) -> Space:
        """Combine the user's priors with the defaults for this series, in discrete time."""
        chosen = {**default_priors(series), **given_priors(model, given, MODELS[model])}
        space = cls.over(model, "pmmh", {name: chosen[name] for name in MODELS[model]}, series)
        native_model(space.params(np.zeros(len(space.axes))), series.dt)
        return space

    @classmethod
    def over(
        cls, model: str, method: str, priors: Mapping[str, Prior | float], series: PriceSeries
    ) -> Space:
        """Take a prior or a fixed value for every parameter."""
        axes, fixed = {}, {}
        for name, prior in priors.items():
            if isinstance(prior, Prior):
                axes[name] = Axis.of(name, prior, *_limits(name, model, method, series))
            else:
                fixed[name] = prior
        return cls(model, axes, fixed, tuple(priors))

    @property
    def priors(self) -> dict[str, Prior | float]:
        """Each parameter's prior or fixed value."""
        return {n: self.fixed[n] if n in self.fixed else self.axes[n].prior for n in self.names}

    def rows(self, points: Floats) -> Floats:
        """Map points, along the last axis, to rows of all the core's parameters."""
        rows = np.zeros((*points.shape[:-1], len(NAMES)))
        for name, value in self.fixed.items():
            rows[..., NAMES.index(name)] = value
        for i, (name, axis) in enumerate(self.axes.items()):
            rows[..., NAMES.index(name)] = axis.value(np.asarray(points[..., i]))
        return rows

    def by_name(self, chains: Floats) -> dict[str, Floats]:
        """Map points, along the last axis, to each of the model's parameters."""
        values = {name: np.full(chains.shape[:-1], value) for name, value in self.fixed.items()}
        for i, (name, axis) in enumerate(self.axes.items()):
            values[name] = axis.value(chains[..., i].copy())
        return {name: values[name] for name in self.names}

    def centre(self) -> dict[str, float]:
        """Return each prior's median, or fixed value."""
        return {name: x.item() for name, x in self.by_name(np.zeros((1, len(self.axes)))).items()}

    def params(self, point: Floats) -> Params:
        """Map one point to parameters."""
        return Params(**dict(zip(NAMES, self.rows(point), strict=True)))

    def point(self, values: Mapping[str, float]) -> Floats:
        """Map parameter values to a point."""
        return np.array([a.score(np.array([values[name]]))[0] for name, a in self.axes.items()])


def given_priors(model: str, given: Any, names: Collection[str]) -> dict[str, Prior | float]:
    """Check the user's priors against the parameters that the model has."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(
            f"priors must map parameter names to priors, but is a {type(given).__name__}"
        )
    checked: dict[str, Prior | float] = {}
    for name, prior in (given or {}).items():
        is_number = isinstance(prior, int | float | np.number)
        # A zero for a parameter that the model lacks says nothing new.
        if name not in names and name in NAMES[4:] and is_number and prior == 0:
            continue
        _checks.choice(f"a parameter of the {model} model", name, names)
        if not is_number and not isinstance(prior, Prior):
            raise InputError(
                f"the prior of {name} must come from hestoncore.priors, or be a number that "
                f"fixes it, but is {prior!r}"
            )
        checked[name] = _checks.number(name, prior) if is_number else prior
    return checked


def with_beta(
    defaults: Mapping[str, Prior], given: Mapping[str, Prior | float]
) -> dict[str, Prior | float]:
    """Combine them. Beta is a parameter only if it is not left at its usual value."""
    beta = {} if given.get("beta", USUAL_BETA) == USUAL_BETA else {"beta": given["beta"]}
    chosen = {name: given.get(name, prior) for name, prior in defaults.items()}
    return {"mu": chosen["mu"], **beta, **chosen}


def log_prior(points: Floats) -> Floats:
    """Evaluate the prior's log density at points."""
    return np.asarray(-0.5 * (points**2 + np.log(2 * np.pi)).sum(axis=-1))


def default_priors(series: PriceSeries) -> dict[str, Prior]:
    """Scale the default priors to a series."""
    return _defaults(float(np.std(series.log_returns)), series.dt)


def typical_values(series: PriceSeries) -> dict[str, float]:
    """Guess the parameters from the series' scale alone: the default priors' medians."""
    priors = default_priors(series)
    return {name: float(priors[name]._quantile(np.array([0.5]), False)[0]) for name in NAMES}


def widest_sigma(series: PriceSeries) -> float:
    """Bound the sigma of one of several factors.

    Beyond this its spikes come and go within a step, and one inverse Gaussian law no longer
    describes the factors' total integral.
    """
    return 2.5 * float(np.std(series.log_returns)) / series.dt


def _limits(name: str, model: str, method: str, series: PriceSeries) -> tuple[float, float]:
    dt = series.dt
    if name in ("mu", "beta", "jump_mean", "jump_slope") or (name, model) == ("theta", "exp_ou"):
        return -np.inf, np.inf
    if name == "rho" or name.startswith("share"):
        return -(name == "rho"), 1
    if name.startswith("sigma_"):
        return 0, widest_sigma(series)
    if method == "continuous" and name.startswith("kappa"):
        return _LEAST_PULL / dt, np.inf
    return 0, 1 / dt if name in ("kappa", "jump_rate") else np.inf
