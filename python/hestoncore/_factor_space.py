"""The parameters of several variance factors, and their default priors.

Prices pin down the total long-run variance far better than its parts. So the free parameters are
the total, `theta`, and `share_i`: the part that factor i takes of what the slower ones leave.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hestoncore._checks import Floats
from hestoncore._diffusion import parameters, suffixes
from hestoncore._errors import InputError
from hestoncore._series import PriceSeries
from hestoncore._space import Space, default_priors, given_priors, widest_sigma, with_beta
from hestoncore.priors import Beta, LogNormal

#: The default priors centre kappa dt where discrete time starts to fail, and each factor's this
#: many times above the last.
_TYPICAL_PULL, _SEPARATION = 0.2, 8


@dataclass(frozen=True)
class FactorSpace(Space):
    """A `Space` whose draws also hold each factor's theta."""

    factors: int = 1

    @classmethod
    def for_factors(cls, factors: int, given: Any, series: PriceSeries) -> FactorSpace:
        """Combine the user's priors with the defaults for this series."""
        usual = default_priors(series)
        defaults = {"mu": usual["mu"]}
        level = float(np.var(series.log_returns)) / series.dt / factors
        for i, s in enumerate(suffixes(factors)):
            kappa = _TYPICAL_PULL / series.dt * _SEPARATION ** (i - (factors - 1) / 2)
            defaults[f"kappa{s}"] = LogNormal(math.log(kappa), 1.5)
            defaults.setdefault("theta", usual["theta"])
            defaults[f"sigma{s}"] = LogNormal(math.log(level * kappa) / 2, 1.5)
        for i in range(1, factors):
            defaults[f"share_{i}"] = Beta(1, factors - i, 0, 1)
        if factors == 1:
            defaults["rho"] = usual["rho"]
        elif isinstance(given, Mapping) and given.get("rho", 0) != 0:
            raise InputError("leverage needs one factor; with several, rho is zero")
        chosen = with_beta(defaults, given_priors("heston", given, [*defaults, "beta"]))
        plain = Space.over("heston", "continuous", chosen, series)
        for name, value in plain.fixed.items():
            if name.startswith("share") and not 0 < value < 1:
                raise InputError(f"{name} must lie strictly between 0 and 1, but is {value:g}")
            if name.startswith("sigma_") and value > widest_sigma(series):
                raise InputError(
                    f"with several factors, {name} may be at most {widest_sigma(series):.3g} here"
                )
        space = cls(plain.model, plain.axes, plain.fixed, plain.names, factors)
        parameters("heston", space.centre())  # Refuses an impossible fixed value.
        return space

    def by_name(self, chains: Floats) -> dict[str, Floats]:
        """Map points, along the last axis, to each parameter."""
        values = super().by_name(chains)
        if self.factors == 1:
            return values
        left = values["theta"]
        for s in suffixes(self.factors):
            share = values.get(f"share{s}", 1.0)
            values[f"theta{s}"], left = left * share, left * (1 - share)
        # Each factor's parameters stand together.
        return dict(sorted(values.items(), key=lambda item: item[0].partition("_")[2]))

    def log_ordered(self, rng: np.random.Generator) -> float:
        """Estimate the log of the priors' chance of putting the factors in order of kappa."""
        if self.factors == 1:
            return 0.0
        names = [f"kappa{s}" for s in suffixes(self.factors)]
        kappas = [
            self.axes[name].value(rng.standard_normal(50_000))
            if name in self.axes
            else np.full(50_000, self.fixed[name])
            for name in names
        ]
        chance = np.mean((np.diff(kappas, axis=0) > 0).all(axis=0))
        if chance < 0.02:
            raise InputError(
                f"the factors go from slow to fast: the priors must let {' < '.join(names)}"
            )
        return math.log(chance)
