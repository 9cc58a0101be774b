"""What a morning run keeps: what it was given, by date, and what it reported.

The prices are in the book's journal. The trackers, the copula and the backtest's rows follow from
those, and are worked out again wherever something that they rest on is corrected.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import collecting
from hestoncore._book.followed_book import FollowedBook
from hestoncore._book.positions.held import Held
from hestoncore._book.positions.terms import OPTIONS
from hestoncore._book.record import BookRecord
from hestoncore._book.scenarios import Scenarios
from hestoncore._book.state import BookState
from hestoncore._market.known.events import Events
from hestoncore._market.panel import Panel
from hestoncore._market.revision import Revision
from hestoncore._risk.prediction import RISK_LEVELS

#: The chances at which a forecast's quantiles are kept.
_CHANCES = np.linspace(0, 1, 1001)
#: A price has had a rescaling if it agrees with that to this share, which allows for rounding.
_SAME_SCALE = 1e-3


class NextStep(NamedTuple):
    """A forecast of one step's loss, with the risk at each of the `RISK_LEVELS`."""

    value_at_risk: Floats
    expected_shortfall: Floats
    quantiles: Floats

    @classmethod
    def of(cls, ahead: Scenarios, held: Held) -> NextStep:
        """Keep what a backtest needs."""
        risk = ahead.risk(held, RISK_LEVELS)
        measures = (risk[k].to_numpy() for k in cls._fields[:2])
        return cls(next(measures), next(measures), np.quantile(ahead.losses(held), _CHANCES))

    def tested(self, end: int, loss: float) -> BookRecord:
        """Set it beside the loss that came."""
        chance = 1 - np.interp([loss], self.quantiles, _CHANCES)
        risks = self.value_at_risk[None], self.expected_shortfall[None]
        return BookRecord(np.array([end]), np.array([loss]), *risks, chance)


@dataclass(frozen=True, eq=False)
class Day:
    """A run's positions, which are held from its date's close on, and its figures."""

    date: int
    #: Its table has only the groups.
    held: Held
    #: The 99% value at risk as it was reported, by horizon.
    reported: Mapping[int, float]
    #: By name: the raw closes beside which the positions were read.
    spots: Mapping[str, float] = field(default_factory=dict)
    #: By label: what the options' prices then implied.
    volatilities: Mapping[str, float] = field(default_factory=dict)
    #: The market's smiles, as the core writes them.
    smiles: bytes = b"smiles 0\n"
    #: None in a state of format 3, as `next_step` is.
    paths: int | None = None
    next_step: NextStep | None = None
    #: After a correction: the first horizon's value at risk, worked out again.
    restated: float | None = None


class Rescaling(NamedTuple):
    """A split or a dividend, for which an asset's history was multiplied by a factor."""

    asset: str
    factor: float
    #: The days up to this date were read before it came.
    date: int


@dataclass(frozen=True, eq=False)
class Ledger:
    """It never changes: each run gives another."""

    book: FollowedBook
    #: Those that shape the fits.
    settings: dict[str, Any]
    #: The oldest first, as far back as a replay can reach.
    days: tuple[Day, ...] = ()
    rescalings: tuple[Rescaling, ...] = ()
    events: Events | None = None
    #: The desk's own profits, by the date at which each step ends.
    actual: Mapping[int, float] = field(default_factory=dict)
    record: BookRecord = field(default_factory=BookRecord.empty)
    #: The ends of the record's rows whose forecasts were made again after a correction.
    restated: frozenset[int] = frozenset()

    def day_up_to(self, date: int) -> Day | None:
        """Return the latest."""
        return next((x for x in reversed(self.days) if x.date <= date), None)

    def needs(self, book: FollowedBook) -> set[str]:
        """Name those of a book's assets that the days' positions depend on."""
        known = book.state.core.quotes().names
        distinct = {tuple(x.held.rows): x.held for x in self.days}.values()
        return {name for held in distinct for name in held.among(known).assets(known)}

    def held_in(self, day: Day, state: BookState, rows: Panel) -> Held:
        """Return those of a day's positions that a state can value, on the scale of its prices.

        On another date, an option keeps its volatility and not its price.
        """
        factors = dict(day.held.factors)
        for j, name in enumerate(map(str, state.names)):
            if own := [x.factor for x in self.rescalings if x.asset == name and x.date >= day.date]:
                prices = rows.close[rows.stamps <= day.date, j]
                price = next(iter(prices[~np.isnan(prices)][::-1]), np.nan)
                moved = factors.get(name, 1) * price / day.spots.get(name, np.nan)
                factors[name] = factors.get(name, 1) / _scale_since(own, moved)
        held = replace(day.held, factors=factors)
        if state.stamp != day.date:
            held = replace(held, rows=[_carried(x, day.volatilities) for x in held.rows])
        with collecting():
            return held.open_in(state.core.quotes(), state.timeline)

    def following(self, revision: Revision) -> Ledger:
        """Note the rescalings in some prices, and move the days whose dates were mistyped."""
        state = self.book.state
        scales = zip(map(str, state.names), revision.scales.tolist(), strict=True)
        more = [Rescaling(name, x, state.stamp) for name, x in scales if x != 1]
        days = {
            (date := revision.moved.get(x.date, x.date)): replace(x, date=date) for x in self.days
        }
        return replace(
            self,
            days=tuple(days[k] for k in sorted(days)),
            rescalings=(*self.rescalings, *more),
        )

    def with_day(self, day: Day) -> Ledger:
        """Let it stand for any other of its date, and forget the days that no replay can reach."""
        assert self.book.journal is not None
        reach = self.day_up_to(min(self.book.journal.checkpoints[0].date, day.date - 1))
        first = (reach or (*self.days, day)[0]).date
        rescalings = [
            x._replace(date=min(x.date, day.date - 1)) for x in self.rescalings if x.date >= first
        ]
        days = *(x for x in self.days if first <= x.date < day.date), day
        return replace(self, days=days, rescalings=tuple(rescalings))

    def as_of(self, date: int, threads: int) -> Ledger | None:
        """Go back to a date, if a checkpoint is that early."""
        if (book := self.book.as_of(date, threads)) is None:
            return None
        if (day := self.day_up_to(date)) is not None:
            book = replace(book, state=book.state.with_smiles(day.smiles))
        days = tuple(x for x in self.days if x.date <= date)
        return replace(self, book=book, days=days, record=self.record[self.record.ends <= date])


def _scale_since(factors: list[float], moved: float) -> float:
    """Apply all the rescalings, unless a day's own price shows that it already had some.

    That is so where a split's price comes on time, and the history is adjusted later.
    """
    scales = np.cumprod([1, *factors])
    gaps = np.nan_to_num(np.abs(moved / scales - 1), nan=np.inf)
    return float(scales[gaps.argmin() if gaps.min() < _SAME_SCALE else -1])


def _carried(row: Any, volatilities: Mapping[str, float]) -> Any:
    if row.kind not in OPTIONS or row.price is None:
        return row
    return row.with_volatility(volatilities.get(row.label))
