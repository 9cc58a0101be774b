"""The risk of some positions on one day, as tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from hestoncore._base.lazy import pd
from hestoncore._book.state import BookState

#: Regulators ask for the value at risk at the one, and the expected shortfall at the other.
VAR_LEVEL, SHORTFALL_LEVEL = 0.99, 0.975
#: The lengths of history's worst periods, in trading steps.
TEN_DAYS, YEAR = 10, 250


class Change(NamedTuple):
    """How the first horizon's value at risk has moved since an earlier run."""

    since: str
    before: float
    #: Had the positions stayed, and what the trades then added.
    market: float
    trades: float


class Episode(NamedTuple):
    """What today's positions would have lost in a period of history."""

    start: str
    end: str
    loss: float
    #: For each asset that had no price then, the one that stood in for it.
    stand_ins: dict[str, str]


class Stress(NamedTuple):
    """The loss over the first horizon, given some assets' moves."""

    moves: dict[str, float]
    mean: float
    #: The 5% and 95% quantiles.
    low: float
    high: float


class Tested(NamedTuple):
    """A backtest: its `BookBacktest.summary`, and a row for each forecast."""

    summary: pd.DataFrame
    losses: pd.Series[float]
    value_at_risk: pd.DataFrame
    expected_shortfall: pd.DataFrame
    traffic_light: str
    #: The dates of the steps among and after them that had no forecast.
    untested: list[str]


@dataclass(frozen=True, eq=False)
class Review:
    """Money is in the `base` currency, which may be unnamed."""

    book: BookState
    base: str
    #: `Scenarios.risk` and any `Scenarios.what_if`, by horizon.
    risks: dict[int, pd.DataFrame]
    what_if: dict[int, pd.DataFrame]
    change: Change | None
    #: A row per position, riskiest first: its ``amount``, ``volatility`` and ``contribution`` to
    #: the first horizon's expected shortfall, and the shortfall that it would have ``alone``.
    positions: pd.DataFrame
    #: By column: the like table of its groups, without the volatility.
    groups: dict[str, pd.DataFrame]
    #: A row per asset: its ``price_date``, whether that ``is_stale``, the last step's ``surprise``,
    #: the date up to which it was ``fitted``, and whether that fit has ``converged``.
    assets: pd.DataFrame
    #: The positions that have no figures.
    left_out: dict[str, str]
    correlation: pd.DataFrame
    #: The ``worst_ten_days``, the ``worst_year`` with its daily expected shortfall for a loss, and
    #: any ``replay``.
    history: dict[str, Episode]
    stress: Stress | None
    backtest: Tested | None
    notes: tuple[str, ...]
