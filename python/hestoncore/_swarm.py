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
from hestoncore._checks import Floats
from hestoncore._errors import FitError, InputError
from hestoncore._learning_types import Lesson, Setting, Steps
from hestoncore._params import MODELS, NAMES
from hestoncore._space import Space
from hestoncore.priors import Prior, Uniform

CONJUGATE = "storvik", "particle_learning"
METHODS = "uniform", "liu_west", *CONJUGATE
_LEARNED = MODELS["bates"]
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
        blank = cls(
            setting, np.zeros((_SWARMS, _core.swarm_rows, count), np.float32), np.zeros(_SWARMS)
        )
        rows = space.rows(rng.normal(size=(_SWARMS, count, len(space.axes))))
        mu, kappa, theta, sigma, rho, rate, mean, sd = p = np.moveaxis(
            rows[..., :8] / blank._units, -1, 0
        )
        shape = 2 * kappa * theta / sigma**2
        blank.table[:, :8] = p.swapaxes(0, 1)
        blank.table[:, 8] = np.clip(theta * rng.gamma(shape) / shape, 1e-12, 1e12)
        if setting.method == "liu_west":
            odds = kappa / (1 - kappa), (1 + rho) / (1 - rho), rate / (1 - rate)
            logs = np.log2(np.maximum([odds[0], theta, sigma, odds[1], odds[2], sd], 1e-12))
            unbounded = np.stack([mu, *logs[:5], mean, logs[5]], axis=1)
            blank.table[:, _core.swarm_memory :][:, :8] = unbounded
        return blank

    def state(self) -> dict[str, Any]:
        """Return what `resume` needs."""
        return {"table": self.table, "log_evidence": self.log_evidence}

    @classmethod
    def resume(cls, setting: Setting, state: dict[str, Any], _: Floats) -> Swarms:
        """Invert `state`."""
        return cls(setting, **state)

    def draws(self) -> tuple[Floats, Floats]:
        """Return rows of parameters, and their weights."""
        rows = self._natural(self.table[:, :8].swapaxes(1, 2).reshape(-1, 8))
        return rows, np.full(len(rows), 1 / len(rows))

    def advance(self, lesson: Lesson) -> tuple[Swarms, Steps]:
        """Take the first of the new returns, as many as let progress show."""
        setting, count = self.setting, self.table.shape[2]
        batch = slice(max(1, _BATCH_WORK // count))
        level, unit = self._units[2], self._units[6]
        returns = lesson.returns[batch] / unit
        variance = np.zeros(0) if lesson.variance is None else lesson.variance[batch] / level
        jumps = np.zeros(0) if lesson.jumps is None else lesson.jumps[batch] / unit
        if max(np.abs(x).max(initial=0) for x in (returns, variance, jumps)) > 1e5:
            raise InputError("the data are out of all proportion to the prior of theta")
        table, flat = _core.advance_swarms(
            self.table,
            _core.SwarmMethod[setting.method],
            _conjugate_prior(setting),
            [name in setting.space.axes for name in _LEARNED],
            unit / 2,
            setting.seed,
            lesson.steps_before,
            returns,
            np.maximum(variance, 1e-12),
            jumps,
            lesson.threads,
        )
        if not np.isfinite(flat).all():
            raise FitError(f"{setting.method!r} broke down on these prices; use the default method")
        figures = flat.reshape(_SWARMS, len(returns), -1)
        means, within = figures[..., :8], figures[..., 8:16].mean(axis=0)
        between = means.var(axis=0, ddof=1)
        free = [name in setting.space.axes for name in _LEARNED]
        ess = (_SWARMS * within / np.maximum(between, 1e-300))[:, free].min(axis=1)

        densities = figures[..., 18] - math.log(unit * math.sqrt(2 * math.pi))
        if lesson.variance is not None:
            later = lesson.steps_before + np.arange(len(returns)) > 0
            densities -= later * math.log(level * math.sqrt(2 * math.pi))
        densities -= np.count_nonzero(jumps[:, None], axis=1) * math.log(unit) if len(jumps) else 0
        evidence = self.log_evidence[:, None] + np.cumsum(densities, axis=1)
        spread = np.pad(
            np.sqrt(within + between) * self._units * free, ((0, 0), (0, len(NAMES) - 8))
        )
        steps = Steps(
            self._natural(means.mean(axis=0)),
            spread,
            level * figures[..., 16].mean(axis=0),
            figures[..., 17].mean(axis=0).round(12),
            np.logaddexp.reduce(evidence, axis=0) - math.log(_SWARMS),
            np.minimum(ess, _SWARMS * count),
        )
        return replace(
            self, table=table.reshape(self.table.shape), log_evidence=evidence[:, -1]
        ), steps

    @cached_property
    def _units(self) -> Floats:
        return _units(self.setting)

    def _natural(self, scaled: Any) -> Floats:
        rows = self.setting.space.rows(np.zeros((len(scaled), len(self.setting.space.axes))))
        free = [NAMES.index(name) for name in self.setting.space.axes]
        rows[:, free] = (scaled * self._units)[:, free]
        return rows


def _units(setting: Setting) -> Floats:
    """Return each parameter's unit in the core, where theta's prior median and dt are one."""
    space, dt = setting.space, setting.dt
    level = space.params(np.zeros(len(space.axes))).theta
    unit = math.sqrt(level * dt)
    return np.array([unit / dt, 1 / dt, level, unit / dt, 1, 1 / dt, unit, unit])


def _conjugate_prior(setting: Setting) -> list[tuple[float, float]]:
    """Match conjugate priors to the given ones, by their medians and 90% ranges."""
    space = setting.space
    points = np.random.default_rng(0).normal(size=(2000, len(space.axes)))
    mu, kappa, theta, sigma, rho, rate, mean, sd = (space.rows(points)[:, :8] / _units(setting)).T

    def matched(x: Floats) -> tuple[float, float]:
        low, middle, high = np.quantile(x, (0.05, 0.5, 0.95))
        return middle, 1 / max((high - low) / 3.29, 1e-6 * abs(middle), 1e-7) ** 2

    def gamma_like(x: Floats) -> tuple[float, float]:
        """Return the median, and the shape of a gamma law whose log is as wide."""
        log_median, precision = matched(np.log(np.maximum(x, 1e-12)))
        return math.exp(log_median), float(np.clip(precision + 0.5, 1, 1e6))

    (omega, a), (size, b), (chance, c) = map(gamma_like, (sigma**2 * (1 - rho**2), sd**2, rate))
    centre = float(np.median(theta))
    return [
        *map(matched, (mu, kappa * (theta - centre), kappa, sigma * rho, mean)),
        (a, omega * (a - 1 / 3)),
        (b, size * (b - 1 / 3)),
        (c, max((c - 1 / 3) * (1 - chance) / chance, 1)),
        (centre, 0),
    ]
