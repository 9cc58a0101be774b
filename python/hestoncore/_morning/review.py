"""The risk of some positions on one day, as tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from hestoncore._base.lazy import pd
from hestoncore._book.positions.held import Held
from hestoncore._book.state import BookState
from hestoncore._morning.limits import Use
from hestoncore._morning.options import Greeks
from hestoncore._morning.profit import Profit

#: Regulators ask for the value at risk at the one, and the expected shortfall at the other.
VAR_LEVEL, SHORTFALL_LEVEL = 0.99, 0.975
#: The lengths of history's worst periods, in trading steps.
TEN_DAYS, YEAR = 10, 250
#: With fewer forecasts, not even one breach at 99% is expected, and a traffic light says nothing.
FEWEST_FOR_LIGHT = 100


class Change(NamedTuple):
    """How the first horizon's value at risk has moved since an earlier run."""

    since: str
    before: float
    #: Had the positions stayed, and what the trades then added.
    market: float
    trades: float
    #: What corrections have since added to the figure before.
    corrections: float


class Episode(NamedTuple):
    """What today's positions would have lost in a period of history."""

    start: str
    end: str
    loss: float
    #: For each asset that had no price then, the one that stood in for it.
    stand_ins: dict[str, str]


class Stress(NamedTuple):
    """The loss over the first horizon, given some assets' moves; or in a period of history."""

    moves: dict[str, float]
    mean: float
    #: The 5% and 95% quantiles.
    low: float
    high: float
    #: The mean, by column and group.
    groups: dict[str, dict[str, float]]
    period: Episode | None = None


class Actual(NamedTuple):
    """The desk's own losses against the value at risk."""

    days: int
    #: By level.
    breaches: dict[float, int]
    traffic_light: str | None


class Tested(NamedTuple):
    """A backtest: its `BookBacktest.summary`, and a row for each forecast."""

    summary: pd.DataFrame
    losses: pd.Series[float]
    value_at_risk: pd.DataFrame
    expected_shortfall: pd.DataFrame
    traffic_light: str | None
    #: The dates of those that had no risk.
    untested: list[str]
    is_restated: list[bool]
    #: NaN where the desk gave none.
    actual_losses: pd.Series[float]
    actual: Actual | None


@dataclass(frozen=True, eq=False)
class Review:
    """Money is in the `base` currency, which may be unnamed."""

    book: BookState
    held: Held
    #: `Scenarios.risk` and any `Scenarios.what_if`, by horizon.
    risks: dict[int, pd.DataFrame]
    what_if: dict[int, pd.DataFrame]
    change: Change | None
    profit: Profit | None
    #: A row per position, riskiest first: its ``amount``, ``volatility`` and ``contribution`` to
    #: the first horizon's expected shortfall, the shortfall that it would have ``alone``, and its
    #: ``value_at_risk`` alone.
    positions: pd.DataFrame
    #: By column: the like table of its groups, without the volatility.
    groups: dict[str, pd.DataFrame]
    #: By currency.
    exposure: pd.Series[float]
    greeks: Greeks
    #: Losses: a row for each change in volatility, and a column for each move of the underlyings.
    ladder: pd.DataFrame | None
    limits: list[Use]
    #: A row per asset: its ``price_date``, whether that ``is_stale``, the last step's ``surprise``,
    #: the date up to which it was ``fitted``, and whether that fit has ``converged``.
    assets: pd.DataFrame
    correlation: pd.DataFrame
    #: The ``worst_ten_days``, the ``worst_year`` with its daily expected shortfall for a loss, and
    #: any ``replay``.
    history: dict[str, Episode]
    #: `Scenarios.risk` on history's last steps, by their number.
    historical: dict[int, pd.DataFrame]
    stress: Stress | None
    scenarios: dict[str, Stress]
    backtest: Tested | None
    notes: tuple[str, ...]

    @property
    def base(self) -> str:
        """The currency of the figures."""
        return self.held.base
