"""A fit as plain data, for the views and the storage to take. `filtered` has what needs a run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.arrays import Floats, Values
from hestoncore._base.lazy import pd
from hestoncore._fit.estimators.estimate import Estimate
from hestoncore._market.series import PriceSeries
from hestoncore._market.steps import kept_rows, unchanged_counts
from hestoncore._model.catalogue import AUTO, Form, factor_count
from hestoncore._model.diffusion import Diffusion, parameters
from hestoncore._model.draws import mean_of, spaced
from hestoncore._model.informed import completed
from hestoncore._model.params import Params
from hestoncore._model.priors import Axis
from hestoncore._model.space import Space
from hestoncore._model.spec import ModelSpec, Scale
from hestoncore._sampler.convergence import Diagnosis


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior:
    """An estimate, with the prices and the settings behind it. `Fit` describes the fields."""

    model: str
    form: Form
    method: str
    seed: int
    settings: Mapping[str, Any]
    seconds: float
    version: str
    data_warnings: tuple[str, ...]
    series: PriceSeries
    #: Its paths have an entry for every return, left out or not.
    estimate: Estimate
    #: Whether the rows whose close is unchanged were left out, unless a part measured something.
    skips_unchanged: bool = False
    #: A pool's weights and members. Its other fields are those of the first, the heaviest.
    members: tuple[tuple[float, Posterior], ...] = ()

    @property
    def name(self) -> str:
        """The model as the user named it."""
        return AUTO if self.members else self.model

    @cached_property
    def is_fitted(self) -> NDArray[np.bool_]:
        """For each return, whether it was not left out."""
        if self.skips_unchanged:
            return kept_rows(self.series, self.spec.parts)[1:]
        return np.ones(len(self.series.prices) - 1, bool)

    @cached_property
    def is_scored(self) -> NDArray[np.bool_]:
        """For each return, whether it has a residual. That is the same for all a pool's members."""
        if self.skips_unchanged:
            return np.asarray(unchanged_counts(self.series.prices)[1:] == 0)
        return self.is_fitted

    @cached_property
    def fitted(self) -> PriceSeries:
        """The rows that the estimator saw."""
        return self.series[np.append(True, self.is_fitted)] if self.skips_unchanged else self.series

    def for_every_return(self, values: Floats, left_out: float) -> Floats:
        """Spread a value for each return that `is_scored` over them all."""
        every = np.full(len(self.is_scored), left_out)
        every[self.is_scored] = values
        return every

    @property
    def draws(self) -> dict[str, Floats]:
        """Each parameter's draws, of shape (chains, draws)."""
        return self.estimate.draws

    @property
    def continuous_time(self) -> bool:
        """Whether the model is a diffusion, and not its Euler steps."""
        return self.form is not Form.STEPS

    @property
    def can_be_tracked(self) -> bool:
        """Whether a filter can carry its variance on, price by price."""
        lone = self.form is Form.FACTORS and factor_count(self.draws) == 1
        return lone or not self.continuous_time

    @property
    def tracks_changes_only(self) -> bool:
        """Whether that filter leaves out unchanged closes."""
        # A pool from an older file was fitted to its unchanged closes, but must not follow them.
        return self.skips_unchanged or bool(self.members)

    def some_draws(self, count: int) -> Values:
        """Return so many evenly spaced draws, which a pool shares among its members by weight.

        NaN stands for a part that a member lacks.
        """
        if not self.members:
            return spaced(self.draws, count)
        counts = np.diff(np.round(count * np.cumsum([0, *(weight for weight, _ in self.members)])))
        # A member whose parameters are all fixed has too few draws, so they are repeated.
        tables = [
            {k: np.resize(x, n) for k, x in spaced(member.draws, n).items()}
            for n, (_, member) in zip(map(int, counts), self.members, strict=True)
        ]
        return {
            name: np.concatenate([t.get(name, t["mu"] * np.nan) for t in tables])
            for name in dict.fromkeys(name for table in tables for name in table)
        }

    @property
    def spec(self) -> ModelSpec:
        """The model."""
        return self.form.spec(self.model, self.draws)

    @property
    def means(self) -> dict[str, float]:
        """Of the draws."""
        return {name: mean_of(draws) for name, draws in self.draws.items()}

    @property
    def params(self) -> Params | Diffusion:
        """The means, as parameters."""
        return completed(parameters(self.model, self.means), self.series.timetable)

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """The priors of the free parameters. The published recipe's have none."""
        return {} if self.space is None else self.space.axes

    @cached_property
    def free(self) -> list[str]:
        """The parameters that vary."""
        return list(self.draws if self.space is None else self.space.varying(self.draws))

    @cached_property
    def diagnosis(self) -> Diagnosis:
        """Of the parameters that vary."""
        return self.estimate.diagnose(self.free)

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
        noun = "draws" if self.estimate.tail else "chains"
        return (f"the {noun} have not converged: {self.diagnosis.missed_targets()}; {advice}",)

    def summary(self) -> pd.DataFrame:
        """Tabulate each parameter's mean, standard deviation, quantiles and convergence."""
        rows = {
            name: [
                mean_of(draws),
                np.std(draws - draws.flat[0]),
                *np.quantile(draws, (0.05, 0.5, 0.95)),
                self.diagnosis.ess.get(name),
                self.diagnosis.r_hat.get(name),
                self.diagnosis.error.get(name),
            ]
            for name, draws in self.draws.items()
        }
        columns = ["mean", "sd", "5%", "50%", "95%", "ess_bulk", "r_hat", "mcse_mean"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns, dtype=float)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def space(self) -> Space | None:
        """The coordinates that the priors give. The published recipe has none."""
        if not isinstance(self.estimate.priors, Mapping):
            return None
        scale = Scale.of(self.fitted.log_returns, self.series.dt)
        return Space.build(self.spec, self.estimate.priors, scale)
