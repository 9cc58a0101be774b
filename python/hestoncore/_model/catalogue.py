"""Every model: its parameters, their limits and default priors, and its derived figures.

A model in discrete time is a base and any parts, joined by "+" in any order.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import Any

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats, Values
from hestoncore._base.errors import InputError
from hestoncore._base.words import suffixes
from hestoncore._model.figures import feller_ratio, half_life
from hestoncore._model.parts import PARTS
from hestoncore._model.priors import Beta, LogNormal, Normal, Prior
from hestoncore._model.spec import (
    DefaultPrior,
    ModelSpec,
    Parameter,
    Scale,
    between,
    described,
    in_role,
)

#: The pool of models that the data's columns allow: this base, alone and with each observation.
AUTO, AUTO_BASE = "auto", "heston+cev+tails"

#: What each factor has of its own, in continuous time.
PER_FACTOR = "kappa", "theta", "sigma"
JUMPS = "jump_rate", "jump_mean", "jump_sd"
#: With it, mu is the price's expected growth rate.
USUAL_BETA = -0.5

_REAL, _POSITIVE = between(-math.inf, math.inf), between(0, math.inf)


class Form(Enum):
    """Which of the three kinds of model a name stands for."""

    #: Euler's steps, with any parts: `discrete_spec`.
    STEPS = auto()
    #: Square-root factors in continuous time: `factor_spec`.
    FACTORS = auto()
    #: A diffusion that is seen through its spot variance: `FAMILIES`.
    INTRADAY = auto()

    def spec(self, model: str, values: Values) -> ModelSpec:
        """Describe the model that has this name and these parameters."""
        if self is Form.STEPS:
            return discrete_spec(model)
        return factor_spec(model, factor_count(values)) if self is Form.FACTORS else FAMILIES[model]


def _under_one_a_step(scale: Scale) -> tuple[float, float]:
    return 0, 1 / scale.dt


def _remembering(scale: Scale) -> tuple[float, float]:
    """Keep out a variance that forgets within days, which would only mimic a measure's noise."""
    return 0, min(1 / scale.dt, max(0.25 / scale.dt, 52))


def _around(centre: float, log_sd: float) -> Prior:
    return LogNormal(math.log(centre), log_sd)


def _memory(values: Values, *, square_root: bool = True) -> dict[str, Floats]:
    figures = {}
    for s in suffixes(factor_count(values)):
        kappa, theta, sigma = (values[name + s] for name in PER_FACTOR)
        if square_root:
            figures[f"feller_ratio{s}"] = feller_ratio(kappa, theta, sigma).clip(max=1e200)
        figures[f"half_life{s}"] = half_life(kappa)
    return figures


# Discrete time.

_MU = Parameter("mu", _REAL, lambda s: Normal(0, 2 * s.volatility))
_THETA = Parameter("theta", _POSITIVE, lambda s: _around(s.volatility**2, 1))
_RHO = Parameter("rho", between(-1, 1), lambda _: Beta(2, 2), neutral=0.0)
_HESTON = (
    _MU,
    Parameter("kappa", _under_one_a_step, lambda s: _around(0.02 / s.dt, 1.5)),
    _THETA,
    Parameter("sigma", _POSITIVE, lambda s: _around(s.volatility * math.sqrt(0.02 / s.dt), 1.5)),
    _RHO,
)
_PRICE_JUMPS = (
    Parameter("jump_rate", _under_one_a_step, lambda s: _around(0.008 / s.dt, 1), neutral=0.0),
    Parameter("jump_mean", _REAL, lambda s: Normal(0, 5 * s.return_sd), neutral=0.0),
    Parameter("jump_sd", _POSITIVE, lambda s: _around(3 * s.return_sd, 0.75), neutral=0.0),
)
_VARIANCE_JUMPS = (
    Parameter("variance_jump_mean", _POSITIVE, lambda s: _around(s.volatility**2, 1), neutral=0.0),
    Parameter("jump_slope", _REAL, lambda s: Normal(0, s.return_sd / s.volatility**2), neutral=0.0),
)
HESTON = ModelSpec("heston", "Heston", _HESTON, _memory)
BATES = ModelSpec("bates", "Bates", _HESTON + _PRICE_JUMPS, _memory)
SVCJ = ModelSpec("svcj", "SVCJ", _HESTON + _PRICE_JUMPS + _VARIANCE_JUMPS, _memory)
BASES = {spec.name: spec for spec in (HESTON, BATES, SVCJ)}


def split_name(model: object, bases: Collection[str]) -> tuple[str, tuple[str, ...]]:
    """Return a model's base, and its parts in their usual order."""
    if model == AUTO:
        raise InputError(
            'model="auto" pools several models, for fit, fit_many and backtest; here, name one, '
            'such as "heston+cev+tails"'
        )
    words = model.split("+") if isinstance(model, str) else [model]
    base, *others = sorted(words, key=lambda word: str(word) not in bases)
    base = checks.choice("model", base, bases)
    for word in others:
        checks.choice(f"each further part of the model {model!r}", word, PARTS)
    if len(set(others)) < len(others):
        raise InputError(f"the model {model!r} names a part twice")
    return base, tuple(name for name in PARTS if name in others)


def discrete_spec(model: object) -> ModelSpec:
    """Look up a model in discrete time by its name."""
    base, parts = split_name(model, BASES)
    spec = BASES[base]
    changed = {k: prior for name in parts for k, prior in PARTS[name].priors.items()}
    inherited = tuple(replace(p, default=changed.get(p.name, p.default)) for p in spec.parameters)
    if in_role("measurement", parts):
        inherited = tuple(
            replace(p, limits=_remembering) if p.name == "kappa" else p for p in inherited
        )
    is_root = not in_role("noise", parts)
    return replace(
        spec,
        name="+".join((base, *parts)),
        title="+".join((spec.title, *parts)),
        figures=partial(_memory, square_root=is_root),
        parameters=inherited + tuple(p for name in parts for p in _part_parameters(name)),
        parts={name: PARTS[name] for name in parts},
    )


def spec_of_values(names: Collection[str]) -> ModelSpec:
    """Find the model in discrete time that has at least these parameters."""
    base = next(s for s in BASES.values() if set(names) & set(SVCJ.names) <= set(s.names))
    parts = [name for name in PARTS if any(k in names for k in described(name)["limits"])]
    return discrete_spec("+".join((base.name, *parts)))


def _part_parameters(name: str) -> list[Parameter]:
    part, limits = PARTS[name], described(name)["limits"]
    return [Parameter(k, between(*limits[k]), part.priors[k], part.neutral.get(k)) for k in limits]


def is_parameter(name: str) -> bool:
    """Whether some model in discrete time has a parameter of this name."""
    return name in SVCJ.names or any(p.name == name for x in PARTS for p in _part_parameters(x))


def says_nothing(name: str, value: object) -> bool:
    """Whether giving a parameter this value is the same as having no such parameter."""
    own = [p for part in PARTS for p in _part_parameters(part) if p.name == name]
    if value is None:
        return any(name in part["limits"] for part in _core.parts().values())
    return any(p.name == name and p.neutral == value for p in (*SVCJ.parameters, *own))


# Continuous time.

FACTOR_MODELS = "heston", "bates"
#: The parts that one factor takes.
FACTOR_PARTS = "events", "seasonal"
_BETA = Parameter("beta", _REAL, None, neutral=USUAL_BETA)
#: The default priors centre kappa dt where discrete time starts to fail, and each factor's this
#: many times above the last.
_TYPICAL_PULL, _SEPARATION = 0.2, 8
#: The quadrature's nodes grow as 1 / sqrt(kappa dt), which this bounds.
_LEAST_PULL = 1e-4


def has_continuous_form(model: str) -> bool:
    """Whether one factor in continuous time can stand for a model in discrete time."""
    base, *parts = model.split("+")
    return base in FACTOR_MODELS and set(parts) <= set(FACTOR_PARTS)


def factor_count(values: Mapping[str, Any]) -> int:
    """Count the factors among named parameters."""
    return sum(name.startswith("kappa") for name in values)


def widest_sigma(scale: Scale) -> float:
    """Bound the sigma of one of several factors.

    Beyond this its spikes come and go within a step, and one inverse Gaussian law no longer
    describes the factors' total integral.
    """
    return 2.5 * scale.return_sd / scale.dt


def factor_spec(model: str, factors: int = 1) -> ModelSpec:
    """Describe square-root factors, from slow to fast, and for "bates" jumps in the price.

    Prices pin down the total long-run variance far better than its parts. So the parameters are
    the total, `theta`, and `share_i`: the part that factor i takes of what the slower ones leave.
    """

    def factor(i: int, suffix: str) -> tuple[Parameter, Parameter]:
        pull = _TYPICAL_PULL * _SEPARATION ** (i - (factors - 1) / 2)
        return (
            Parameter(
                f"kappa{suffix}",
                lambda s: (_LEAST_PULL / s.dt, math.inf),
                lambda s: _around(pull / s.dt, 1.5),
            ),
            Parameter(
                f"sigma{suffix}",
                _POSITIVE if factors == 1 else lambda s: (0, widest_sigma(s)),
                lambda s: _around(s.volatility * math.sqrt(pull / s.dt / factors), 1.5),
            ),
        )

    def share(i: int) -> Parameter:
        return Parameter(f"share_{i}", between(0, 1), lambda _: Beta(1, factors - i, 0, 1))

    first, *rest = (p for i, suffix in enumerate(suffixes(factors)) for p in factor(i, suffix))
    last = [_RHO] if factors == 1 else [share(i) for i in range(1, factors)]
    twin = discrete_spec(model)
    others = twin.parameters[len(_HESTON) :]
    return replace(twin, parameters=(_MU, _BETA, first, _THETA, *rest, *last, *others))


def _intraday(name: str, title: str, theta: Parameter, sigma: DefaultPrior) -> ModelSpec:
    kappa = Parameter("kappa", _under_one_a_step, lambda s: _around(_window_kappa(s), 2.5))
    parameters = _MU, _BETA, kappa, theta, Parameter("sigma", _POSITIVE, sigma), _RHO
    return ModelSpec(name, title, parameters, partial(_memory, square_root=name == "heston"))


def _window_kappa(scale: Scale) -> float:
    """Take the rate of reversion from the window, since a very short step says nothing of it."""
    return 10 / (scale.steps * scale.dt)


def _relative_sigma(scale: Scale) -> Prior:
    return _around(math.sqrt(_window_kappa(scale)) / 2, 2)


#: The models of intraday prices, which `Diffusion` describes.
FAMILIES = {
    spec.name: spec
    for spec in (
        _intraday(
            "heston",
            "Heston",
            _THETA,
            lambda s: _around(math.sqrt(_window_kappa(s)) * s.volatility, 2),
        ),
        _intraday(
            "exp_ou",
            "Exponential Ornstein-Uhlenbeck",
            Parameter("theta", _REAL, lambda s: Normal(math.log(s.volatility), 0.5)),
            _relative_sigma,
        ),
        _intraday(
            "inverse_gamma",
            "Inverse-gamma",
            Parameter("theta", _POSITIVE, lambda s: _around(s.volatility, 0.5)),
            _relative_sigma,
        ),
    )
}
