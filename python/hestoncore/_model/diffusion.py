"""Parameters of the continuous-time models that `Params` cannot express."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.words import suffixes
from hestoncore._model.catalogue import (
    FACTOR_PARTS,
    FAMILIES,
    JUMPS,
    PER_FACTOR,
    USUAL_BETA,
    factor_count,
)
from hestoncore._model.params import Params, base_params, values_of
from hestoncore._model.spec import described

#: What all factors share, with its value where it is left out.
_SHARED = {"mu": 0.0, "beta": USUAL_BETA, "rho": 0.0, **dict.fromkeys(JUMPS, 0.0)}


_OF_PARTS = {name for part in FACTOR_PARTS for name in described(part)["limits"]}


@dataclass(frozen=True, kw_only=True)
class Diffusion:
    """Annualised parameters of a continuous-time model.

    With v the variance, the log price has drift ``mu + beta v``, and a hidden V follows
    ``dV = kappa (theta - V) dt + sigma g(V) dB``.

    Attributes
    ----------
    model
        "heston": V is the variance, and g its root. "exp_ou": V is the log volatility, and g is 1.
        "inverse_gamma": V is the volatility, and g is V.
    mu, beta
        The drift's constant, and its slope in the variance.
    kappa, theta, sigma
        V's speed of mean reversion, long-run mean and volatility. For "heston", tuples make the
        variance a sum of independent factors.
    rho
        Correlation between shocks to the price and to V. It must be zero with several factors.
    jump_rate, jump_mean, jump_sd
        For "heston": as in `Params`. The jumps come as a Poisson process.
    """

    model: str = "heston"
    mu: float
    kappa: float | tuple[float, ...]
    theta: float | tuple[float, ...]
    sigma: float | tuple[float, ...]
    rho: float = 0.0
    beta: float = USUAL_BETA
    jump_rate: float = 0.0
    jump_mean: float = 0.0
    jump_sd: float = 0.0

    def __post_init__(self) -> None:
        checks.choice("model", self.model, FAMILIES)
        for name in _SHARED:
            object.__setattr__(self, name, checks.number(name, getattr(self, name)))
        counts = set()
        for name in PER_FACTOR:
            signed = name == "theta" and self.model == "exp_ou"
            check, given = checks.number if signed else checks.positive, getattr(self, name)
            values = tuple(check(name, x) for x in checks.several(given))
            object.__setattr__(self, name, values[0] if len(values) == 1 else values)
            counts.add(len(values))
        if len(counts) > 1 or counts == {0}:
            raise InputError("kappa, theta and sigma must each have one value per factor")
        if not -1 < self.rho < 1:
            raise InputError(f"rho must lie strictly between -1 and 1, but is {self.rho:g}")
        if counts != {1} and (self.model != "heston" or self.rho):
            raise InputError('several factors need model="heston" and rho=0')
        for name in ("jump_rate", "jump_sd"):
            if getattr(self, name) < 0:
                raise InputError(f"{name} must not be negative, but is {getattr(self, name):g}")
        if self.jump_rate and self.model != "heston":
            raise InputError('jumps need model="heston"')


def in_continuous_time(method: object, params: object = None) -> bool:
    """Read a `method` that only chooses the model's time. The default fit's name is accepted."""
    if method is None:
        return isinstance(params, Diffusion)
    allowed = (
        ["continuous"] if isinstance(params, Diffusion) else ["discrete", "continuous", "pmmh"]
    )
    return checks.choice("method", method, allowed) == "continuous"


def family_of(model: str) -> str:
    """Name the law of a model's variance, which jumps leave alone."""
    return model if model in FAMILIES else "heston"


def parameters(model: str, values: Mapping[str, float]) -> Params | Diffusion:
    """Gather named values, as `Params` wherever those can hold them."""
    count = factor_count(values)
    if family_of(model) == "heston" and count == 1 and "beta" not in values:
        return Params(**values)
    if _OF_PARTS & values.keys():
        raise InputError("events and a pattern need one factor, and the usual beta")
    factors: dict[str, Any] = {k: tuple(values[k + s] for s in suffixes(count)) for k in PER_FACTOR}
    shared = {name: values[name] for name in _SHARED if name in values}
    return Diffusion(model=family_of(model), **shared, **factors)


def by_factor(values: Mapping[str, Any]) -> dict[str, Floats]:
    """Flatten named arrays, and give kappa, theta and sigma a column per factor."""
    mu, own = np.ravel(values["mu"]), suffixes(factor_count(values))
    shared = {name: values.get(name, usual) for name, usual in _SHARED.items()}
    return {name: np.broadcast_to(np.ravel(x), mu.shape) for name, x in shared.items()} | {
        name: np.column_stack([np.ravel(values[name + s]) for s in own]) for name in PER_FACTOR
    }


def is_ordered(values: Mapping[str, Any]) -> NDArray[np.bool_]:
    """Say for each set of parameters whether its factors go from slow to fast."""
    return np.asarray((np.diff(by_factor(values)["kappa"]) > 0).all(axis=1))


def native_diffusions(model: str, values: Mapping[str, Any], dt: float) -> _core.Diffusions:
    """Convert named arrays for the core."""
    parts = {name: np.ravel(x) for name, x in values.items() if name in _OF_PARTS}
    return _core.Diffusions(_core.Family[family_of(model)], by_factor(values), dt, parts)


def native_diffusion(params: Params | Diffusion, dt: float) -> _core.Diffusions:
    """Convert one set of parameters for the core."""
    if not isinstance(params, Params | Diffusion):
        raise InputError(f"params must be Params or a Diffusion, not a {type(params).__name__}")
    values = {name: getattr(params, name, usual) for name, usual in _SHARED.items()}
    if isinstance(params, Params):
        values |= values_of(base_params(params, "continuous time", FACTOR_PARTS))
        if params.jump_rate and params.variance_jump_mean:
            raise InputError("continuous time has no jumps in the variance")
    for name in PER_FACTOR:
        each = checks.several(getattr(params, name))
        values |= {name + s: x for s, x in zip(suffixes(len(each)), each, strict=True)}
    model = native_diffusions(getattr(params, "model", "heston"), values, checks.positive("dt", dt))
    model.validate()
    return model


def variance_of(model: str, level: Floats) -> Floats:
    """Convert the model's hidden V to the variance."""
    if model == "exp_ou":
        return np.exp(2 * level)
    return np.abs(level) if model == "heston" else level**2
