"""The parameters of a model in discrete time, and their form in the core."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._data.series import PriceSeries
from hestoncore._data.steps import observed
from hestoncore._data.units import warn_of_percentages
from hestoncore._models import figures
from hestoncore._models.catalogue import SVCJ, spec_of_values
from hestoncore._models.spec import ModelSpec, described

_Class = TypeVar("_Class", bound=type)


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

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None or name in SVCJ.names:
                object.__setattr__(self, name, checks.number(name, value))
        for p in spec_of(self).parameters:
            if getattr(self, p.name) is None:
                if p.neutral is None:
                    raise InputError(f"{p.name} is needed beside its part's other parameters")
                object.__setattr__(self, p.name, p.neutral)
        native_models(values_of(self), 1).validate(with_step=False)

    def __repr__(self) -> str:
        return f"Params({', '.join(f'{name}={x!r}' for name, x in values_of(self).items())})"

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
    """Name the values that the parameters hold."""
    if not isinstance(params, Params):
        raise InputError(f"params must be a hestoncore.Params, but is a {type(params).__name__}")
    return {name: value for name, value in vars(params).items() if value is not None}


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


def base_params(params: object, user: str) -> Params:
    """Accept the parameters of a model without parts."""
    if parts := spec_of(params).parts:
        raise InputError(f"{user} takes no model with parts, such as {next(iter(parts))!r}")
    assert isinstance(params, Params)
    return params


def warn_of_parameters(params: Any) -> None:
    """Warn if a `Params` or a `Diffusion` seems to be in percent."""
    if getattr(params, "model", "heston") == "heston":
        warn_of_percentages(float(np.sum(params.theta)), params.mu)
