"""What a book expects of the steps ahead."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.layout import span
from hestoncore._base.lazy import pd
from hestoncore._base.types import Floats
from hestoncore._data.positions.money import amounts, money_in
from hestoncore._data.units import warn_of_levels
from hestoncore._results.prediction import RISK_LEVELS, Risk, risk_frame, warn_of_bound

_MEASURES = "expected_shortfall", "value_at_risk"


class Scenarios:
    """The result of `Book.forecast` or `Book.stress`: joint returns over a horizon.

    `held` maps names to amounts of money at the last prices, negative if short, or is a table
    from `read_positions`, in one currency and without options. Assets that it
    leaves out are not held. A loss is a positive amount of that money. Gains have the bound
    that `Forecast` describes.

    Attributes
    ----------
    names, horizon, paths, dt, seed
        The book's assets, the steps ahead, the scenarios, the years per step, and the seed used.
    """

    def __init__(
        self,
        table: _core.Scenarios,
        names: tuple[Any, ...],
        prices: Floats,
        horizon: int,
        dt: float,
        seed: int,
    ) -> None:
        self._table, self._prices = table, dict(zip(map(str, names), prices.tolist(), strict=True))
        self.names, self.horizon, self.dt, self.seed = names, horizon, dt, seed
        self.paths: int = table.returns().shape[1]

    @cached_property
    def returns(self) -> pd.DataFrame:
        """Simple returns over the horizon, with a row per path and a column per asset."""
        columns = pd.Index(self.names, tupleize_cols=False)
        return pd.DataFrame(self._table.returns().astype(float).T, columns=columns, copy=False)

    def losses(self, held: Any) -> Floats:
        """Return the positions' loss on each path."""
        return self._table.losses(amounts(self._money(held), self.names))

    def value_at_risk(self, held: Any, level: float = 0.99) -> float:
        """Return the loss that is not exceeded, with probability `level`."""
        return self._risks(held, [level], shortfall=False)[0].value_at_risk

    def expected_shortfall(self, held: Any, level: float = 0.99) -> float:
        """Return the mean loss beyond the value at risk."""
        return self._risks(held, [level])[0].expected_shortfall

    def risk(self, held: Any, levels: Iterable[float] = RISK_LEVELS) -> pd.DataFrame:
        """Tabulate both measures by level, with their Monte Carlo standard errors."""
        levels = checks.levels(levels)
        return risk_frame(self._risks(held, levels), levels)

    def contributions(
        self, held: Any, level: float = 0.99, *, measure: str = "expected_shortfall"
    ) -> pd.Series[float]:
        """Split the "expected_shortfall" or the "value_at_risk" among the positions.

        Each part is the position's mean loss on the paths that make the measure. The parts sum to
        the whole, and a hedge's is negative.
        """
        checks.choice("measure", measure, _MEASURES)
        money = amounts(held := self._money(held), self.names)
        parts = self._table.contributions(money, checks.number("level", level))[measure]
        self._risks(held, [level], shortfall=measure == "expected_shortfall")
        places = {str(name): j for j, name in enumerate(self.names)}
        rows = list(dict.fromkeys(places[str(name)] for name, _ in held.items()))
        index = pd.Index([self.names[j] for j in rows], tupleize_cols=False)
        return pd.Series(parts[rows], index, name=measure)

    def _money(self, held: Any) -> Any:
        return money_in(held, lambda name: self._prices.get(name, np.nan))

    def _risks(self, held: Any, levels: Sequence[float], *, shortfall: bool = True) -> list[Risk]:
        money = amounts(self._money(held), self.names)
        risks = [Risk(**self._table.risk(money, checks.number("level", x))) for x in levels]
        warn_of_levels(levels)
        warn_of_bound(risks, shortfall=shortfall)
        return risks

    def __repr__(self) -> str:
        return (
            f"<Scenarios: {self.paths:,} paths of {len(self.names):,} "
            f"asset{'s' * (len(self.names) > 1)} over {span(self.horizon, self.dt)}>"
        )
