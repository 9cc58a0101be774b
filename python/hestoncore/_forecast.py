"""What a tracker or a fit expects of the steps ahead."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hestoncore import _checks, _core, _text
from hestoncore._checks import Floats
from hestoncore._diffusion import native_diffusions
from hestoncore._estimate import LEVELS

if TYPE_CHECKING:
    import pandas as pd

SIDES = "long", "short"
RISK_LEVELS = 0.95, 0.975, 0.99


class Ensemble(NamedTuple):
    """Where forecasts in continuous time start: rows of parameters, and states for each."""

    model: str
    rows: Floats
    states: Floats
    dt: float
    price: float


class Forecast:
    """The result of a ``forecast`` method. Print it for a summary.

    A loss is a positive fraction of the position's value today. Tables have a row per step ahead.

    Attributes
    ----------
    horizon, dt, seed
        The steps ahead, the years per step, and the seed used.
    price
        The last price seen, or 1 if there was none.
    """

    def __init__(
        self,
        start: _core.Tracker | Ensemble,
        horizon: int,
        paths: int,
        scenarios: int,
        seed: int,
        threads: int,
    ) -> None:
        self.horizon = _checks.integer("horizon", horizon, 1, 100_000)
        paths = _checks.integer("paths", paths, 100, 20_000_000)
        most = min(paths, _core.max_steps // self.horizon)
        scenarios = _checks.integer("scenarios", scenarios, 0, most)
        self.dt, self.seed, self.price = start.dt, seed, start.price or 1.0
        self._start = start if isinstance(start, Ensemble) else start.after(np.zeros(0))
        self._settings = self.horizon, paths, scenarios, seed, threads

    @cached_property
    def _paths(self) -> _core.Forecast:
        if isinstance(start := self._start, Ensemble):
            models = native_diffusions(start.model, start.rows, start.dt)
            return models.forecast(start.states.ravel(), *self._settings)
        return _core.Forecast(start, *self._settings)

    @cached_property
    def _law(self) -> _core.NextReturn | _core.Forecast:
        if self.horizon > 1 or isinstance(self._start, Ensemble):
            return self._paths
        return _core.NextReturn(self._start)

    def _risk(self, level: float, side: str) -> tuple[float, float, float, float]:
        is_long = _checks.choice("side", side, SIDES) == "long"
        return self._law.risk(_checks.number("level", level), is_long)

    def value_at_risk(self, level: float = 0.99, *, side: str = "long") -> float:
        """Return the loss over the horizon that is not exceeded, with probability `level`."""
        return self._risk(level, side)[0]

    def expected_shortfall(self, level: float = 0.99, *, side: str = "long") -> float:
        """Return the mean loss beyond the value at risk. `side` is "long" or "short"."""
        return self._risk(level, side)[2]

    def risk(self, levels: Iterable[float] = RISK_LEVELS, *, side: str = "long") -> pd.DataFrame:
        """Tabulate both measures by level, with their Monte Carlo standard errors."""
        import pandas as pd

        index = pd.Index(_checks.levels(levels), name="level")
        names = [a + b for a in ("value_at_risk", "expected_shortfall") for b in ("", "_error")]
        return pd.DataFrame([self._risk(level, side) for level in index], index, names)

    @property
    def volatility(self) -> pd.DataFrame:
        """The annualised volatility averaged up to each step, without jumps, and its quantiles.

        ``mean`` is the root of the expected variance.
        """
        table = self._bands(self._paths.volatility_bands())
        table.insert(0, "mean", self._paths.volatility())
        return table

    @property
    def price_bands(self) -> pd.DataFrame:
        """The quantiles of the price."""
        return self._bands(self.price * np.exp(self._paths.return_bands()))

    @property
    def scenario_prices(self) -> Floats:
        """Whole paths of the price, of shape (scenarios, horizon)."""
        return self.price * np.exp(self._paths.scenario_returns()).reshape(-1, self.horizon)

    @property
    def scenario_variance(self) -> Floats:
        """The annualised variance behind each step of `scenario_prices`."""
        return self._paths.scenario_variance().reshape(-1, self.horizon)

    def plot(self) -> Any:
        """Draw fan charts of the price and the volatility, and return the matplotlib figure."""
        from hestoncore import _plots, _risk_plots

        figure = _plots.new_figure(managed=True)
        _risk_plots.fan(self, figure)
        return figure

    def _bands(self, values: Floats) -> pd.DataFrame:
        import pandas as pd

        index = pd.RangeIndex(1, self.horizon + 1, name="step")
        return pd.DataFrame(values.reshape(-1, len(LEVELS)), index, [f"{x:.0%}" for x in LEVELS])

    def _headline(self) -> str:
        mean, low, *_, high = self.volatility.iloc[-1]
        steps = "step" if self.horizon == 1 else f"{self.horizon:,} steps"
        return (
            f"Over the next {steps}, from a price of {self.price:.6g}, expect a volatility of "
            f"{mean:.1%} a year (90% band: {low:.1%} to {high:.1%})."
        )

    def _cells(self, levels: Iterable[float] = RISK_LEVELS) -> list[list[str]]:
        def shown(value: float, error: float) -> str:
            digits = int(np.clip(-math.floor(math.log10(100 * error + 1e-9)), 1, 5))
            return f"{value:.{digits}%} ± {error:.{digits}%}"

        rows = [["loss ± Monte Carlo error", "value at risk", "expected shortfall"]]
        for side in SIDES:
            for level in levels:
                risk = self._risk(level, side)
                rows.append([f"{side}, {100 * level:g}%", shown(*risk[:2]), shown(*risk[2:])])
        return rows

    def _describe(self, levels: Iterable[float]) -> str:
        table = _text.aligned(self._cells(levels))
        return "\n".join([*_text.wrapped([self._headline()]), "", *table])

    def __repr__(self) -> str:
        paths, exact = self._settings[1], isinstance(self._law, _core.NextReturn)
        return self._describe([x for x in RISK_LEVELS if exact or (1 - x) * paths >= 10])
