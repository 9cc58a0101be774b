"""The default learner: weighted draws of the parameters, which are refitted now and then.

Each return reweights the particles by its predictive density on the grid (Chopin, "A sequential
particle filter method for static models"). When the weights grow uneven, there is no Markov move
as in that paper: the default estimator fits all the returns so far, and gives new particles.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats, Values
from hestoncore._base.errors import FitError
from hestoncore._fit.estimators.pmmh import sampler_for
from hestoncore._fit.likelihoods.lattice import surface_for
from hestoncore._learn.interface import Batch, Setting, Steps
from hestoncore._market.series import PriceSeries
from hestoncore._market.steps import observed
from hestoncore._model.figures import filter_memory
from hestoncore._model.filters import grid
from hestoncore._model.params import native_models
from hestoncore._sampler.resampling import resampled
from hestoncore._sampler.weights import effective_size, moments, normalised

#: Enough that `_RENEWED` of them pass the ESS that a fit must reach.
_PARTICLES = 600
_GRID = grid.COARSE, 20.0
#: A refit starts when the weights are worth less than this share of the particles,
_THRESHOLD = 0.5
#: or after a return so unlikely, in log density per standard deviation, that the grid may miss it.
_UNLIKELY = -11
#: It ends when the particles are worth this share of their number.
_RENEWED = 0.8
#: Steps filtered at once. Those after a refit falls due are wasted.
_BATCH = 16


@dataclass(frozen=True, eq=False)
class Ibis:
    """Weighted parameters. Their grid filters have run from the return numbered `first`."""

    setting: Setting
    points: Floats
    log_weights: Floats
    log_evidence: float
    first: int
    #: The independent draws that the particles were worth after the last refit, as a share.
    distinct: float
    filters: _core.GridPopulation

    @classmethod
    def start(cls, setting: Setting) -> Ibis:
        """Draw from the priors."""
        count = setting.particles or _PARTICLES
        points = np.random.default_rng(setting.seed).normal(size=(count, len(setting.space.axes)))
        return cls(setting, points, np.zeros(count), 0.0, 0, 1.0, _filters(setting, points))

    def state(self) -> dict[str, Any]:
        """Return what `resume` needs."""
        return {k: v for k, v in vars(self).items() if k not in ("setting", "filters")}

    @classmethod
    def resume(cls, setting: Setting, state: dict[str, Any], series: PriceSeries) -> Ibis:
        """Rebuild the grid filters, which are deterministic."""
        data = observed(series, setting.space.spec.parts)[state["first"] :].native()
        return cls(
            setting, **state, filters=_filters(setting, state["points"]).after(data, 0)["filters"]
        )

    def draws(self) -> tuple[Values, Floats]:
        """Return the particles' parameters, and their weights."""
        return self.setting.space.by_name(self.points), normalised(self.log_weights)

    def advance(self, batch: Batch) -> tuple[Ibis, Steps]:
        """Take the first few of the new steps: up to the next refit, if one falls due."""
        data = batch.observed[:_BATCH].native()
        run = self.filters.after(data, batch.threads)
        # Sums along whole rows have the same bits however many steps there are.
        densities, variance, jumps = (
            np.ascontiguousarray(run[name].T)
            for name in ("log_density", "variance", "jump_probability")
        )
        log_weights = np.cumsum(np.vstack([self.log_weights, densities]), axis=0)
        totals = np.logaddexp.reduce(log_weights, axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            weights = np.exp(log_weights[1:] - totals[1:, None])
            shares = 1 / (weights**2).sum(axis=1) / len(self.points)
            evidence = np.cumsum(np.append(self.log_evidence, np.diff(totals)))[1:]
            steps = self._steps(weights, variance, jumps, evidence)
            fit = np.diff(totals) + np.log(steps.variance * self.setting.dt) / 2
        due = ~((shares >= _THRESHOLD) & (fit > _UNLIKELY))
        if not due.any():
            state = {"log_weights": log_weights[-1], "log_evidence": float(steps.log_evidence[-1])}
            return replace(self, filters=run["filters"], **state), steps
        k = int(due.argmax())
        # If no particle explains the return, the refit starts from where they stood before it.
        known = log_weights[k + 1] if np.isfinite(totals[k + 1]) else log_weights[k]
        moved, last = self._refit(known, batch.history_to(k + 1), batch.threads)
        return moved, Steps.join([steps.first(k), last])

    def _steps(self, weights: Floats, variance: Floats, jumps: Floats, evidence: Floats) -> Steps:
        values = self.setting.space.by_name(self.points)
        table = np.array(list(values.values()))
        # Offsets from one particle keep a fixed value exact.
        offsets = table - table[:, :1]
        mean, square = ((x[:, None] * weights).sum(axis=2) for x in (offsets, offsets**2))
        sd = np.sqrt(np.maximum(square - mean**2, 0))
        return Steps(
            mean=dict(zip(values, table[:, :1] + mean, strict=True)),
            sd=dict(zip(values, sd, strict=True)),
            variance=(weights * variance).sum(axis=1),
            jump_probability=(weights * jumps).sum(axis=1),
            log_evidence=evidence,
            ess=np.minimum(1 / (weights**2).sum(axis=1), self.distinct * len(self.points)),
        )

    def _refit(self, log_weights: Floats, series: PriceSeries, threads: int) -> tuple[Ibis, Steps]:
        setting, count = self.setting, len(self.points)
        rng = np.random.default_rng([setting.seed, len(series.prices)])
        surface = surface_for(series, setting.space, threads)
        guess = moments(self.points, normalised(log_weights))[0]
        sampler = sampler_for(surface, surface.find_modes(rng, guess[None]), rng)
        sampler.sample_until(_RENEWED * count)
        if (sample := sampler.sample) is None:
            raise FitError(
                f"no parameters explain the return {series.place(len(series.prices) - 2)}"
            )
        chosen = resampled(normalised(sample.log_weights), count, rng)
        points, evidence = sample.points[chosen], sample.evidence[0]
        worth = min(sample.size, effective_size(np.log(np.unique(chosen, return_counts=True)[1])))

        first = max(
            len(series.prices) - 1 - filter_memory(setting.space.by_name(points), setting.dt), 0
        )
        run = _filters(setting, points).after(
            observed(series, setting.space.spec.parts)[first:].native(), threads
        )
        # The proposals estimate the evidence afresh, so that errors do not add up over refits.
        result = Ibis(
            setting, points, np.zeros(count), evidence, first, worth / count, run["filters"]
        )
        variance, jumps = run["variance"].T[-1:], run["jump_probability"].T[-1:]
        even = np.full((1, count), 1 / count)
        return result, result._steps(even, variance, jumps, np.array([result.log_evidence]))


def _filters(setting: Setting, points: Floats) -> _core.GridPopulation:
    return _core.GridPopulation(
        native_models(setting.space.by_name(points), setting.dt), _core.Grid(*_GRID)
    )
