"""The default learner: sequential Monte Carlo over the parameters, with resample-move steps.

Each return reweights the particles by its predictive density on the grid (Chopin, "A sequential
particle filter method for static models"). When the weights grow uneven, a proposal is fitted to
the particles, and they are resampled from its weighted draws and moved by the default method's
Metropolis-Hastings kernel, on all the returns so far.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base.types import Floats, Values
from hestoncore._data.series import PriceSeries
from hestoncore._estimators.online.interface import Batch, Setting, Steps
from hestoncore._estimators.pmmh import guided_sampler
from hestoncore._filters import grid
from hestoncore._models.params import native_models, observations
from hestoncore._sampling.estimate import Estimate, Request
from hestoncore._sampling.modes import Surface
from hestoncore._sampling.proposal import effective_size
from hestoncore._sampling.sampler import Sampler
from hestoncore._sampling.target import Sample

_PARTICLES = 600
_GRID = grid.COARSE, 20.0
#: A move starts when the weights are worth less than this share of the particles,
_THRESHOLD = 0.5
#: or after a return so unlikely, in log density per standard deviation, that the grid may miss it.
_UNLIKELY = -11
#: It ends when the particles are worth this share of their number.
_RENEWED = 0.8
#: After this many sweeps the proposal is refitted, a few times at most.
_MOST_SWEEPS, _MOST_ATTEMPTS = 4, 4
_BATCH = 16


@dataclass(frozen=True, eq=False)
class Ibis:
    """Weighted parameters. Their grid filters have run from the return numbered `first`."""

    setting: Setting
    points: Floats
    log_weights: Floats
    log_evidence: float
    first: int
    #: The independent draws that the particles were worth after the last move, as a share.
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
        data = observations(series[state["first"] :], setting.space.spec)
        return cls(
            setting, **state, filters=_filters(setting, state["points"]).after(data, 0)["filters"]
        )

    def draws(self) -> tuple[Values, Floats]:
        """Return the particles' parameters, and their weights."""
        return self.setting.space.by_name(self.points), _normalised(self.log_weights)

    def advance(self, batch: Batch) -> tuple[Ibis, Steps]:
        """Take the first few of the new steps: up to the next move, if one falls due."""
        data = observations(batch.series[: _BATCH + 1], self.setting.space.spec)
        run = self.filters.after(data, batch.threads)
        densities, variance, jumps = (
            run["log_density"].T,
            run["variance"].T,
            run["jump_probability"].T,
        )
        log_weights = np.cumsum(np.vstack([self.log_weights, densities]), axis=0)
        totals = np.logaddexp.reduce(log_weights, axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            weights = np.exp(log_weights[1:] - totals[1:, None])
            shares = 1 / (weights**2).sum(axis=1) / len(self.points)
            steps = self._steps(
                weights, variance, jumps, self.log_evidence + totals[1:] - totals[0]
            )
            fit = np.diff(totals) + np.log(steps.variance * self.setting.dt) / 2
        due = ~((shares >= _THRESHOLD) & (fit > _UNLIKELY))
        if not due.any():
            state = {"log_weights": log_weights[-1], "log_evidence": float(steps.log_evidence[-1])}
            return replace(self, filters=run["filters"], **state), steps
        k = int(due.argmax())
        # If no particle explains the return, the move starts from where they stood before it.
        known = log_weights[k + 1] if np.isfinite(totals[k + 1]) else log_weights[k]
        moved, last = self._move(known, batch.history_to(k + 1), batch.threads)
        return moved, Steps.join([steps.first(k), last])

    def _steps(self, weights: Floats, variance: Floats, jumps: Floats, evidence: Floats) -> Steps:
        values = self.setting.space.by_name(self.points)
        table = np.array(list(values.values()))
        # Offsets from one particle keep a fixed value exact.
        offsets = table - table[:, :1]
        mean = np.einsum("kn,in->ik", weights, offsets)
        sd = np.sqrt(np.maximum(np.einsum("kn,in->ik", weights, offsets**2) - mean**2, 0))
        return Steps(
            mean=dict(zip(values, table[:, :1] + mean, strict=True)),
            sd=dict(zip(values, sd, strict=True)),
            variance=(weights * variance).sum(axis=1),
            jump_probability=(weights * jumps).sum(axis=1),
            log_evidence=evidence,
            ess=np.minimum(1 / (weights**2).sum(axis=1), self.distinct * len(self.points)),
        )

    def _move(self, log_weights: Floats, series: PriceSeries, threads: int) -> tuple[Ibis, Steps]:
        setting, count = self.setting, len(self.points)
        rng = np.random.default_rng([setting.seed, len(series.prices)])
        points = self.points[resampled(_normalised(log_weights), count, rng)]
        earlier = Estimate(setting.space.by_name(points[None]), None, {}, 0)
        request = Request(
            series=series,
            model=setting.space.spec.name,
            priors=None,
            draws=None,
            chains=4,
            options={},
            seed=int(rng.integers(2**63)),
            threads=threads,
            report=lambda *_: None,
            earlier=earlier,
        )
        sampler = guided_sampler(request, Surface(series, setting.space, threads))
        points, evidence, worth = _rejuvenated(sampler, count, rng)

        first = max(len(series.prices) - 1 - _memory(setting.space.by_name(points), setting.dt), 0)
        run = _filters(setting, points).after(
            observations(series[first:], setting.space.spec), threads
        )
        # The proposals estimate the evidence afresh, so that errors do not add up over moves.
        result = Ibis(
            setting, points, np.zeros(count), evidence, first, worth / count, run["filters"]
        )
        variance, jumps = run["variance"].T[-1:], run["jump_probability"].T[-1:]
        even = np.full((1, count), 1 / count)
        return result, result._steps(even, variance, jumps, np.array([result.log_evidence]))


def _rejuvenated(
    sampler: Sampler, count: int, rng: np.random.Generator
) -> tuple[Floats, float, float]:
    """Return moved particles, the log evidence, and how many independent draws they are worth.

    The proposal was fitted to the old particles, so chains that started from those would drift
    toward it and lose the tails. They start from its weighted draws instead.
    """
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        sample = Sample(sampler.proposal)
        sample.extend(sampler.target, rng, 2 * count * attempt)
        points, heights = sample.weighted()
        chosen = resampled(_normalised(heights), count, rng)
        points, heights = points[chosen], heights[chosen]
        for _ in range(_MOST_SWEEPS):
            sample.extend(sampler.target, rng, count)
            offers, log_weights = sample.weighted()
            accepted = log_weights[-count:] + rng.exponential(size=count) > heights
            points = np.where(accepted[:, None], offers[-count:], points)
            heights = np.where(accepted, log_weights[-count:], heights)
            # A few outsize weights mean that the proposals miss part of the posterior.
            worth = min(len(np.unique(points[:, 0])), effective_size(log_weights))
            if worth >= _RENEWED * count:
                return points, sample.evidence()[0], worth
        sampler.learn_from(sample)
    return points, sample.evidence()[0], worth


def resampled(weights: Floats, count: int, rng: np.random.Generator) -> Any:
    """Choose indices by weight, systematically."""
    return _core.ancestors(weights, (np.arange(count) + rng.random()) / count)


def _normalised(log_weights: Floats) -> Floats:
    return np.asarray(np.exp(log_weights - np.logaddexp.reduce(log_weights)))


def _filters(setting: Setting, points: Floats) -> _core.GridPopulation:
    return _core.GridPopulation(
        native_models(setting.space.by_name(points), setting.dt), _core.Grid(*_GRID)
    )


def _memory(values: Values, dt: float) -> int:
    """Return the steps in which a filter forgets its start, from a steady Kalman filter's gain."""
    kappa, theta, sigma, rho = (values[name] for name in ("kappa", "theta", "sigma", "rho"))
    rate = np.hypot(kappa * dt, sigma * np.sqrt((1 - rho**2) * dt / (4 * theta)))
    return int(np.clip(math.ceil(6 / np.quantile(rate, 0.1)), 40, 1000))
