"""The parameters of a model in discrete time, and their form in the core."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._market.known.pattern import checked_pattern
from hestoncore._market.series import PriceSeries
from hestoncore._market.steps import observed
from hestoncore._market.units import warn_of_percentages
from hestoncore._model import figures
from hestoncore._model.catalogue import SVCJ, spec_of_values
from hestoncore._model.spec import ModelSpec, described

_Class = TypeVar("_Class", bound=type)
#: The fields of `Params` that a timetable holds.
NOT_NUMBERS = "event_kinds", "pattern"


def _with_parts(cls: _Class) -> _Class:
    """Add a field for each parameter of any further parts that the core was built with."""
    for part in _core.parts().values():
        for name in part["limits"]:
            cls.__annotations__.setdefault(name, "float | None")
            setattr(cls, name, None)
    return cls


@dataclass(frozen=True, kw_only=True, repr=False)
@_with_parts
class Params:
    """Annualised real-world parameters of the Heston model, or with jumps, Bates or SVCJ.

    Attributes
    ----------
    mu
        Drift per year, with no compensation for jumps.
    kappa
        Speed of the variance's mean reversion, per year.
    theta
        Long-run variance per year: 0.04 is a volatility of 20%.
    sigma
        Volatility of the variance.
    rho
        Correlation between shocks to the price and to its variance.
    jump_rate
        Expected jumps per year. Zero gives the Heston model.
    jump_mean, jump_sd
        Mean and standard deviation of a jump in the log price.
    variance_jump_mean
        Mean of the exponential jump in the variance that comes with each. Zero gives Bates.
    jump_slope
        What each unit of that jump adds to the mean jump in the log price.
    gamma
        For the part "cev": the variance's noise is ``sigma v**gamma``. None leaves a part out.
    tail, skew
        For "tails": the return's shock is ``sinh(tail e + skew)``, standardised.
    range_level, range_noise, range_share
        For "range": with R the true range and y the return, log R² is the level, plus the log of
        ``v dt + share y²``, plus the noise times a Student variable of 7 degrees.
    realized_level, realized_noise, realized_share
        For "realized": the same for the log of the realized variance.
    event_scale, event_after, event_share
        For "events": the factors on the variance of the step that an event falls in and of the
        next, and the share of the steps that have one. ``event_scale_2`` and so on, up to 4, are
        those of further kinds.
    event_kinds
        Their names. By default, those of the events that are given: "earnings", and then the rest
        by the alphabet.
    pattern, pattern_power
        For "seasonal": factors on a step's variance by key, such as "09:30", "Mon", "night" and
        "weekend", and the power to which they are raised, by default 1.
    implied_power, implied_level, implied_spread
        For "implied": the variance grows as this power of the implied variance at the last close.
        The others are the implied volatility's geometric mean, and its log's standard deviation.
    implied_kappa, implied_leverage, implied_noise
        How that log moves in a scenario: its reversion, its response to the return over the implied
        volatility, and its own volatility.
    """

    mu: float
    kappa: float
    theta: float
    sigma: float
    rho: float
    jump_rate: float = 0.0
    jump_mean: float = 0.0
    jump_sd: float = 0.0
    variance_jump_mean: float = 0.0
    jump_slope: float = 0.0
    gamma: float | None = None
    range_level: float | None = None
    range_noise: float | None = None
    range_share: float | None = None
    realized_level: float | None = None
    realized_noise: float | None = None
    realized_share: float | None = None
    tail: float | None = None
    skew: float | None = None
    event_scale: float | None = None
    event_after: float | None = None
    event_share: float | None = None
    event_scale_2: float | None = None
    event_after_2: float | None = None
    event_share_2: float | None = None
    event_scale_3: float | None = None
    event_after_3: float | None = None
    event_share_3: float | None = None
    event_scale_4: float | None = None
    event_after_4: float | None = None
    event_share_4: float | None = None
    pattern_power: float | None = None
    implied_power: float | None = None
    implied_level: float | None = None
    implied_spread: float | None = None
    implied_kappa: float | None = None
    implied_leverage: float | None = None
    implied_noise: float | None = None
    # These are Any so that a dictionary of numbers still passes a type checker as the arguments.
    event_kinds: Any = None
    pattern: Any = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if self.pattern is not None:
            object.__setattr__(self, "pattern", checked_pattern(self.pattern))
            object.__setattr__(
                self, "pattern_power", 1 if self.pattern_power is None else self.pattern_power
            )
        if (kinds := self.event_kinds) is not None:
            names = [kinds] if isinstance(kinds, str) or not np.iterable(kinds) else kinds
            object.__setattr__(self, "event_kinds", tuple(str(x).casefold() for x in names))
        for name, value in vars(self).items():
            if name in SVCJ.names or (value is not None and name not in NOT_NUMBERS):
                object.__setattr__(self, name, checks.number(name, value))
        spec = spec_of(self)
        for p in spec.parameters:
            if getattr(self, p.name) is None:
                if p.neutral is None and p.name not in spec.optional:
                    raise InputError(f"{p.name} is needed beside its part's other parameters")
                object.__setattr__(self, p.name, p.neutral)
        native_models(values_of(self), 1).validate(with_step=False)

    def __repr__(self) -> str:
        shown = {name: x for name, x in vars(self).items() if x is not None}
        return f"Params({', '.join(f'{name}={x!r}' for name, x in shown.items())})"

    @property
    def feller_ratio(self) -> float:
        """2 kappa theta / sigma². Below one, the variance can reach zero.

        It is infinite if a part makes the noise fade faster than the variance's root, as "cev" does
        with a `gamma` above 0.5: such a variance cannot reach zero.
        """
        for name, part in spec_of(self).parts.items():
            values = {key: getattr(self, key) for key in described(name)["limits"]}
            if described(name)["role"] == "noise" and values != part.neutral:
                return math.inf
        return float(figures.feller_ratio(self.kappa, self.theta, self.sigma))

    @property
    def half_life(self) -> float:
        """Years in which a shock to the variance is expected to halve."""
        return float(figures.half_life(self.kappa))

    @property
    def expected_return(self) -> float:
        """The price's expected growth rate per year, jumps included."""
        return float(figures.expected_return(vars(self)))

    @property
    def long_run_variance(self) -> float:
        """The variance's stationary mean: theta, plus what its jumps add."""
        return float(figures.long_run_variance(vars(self)))


def values_of(params: object) -> dict[str, float]:
    """Name the numbers that the parameters hold."""
    if not isinstance(params, Params):
        raise InputError(f"params must be a hestoncore.Params, but is a {type(params).__name__}")
    return {k: x for k, x in vars(params).items() if x is not None and k not in NOT_NUMBERS}


def spec_of(params: object) -> ModelSpec:
    """Find the model that the parameters belong to."""
    return spec_of_values(values_of(params))


def native_models(values: Mapping[str, Any], dt: float, v0: float | None = None) -> _core.Models:
    """Convert arrays of one size for the core, which gives impossible models no likelihood."""
    return _core.Models({name: np.asarray(x, float) for name, x in values.items()}, dt, v0)


def native_model(params: object, dt: float, v0: object = None) -> _core.Models:
    """Check the parameters against `dt` and convert them for the core."""
    values = values_of(params)
    start = None if v0 is None else checks.number("v0", v0)
    model = native_models(values, checks.number("dt", dt), start)
    model.validate(with_step=True)
    return model


def observations(series: PriceSeries, spec: ModelSpec) -> _core.Observations:
    """Convert for the core all that the model observes."""
    return observed(series, spec.parts).native()


def base_params(params: object, user: str, allowed: Collection[str] = ()) -> Params:
    """Accept the parameters of a model without parts, beyond those `allowed`."""
    if parts := [name for name in spec_of(params).parts if name not in allowed]:
        raise InputError(f"{user} takes no model with parts such as {parts[0]!r}")
    assert isinstance(params, Params)
    return params


def warn_of_parameters(params: Any) -> None:
    """Warn if a `Params` or a `Diffusion` seems to be in percent."""
    if getattr(params, "model", "heston") == "heston":
        warn_of_percentages(float(np.sum(params.theta)), params.mu)
