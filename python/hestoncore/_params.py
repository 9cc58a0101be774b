"""The model's parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

from hestoncore import _checks, _core
from hestoncore._errors import InputError


@dataclass(frozen=True, kw_only=True)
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

    def __post_init__(self) -> None:
        for name in NAMES:
            object.__setattr__(self, name, _checks.number(name, getattr(self, name)))
        _core.Params(*values(self)).validate()

    @property
    def feller_ratio(self) -> float:
        """2 kappa theta / sigma². Below one, the variance can reach zero."""
        return 2 * self.kappa * self.theta / self.sigma / self.sigma

    @property
    def half_life(self) -> float:
        """Years in which a shock to the variance is expected to halve."""
        return math.log(2) / self.kappa

    @property
    def expected_return(self) -> float:
        """The price's expected growth rate per year, jumps included."""
        push = math.log1p(-self.jump_slope * self.variance_jump_mean)
        return self.mu + self.jump_rate * math.expm1(self.jump_mean + self.jump_sd**2 / 2 - push)

    @property
    def long_run_variance(self) -> float:
        """The variance's stationary mean: theta, plus what its jumps add."""
        return self.theta + self.jump_rate * self.variance_jump_mean / self.kappa


NAMES = tuple(field.name for field in fields(Params))
MODELS = {"heston": NAMES[:5], "bates": NAMES[:8], "svcj": NAMES}


def values(params: Params) -> list[float]:
    """List the parameters in the core's order."""
    return [getattr(params, name) for name in NAMES]


def native_model(params: object, dt: float, v0: object = None) -> _core.Model:
    """Check the parameters against `dt` and convert them for the core."""
    if not isinstance(params, Params):
        raise InputError(f"params must be a hestoncore.Params, but is a {type(params).__name__}")
    start = None if v0 is None else _checks.number("v0", v0)
    model = _core.Model(_core.Params(*values(params)), _checks.number("dt", dt), start)
    model.validate()
    return model
