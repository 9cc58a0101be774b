"""What a tracker or a fit expects of the steps ahead."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, warn
from hestoncore._base.figures import drawn
from hestoncore._base.lazy import pd
from hestoncore._market.units import warn_of_levels
from hestoncore._model.filters.smoothing import LEVELS
from hestoncore._risk.plots import fan
from hestoncore._risk.prediction import RISK_LEVELS, Prediction, Risk, risk_frame, warn_of_bound
from hestoncore._risk.text import describe_risk


class Forecast:
    """The result of a ``forecast`` method. Print it for a summary.

    A loss is a positive fraction of the position's value today. Tables have a row per step ahead.
    One step multiplies the price by at most ten, and a figure that depends on that bound comes
    with a `ModelWarning`.

    Attributes
    ----------
    horizon, dt, seed
        The steps ahead, the years per step, and the seed used.
    price
        The last price seen, or 1 if there was none.
    """

    def __init__(self, ahead: Prediction) -> None:
        self.horizon = ahead.horizon
        self.dt = ahead.dt
        self.seed = ahead.seed
        self.price = ahead.price
        self._ahead = ahead
        for message in ahead.blind_spots:
            warn(message, DataWarning)

    def value_at_risk(self, level: float = 0.99, *, side: str = "long") -> float:
        """Return the loss over the horizon that is not exceeded, with probability `level`."""
        return self._risks([level], side, shortfall=False)[0].value_at_risk

    def expected_shortfall(self, level: float = 0.99, *, side: str = "long") -> float:
        """Return the mean loss beyond the value at risk. `side` is "long" or "short"."""
        return self._risks([level], side)[0].expected_shortfall

    def risk(self, levels: Iterable[float] = RISK_LEVELS, *, side: str = "long") -> pd.DataFrame:
        """Tabulate both measures by level, with their Monte Carlo standard errors."""
        levels = checks.levels(levels)
        return risk_frame(self._risks(levels, side), levels)

    @property
    def volatility(self) -> pd.DataFrame:
        """The annualised volatility averaged up to each step, without jumps, and its quantiles.

        ``mean`` is the root of the expected variance. The printed summary and the plot add jumps.
        """
        table = self._bands(self._ahead.tables()["volatility_bands"])
        table.insert(0, "mean", self._ahead.tables()["volatility"])
        return table

    @property
    def price_bands(self) -> pd.DataFrame:
        """The quantiles of the price."""
        return self._bands(self.price * np.exp(self._ahead.tables()["return_bands"]))

    @property
    def scenario_prices(self) -> Floats:
        """Whole paths of the price, of shape (scenarios, horizon)."""
        return self.price * np.exp(self._ahead.tables()["scenario_returns"])

    @property
    def scenario_variance(self) -> Floats:
        """The annualised variance behind each step of `scenario_prices`."""
        return self._ahead.tables()["scenario_variance"]

    def plot(self, *, ax: Any = None) -> Any:
        """Draw fan charts of the price and the volatility, and return the matplotlib figure.

        `ax` is as for `Fit.plot`.
        """
        return drawn(fan, self._ahead, ax=ax)

    def _risks(self, levels: Sequence[float], side: str, *, shortfall: bool = True) -> list[Risk]:
        risks = [self._ahead.risk(level, side) for level in levels]
        warn_of_levels(levels)
        warn_of_bound(risks, shortfall=shortfall)
        return risks

    def _bands(self, values: Floats) -> pd.DataFrame:
        index = pd.RangeIndex(1, self.horizon + 1, name="step")
        return pd.DataFrame(values, index, [f"{x:.0%}" for x in LEVELS])

    def __repr__(self) -> str:
        return describe_risk(self._ahead)


def describe_levels(forecast: Forecast, levels: Iterable[float]) -> str:
    """Write a forecast's summary at other levels."""
    return describe_risk(forecast._ahead, levels)
