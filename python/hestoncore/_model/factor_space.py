"""The coordinates of several variance factors."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.words import suffixes
from hestoncore._model.catalogue import factor_count, factor_spec, widest_sigma
from hestoncore._model.diffusion import native_diffusion, parameters
from hestoncore._model.space import Space
from hestoncore._model.spec import Scale


class FactorSpace(Space):
    """A `Space` whose draws also hold each factor's theta."""

    @classmethod
    def for_factors(cls, model: str, factors: int, given: Any, scale: Scale) -> FactorSpace:
        """Combine the user's priors with the defaults, and refuse an impossible fixed value."""
        if factors > 1 and isinstance(given, Mapping) and given.get("rho", 0) != 0:
            raise InputError("leverage needs one factor; with several, rho is zero")
        space = cls.build(factor_spec(model, factors), given, scale)
        for name, value in space.fixed.items():
            if name.startswith("share") and not 0 < value < 1:
                raise InputError(f"{name} must lie strictly between 0 and 1, but is {value:g}")
            if name.startswith("sigma_") and value > widest_sigma(scale):
                raise InputError(
                    f"with several factors, {name} may be at most {widest_sigma(scale):.3g} here"
                )
        native_diffusion(parameters(model, space.centre()), scale.dt)
        return space

    @property
    def factors(self) -> int:
        """How many there are."""
        return factor_count(self.priors)

    def by_name(self, points: Floats) -> dict[str, Floats]:
        """Map points, along the last axis, to each parameter."""
        values = super().by_name(points)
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
