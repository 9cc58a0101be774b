"""The learners whose particles each carry parameters and a variance. The steps are in C++.

Four swarms run independently. Their disagreement shows a collapse that no one of them can see.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base.arrays import Floats, Values
from hestoncore._base.errors import FitError, InputError
from hestoncore._learn.interface import Batch, Setting, Steps
from hestoncore._market.series import PriceSeries
from hestoncore._model.catalogue import BATES
from hestoncore._model.figures import feller_ratio
from hestoncore._model.priors import Prior, Uniform
from hestoncore._model.space import Space

CONJUGATE = "storvik", "particle_learning"
METHODS = "uniform", "liu_west", *CONJUGATE
_ROWS = _core.swarm_rows()
_SWARMS, _PARTICLES, _LANES = 4, 1000, 16
_BATCH_WORK = 500_000


def boxed(space: Space, given: Any) -> dict[str, Prior | float]:
    """Replace each default prior by a uniform one over its middle 90%."""
    ends = np.array([-1.645, 1.645])
    return {**{name: Uniform(*axis.value(ends)) for name, axis in space.axes.items()}, **given}


@dataclass(frozen=True, eq=False)
class Swarms:
    """The particles' table, in the core's units, and each swarm's log evidence."""

    setting: Setting
    table: Any
    log_evidence: Floats

    @classmethod
    def start(cls, setting: Setting) -> Swarms:
        """Draw parameters from the priors, and a stationary variance for each."""
        space = setting.space
        if setting.method in CONJUGATE:
            stuck = {"theta", "sigma"} | ({"rho"} if space.fixed.get("rho") else set())
            if names := sorted(stuck & space.fixed.keys()):
                raise InputError(
                    f"{setting.method!r} cannot fix {names[0]}: its regression stays conjugate "
                    "only with mu, kappa or the jump parameters fixed, or rho at zero"
                )
        count = math.ceil((setting.particles or _PARTICLES) / _LANES) * _LANES
        rng = np.random.default_rng(setting.seed)
        p = _scaled(setting, rng.normal(size=(_SWARMS, count, len(space.axes))))
        shape = feller_ratio(p["kappa"], p["theta"], p["sigma"])
        rows = p | {"variance": np.clip(p["theta"] * rng.gamma(shape) / shape, 1e-12, 1e12)}
        if setting.method == "liu_west":
            rows |= {f"unbounded_{name}": _unbounded(name, x) for name, x in p.items()}
        table = np.zeros((_SWARMS, _core.swarm_row_count, count), np.float32)
        for name, values in rows.items():
            table[:, _ROWS[name]] = values
        return cls(setting, table, np.zeros(_SWARMS))

    def state(self) -> dict[str, Any]:
        """Return what `resume` needs."""
        return {"table": self.table, "log_evidence": self.log_evidence}

    @classmethod
    def resume(cls, setting: Setting, state: dict[str, Any], series: PriceSeries) -> Swarms:
        """Invert `state`."""
        return cls(setting, **state)

    def draws(self) -> tuple[Values, Floats]:
        """Return the particles' parameters, and their weights."""
        count = _SWARMS * self.table.shape[2]
        values = self._natural({name: self.table[:, _ROWS[name]].ravel() for name in BATES.names})
        return values, np.full(count, 1 / count)

    def advance(self, batch: Batch) -> tuple[Swarms, Steps]:
        """Take the first of the new steps, as many as let progress show."""
        setting, count, units = self.setting, self.table.shape[2], self._units
        size = max(1, _BATCH_WORK // count)
        level, unit = units["theta"], units["jump_mean"]
        returns = batch.observed.log_returns[:size] / unit
        variance = np.zeros(0) if batch.variance is None else batch.variance[:size] / level
        jumps = np.zeros(0) if batch.jumps is None else batch.jumps[:size] / unit
        if max(np.abs(x).max(initial=0) for x in (returns, variance, jumps)) > 1e5:
            raise InputError("the data are out of all proportion to the prior of theta")
        run = _core.advance_swarms(
            self.table,
            _core.SwarmMethod[setting.method],
            _conjugate_prior(setting),
            unit / 2,
            setting.seed,
            batch.steps_before,
            returns,
            np.maximum(variance, 1e-12),
            jumps,
            batch.threads,
        )
        means = run["parameter_means"]
        variances = run["parameter_variances"]
        free = setting.space.axes
        figures = [*means.values(), *variances.values(), run["variance"], run["log_density"]]
        if not np.isfinite(figures).all():
            raise FitError(f"{setting.method!r} broke down on these prices; use the default method")
        within = {name: variances[name].mean(axis=0) for name in free}
        between = {name: means[name].var(axis=0, ddof=1) for name in free}
        ess = np.min([_SWARMS * within[k] / np.maximum(between[k], 1e-300) for k in free], axis=0)
        sd = {name: np.sqrt(within[name] + between[name]) * units[name] for name in free}

        densities = run["log_density"] - math.log(unit * math.sqrt(2 * math.pi))
        if batch.variance is not None:
            later = batch.steps_before + np.arange(len(returns)) > 0
            densities -= later * math.log(level * math.sqrt(2 * math.pi))
        densities -= np.count_nonzero(jumps[:, None], axis=1) * math.log(unit) if len(jumps) else 0
        evidence = np.cumsum(np.column_stack([self.log_evidence, densities]), axis=1)[:, 1:]
        steps = Steps(
            mean=self._natural({name: x.mean(axis=0) for name, x in means.items()}),
            sd={name: sd.get(name, np.zeros(len(returns))) for name in setting.space.names},
            variance=level * run["variance"].mean(axis=0),
            jump_probability=run["jump_probability"].mean(axis=0).round(12),
            log_evidence=np.logaddexp.reduce(evidence, axis=0) - math.log(_SWARMS),
            ess=np.minimum(ess, _SWARMS * count),
        )
        return replace(self, table=run["state"], log_evidence=evidence[:, -1]), steps

    @cached_property
    def _units(self) -> dict[str, float]:
        return _units(self.setting)

    def _natural(self, scaled: Values) -> dict[str, Floats]:
        space = self.setting.space
        return {
            name: np.asarray(scaled[name], float) * self._units[name]
            if name in space.axes
            else np.full(len(scaled[name]), space.fixed[name])
            for name in space.names
        }


def _units(setting: Setting) -> dict[str, float]:
    """Return each parameter's unit in the core, where theta's prior median and dt are one."""
    level, dt = setting.space.centre()["theta"], setting.dt
    unit = math.sqrt(level * dt)
    return {
        "mu": unit / dt,
        "kappa": 1 / dt,
        "theta": level,
        "sigma": unit / dt,
        "rho": 1,
        "jump_rate": 1 / dt,
        "jump_mean": unit,
        "jump_sd": unit,
    }


def _scaled(setting: Setting, points: Floats) -> dict[str, Floats]:
    """Map points to the Bates parameters, in the core's units."""
    values, none = setting.space.by_name(points), np.zeros(points.shape[:-1])
    return {name: values.get(name, none) / unit for name, unit in _units(setting).items()}


def _unbounded(name: str, x: Floats) -> Floats:
    """Invert the core's `bounded`: a parameter itself, its log2, or the log2 of its odds."""
    if name in ("mu", "jump_mean"):
        return x
    if name in ("kappa", "jump_rate", "rho"):
        x = (x + (name == "rho")) / (1 - x)
    return np.log2(np.maximum(x, 1e-12))


def _conjugate_prior(setting: Setting) -> dict[str, Any]:
    """Match conjugate priors to the given ones, by their medians and 90% ranges."""
    free = list(setting.space.axes)
    p = _scaled(setting, np.random.default_rng(0).normal(size=(2000, len(free))))

    def matched(x: Floats) -> tuple[float, float]:
        low, middle, high = np.quantile(x, (0.05, 0.5, 0.95))
        return middle, 1 / max((high - low) / 3.29, 1e-6 * abs(middle), 1e-7) ** 2

    def gamma_like(x: Floats) -> tuple[float, float]:
        """Return the median, and the shape of a gamma law whose log is as wide."""
        log_median, precision = matched(np.log(np.maximum(x, 1e-12)))
        return math.exp(log_median), float(np.clip(precision + 0.5, 1, 1e6))

    def inverse_gamma(x: Floats) -> tuple[float, float]:
        middle, shape = gamma_like(x)
        return shape, middle * (shape - 1 / 3)

    centre, (chance, hits) = float(np.median(p["theta"])), gamma_like(p["jump_rate"])
    return {
        "mu": matched(p["mu"]),
        "level": matched(p["kappa"] * (p["theta"] - centre)),
        "kappa": matched(p["kappa"]),
        "psi": matched(p["sigma"] * p["rho"]),
        "jump_mean": matched(p["jump_mean"]),
        "omega": inverse_gamma(p["sigma"] ** 2 * (1 - p["rho"] ** 2)),
        "jump_variance": inverse_gamma(p["jump_sd"] ** 2),
        "jump_rate": (hits, max((hits - 1 / 3) * (1 - chance) / chance, 1)),
        "centre": centre,
        "free": free,
    }
