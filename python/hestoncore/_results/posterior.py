"""A fit as plain data, for the views and the storage to take."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._base.types import Floats
from hestoncore._data.series import PriceSeries
from hestoncore._estimators.continuous.estimator import MOST_RETURNS
from hestoncore._estimators.registry import METHODS
from hestoncore._filters.nodes import Quadrature
from hestoncore._filters.smoothing import Paths, residuals_on_grid, scores_on_grid
from hestoncore._models.catalogue import AUTO, factor_count
from hestoncore._models.diffusion import Diffusion, native_diffusion, parameters
from hestoncore._models.draws import mean_of
from hestoncore._models.params import Params
from hestoncore._models.priors import Axis
from hestoncore._models.space import Space
from hestoncore._models.spec import ModelSpec, Scale
from hestoncore._results import departure
from hestoncore._sampling.convergence import Diagnosis
from hestoncore._sampling.estimate import Estimate


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior:
    """An estimate, with the prices and the settings behind it. `Fit` describes the fields."""

    model: str
    method: str
    seed: int
    settings: Mapping[str, Any]
    seconds: float
    version: str
    data_warnings: tuple[str, ...]
    series: PriceSeries
    estimate: Estimate
    #: A pool's weights and members. Its other fields are those of the first, the heaviest.
    members: tuple[tuple[float, Posterior], ...] = ()

    @property
    def name(self) -> str:
        """The model as the user named it."""
        return AUTO if self.members else self.model

    @property
    def draws(self) -> dict[str, Floats]:
        """Each parameter's draws, of shape (chains, draws)."""
        return self.estimate.draws

    @property
    def continuous_time(self) -> bool:
        """Whether the model is a diffusion, and not its Euler steps."""
        return METHODS[self.method].continuous_time

    @property
    def can_be_tracked(self) -> bool:
        """Whether a filter can carry its variance on, price by price."""
        lone = self.method == "continuous" and factor_count(self.draws) == 1
        return lone or not self.continuous_time

    @property
    def spec(self) -> ModelSpec:
        """The model."""
        return METHODS[self.method].spec(self.model, self.draws)

    @property
    def means(self) -> dict[str, float]:
        """Of the draws."""
        return {name: mean_of(draws) for name, draws in self.draws.items()}

    @property
    def params(self) -> Params | Diffusion:
        """The means, as parameters."""
        return parameters(self.model, self.means)

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """The priors of the free parameters. The published recipe's have none."""
        space = self._space
        return {} if space is None else space.axes

    @cached_property
    def free(self) -> list[str]:
        """The parameters that vary."""
        return list(self.draws if self._space is None else self._space.varying(self.draws))

    @cached_property
    def diagnosis(self) -> Diagnosis:
        """Of the parameters that vary."""
        return Diagnosis.of({name: self.draws[name] for name in self.free})

    @cached_property
    def smoothed(self) -> Estimate:
        """The estimate with its paths, which are computed now if Ctrl-C came before them."""
        if self.estimate.paths is not None:
            return self.estimate
        return METHODS[self.method].smooth(self.series, self.model, self.estimate, self.seed, 0)

    @property
    def paths(self) -> Paths:
        """The variance and the jumps, given all the data."""
        assert self.smoothed.paths is not None
        return self.smoothed.paths

    @cached_property
    def residuals(self) -> Floats:
        """Each return's normal score under its one-step forecast."""
        if self.continuous_time and self.paths.residuals is not None:
            return self.paths.residuals
        return residuals_on_grid(self.series, Params(**self.means), self.estimate.depth)

    @cached_property
    def scores(self) -> Floats:
        """Each return's log density under its one-step forecast, at the mean parameters."""
        if self.members:
            return np.asarray(np.logaddexp.reduce([np.log(w) + x.scores for w, x in self.members]))
        if not self.continuous_time:
            return scores_on_grid(self.series, Params(**self.means), self.estimate.depth)
        if self.method != "continuous":
            raise InputError(f"a fit by {self.method!r} has no one-step forecasts to score")
        returns, model = self.series.log_returns, native_diffusion(self.params, self.series.dt)
        particles = 0 if factor_count(self.draws) <= 2 else 20_000
        settings = Quadrature(1, self.estimate.depth + 10).settings(particles)
        return model.log_densities(returns, settings, len(returns), 1).ravel()

    @cached_property
    def shifts(self) -> dict[str, float]:
        """How far continuous time would move each parameter, where it has the same model."""
        space = self._space_with_twin
        return {} if space is None else departure.shifts(self.series, space, self.draws)

    @property
    def quick_shifts(self) -> dict[str, float]:
        """The same, quickly and roughly."""
        space = self._space_with_twin
        return {} if space is None else departure.quick_shifts(self.series, space, self.draws)

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why the draws are not a converged posterior sample, if they are not."""
        if not self.estimate.complete:
            return "the fit was interrupted, so its draws are incomplete", *self.estimate.doubts
        if self.estimate.doubts or self.diagnosis.converged:
            return self.estimate.doubts
        advice = "ask for more draws, or give the weakly identified parameters tighter priors"
        if self.estimate.cause:
            advice = self.estimate.cause
        elif self.data_warnings:
            advice = f"the likely cause is that {self.data_warnings[0]}"
        return (f"the chains have not converged: {self.diagnosis.shortfall()}; {advice}",)

    def summary(self) -> pd.DataFrame:
        """Tabulate each parameter's mean, standard deviation, quantiles and convergence."""
        rows = {
            name: [
                mean_of(draws),
                np.std(draws - draws.flat[0]),
                *np.quantile(draws, (0.05, 0.5, 0.95)),
                self.diagnosis.ess.get(name),
                self.diagnosis.r_hat.get(name),
            ]
            for name, draws in self.draws.items()
        }
        columns = ["mean", "sd", "5%", "50%", "95%", "ess_bulk", "r_hat"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns, dtype=float)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def _space_with_twin(self) -> Space | None:
        has_twin = not self.continuous_time and self.model in METHODS["continuous"].models
        return self._space if has_twin and len(self.series.prices) <= MOST_RETURNS + 1 else None

    @cached_property
    def _space(self) -> Space | None:
        if not isinstance(self.estimate.priors, Mapping):
            return None
        scale = Scale.of(self.series.log_returns, self.series.dt)
        return Space.build(self.spec, self.estimate.priors, scale)
