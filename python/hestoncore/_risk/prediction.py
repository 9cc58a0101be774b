"""A forecast as plain data: the risk, and the paths behind it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats, Values
from hestoncore._base.errors import ModelWarning, warn
from hestoncore._base.lazy import pd
from hestoncore._model.diffusion import native_diffusions
from hestoncore._model.figures import jump_variance
from hestoncore._model.gain_bound import bound_note
from hestoncore._risk import tracking

SIDES = "long", "short"
RISK_LEVELS = 0.95, 0.975, 0.99


class Ensemble(NamedTuple):
    """Where forecasts start without a tracker: sets of parameters, and states for each."""

    model: str
    values: Values
    states: Floats
    dt: float
    price: float


class Risk(NamedTuple):
    """Losses as fractions of a position's value, with their Monte Carlo standard errors."""

    value_at_risk: float
    value_at_risk_error: float
    expected_shortfall: float
    expected_shortfall_error: float
    #: Of the shortfall: what comes from gains that are held at their bound.
    share_at_bound: float


def risk_frame(risks: Sequence[Risk], levels: Sequence[float]) -> pd.DataFrame:
    """Tabulate both measures by level, with their errors."""
    return pd.DataFrame(risks, pd.Index(levels, name="level")).drop(columns="share_at_bound")


def warn_of_bound(risks: Sequence[Risk], *, shortfall: bool) -> None:
    """Warn if the shortfalls, or else the values at risk, depend on the bound on a step's gain."""
    if note := bound_note(max(risk.share_at_bound for risk in risks), shortfall=shortfall):
        warn(note, ModelWarning)


class Prediction:
    """The steps ahead of a state, simulated when they are first needed."""

    def __init__(
        self,
        start: _core.Tracker | Ensemble,
        horizon: int,
        paths: int = 100_000,
        scenarios: int = 100,
        seed: int = 0,
        threads: int = 0,
    ) -> None:
        self.horizon = checks.integer("horizon", horizon, 1, 100_000)
        self.paths = checks.integer("paths", paths, 100, 20_000_000)
        most = min(self.paths, _core.max_steps // self.horizon)
        scenarios = checks.integer("scenarios", scenarios, 0, most)
        self.dt, self.seed, self.price = start.dt, seed, start.price or 1.0
        self._start = start if isinstance(start, Ensemble) else start.copy()
        self._settings = self.horizon, self.paths, scenarios, seed, threads

    @property
    def exact(self) -> bool:
        """Whether the risk needs no simulation."""
        return self.horizon == 1 and not isinstance(self._start, Ensemble)

    @property
    def jump_variance(self) -> float:
        """What jumps add to the annualised variance in the `tables`."""
        is_discrete = isinstance(self._start, _core.Tracker) and not self._start.is_continuous
        return float(np.mean(jump_variance(self.values, self.dt * is_discrete)))

    @property
    def reader(self) -> _core.StepReader:
        """What knows the steps ahead."""
        return _core.StepReader([]) if isinstance(self._start, Ensemble) else self._start.reader

    @property
    def values(self) -> Values:
        """The parameters that it averages over."""
        return self._start.values if isinstance(self._start, Ensemble) else self._start.values()

    @property
    def blind_spots(self) -> list[str]:
        """What it should know in advance, and does not."""
        return tracking.blind_spots(self.reader, self.horizon, self.dt)

    def risk(self, level: float, side: str) -> Risk:
        """Measure the loss over the whole horizon."""
        is_long = checks.choice("side", side, SIDES) == "long"
        return Risk(**self._law.risk(checks.number("level", level), is_long))

    def tables(self) -> dict[str, Floats]:
        """Return the volatility, the bands and the scenarios, as the core's `Forecast` has them."""
        return self._simulated.tables()

    def __getstate__(self) -> dict[str, Any]:
        # The seed gives the same paths again.
        state = {k: v for k, v in vars(self).items() if k not in ("_simulated", "_law")}
        return (
            state if isinstance(self._start, Ensemble) else state | {"_start": self._start.write()}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(state["_start"], bytes):
            self._start = _core.Tracker.read(state["_start"])

    @cached_property
    def _simulated(self) -> _core.Forecast:
        if isinstance(start := self._start, Ensemble):
            models = native_diffusions(start.model, start.values, start.dt)
            return models.forecast(start.states.ravel(), *self._settings)
        return start.forecast(*self._settings)

    @cached_property
    def _law(self) -> _core.NextReturn | _core.Forecast:
        if self.exact and isinstance(self._start, _core.Tracker):
            return _core.NextReturn(self._start)
        return self._simulated
