"""The likelihood of square-root factors, with the variance integrated out."""

from __future__ import annotations

import math

import numpy as np

from hestoncore import _core
from hestoncore._base.types import Floats, Values
from hestoncore._data.series import PriceSeries
from hestoncore._models.diffusion import by_factor, native_diffusions
from hestoncore._models.factor_space import FactorSpace

#: The quadrature starts here, and is refined until the log-likelihood changes by less than this.
_RESOLUTION, _DEPTH, TOLERANCE = 1.0, 12.0, 0.05
_FINEST, _DEEPEST = 4, 150


class Likelihood:
    """The likelihood on quadrature nodes: summed for one factor, and sampled for several."""

    def __init__(self, series: PriceSeries, space: FactorSpace, threads: int) -> None:
        self.series, self.space, self.threads = series, space, threads
        self.returns = series.log_returns
        self.resolution, self.depth, self.error = _RESOLUTION, _DEPTH, 0.0

    def models(self, values: Values) -> _core.Diffusions:
        """Convert named arrays for the core. Factors out of order make a row impossible."""
        ordered = (np.diff(by_factor(values)["kappa"]) > 0).all(axis=1)
        mu = np.where(ordered, np.ravel(values["mu"]), np.nan)
        return native_diffusions("heston", {**values, "mu": mu}, self.series.dt)

    def settings(self, particles: int, seed: int) -> _core.FactorSettings:
        """Add the quadrature to a filter's settings."""
        return _core.FactorSettings(self.resolution, self.depth, particles, seed)

    def __call__(self, points: Floats, particles: int, seed: int) -> Floats:
        """Return the log-likelihood at each point."""
        models = self.models(self.space.by_name(points))
        return models.log_likelihoods(self.returns, self.settings(particles, seed), self.threads)

    def refine(self, point: Floats) -> None:
        """Choose the quadrature for a point. Particles never reach the tails that would need it."""
        if self.space.factors > 1:
            return
        self.resolution, self.depth, self.error = _RESOLUTION, _DEPTH, 0.0
        height = self(point[None], 2, 0)[0]
        for name, factor, most in (("depth", 1.5, _DEEPEST), ("resolution", 1.3, _FINEST)):
            change = math.inf
            while getattr(self, name) < most:
                setattr(self, name, getattr(self, name) * factor)
                finer = self(point[None], 2, 0)[0]
                change = abs(finer - height) if math.isfinite(height) else math.inf
                if change < TOLERANCE:
                    setattr(self, name, getattr(self, name) / factor)
                    break
                height = finer
            self.error = max(self.error, change)
