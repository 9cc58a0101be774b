"""What one run is given and asked, read and checked before any long work."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.errors import DataWarning, InputError, NoPricesError, collecting, warn
from hestoncore._base.lazy import pd
from hestoncore._book.followed_book import FollowedBook
from hestoncore._book.positions.held import Held
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.read import read_positions
from hestoncore._book.state import BookState
from hestoncore._market.known.events import Events
from hestoncore._market.panel import Panel, panel_of
from hestoncore._market.revision import chained
from hestoncore._morning.limits import Limit

#: Simple returns by name, or the first and the last date of a period of history.
Scenario: TypeAlias = "dict[str, float] | tuple[Any, Any]"
#: Unless others are asked for, the risk is split by those of these columns that the positions have.
_USUAL_GROUPS = "desk", "strategy", "sector", "portfolio"


@dataclass(frozen=True)
class Wanted:
    """Which figures to give."""

    horizons: Sequence[int]
    paths: int
    tested: int
    by: Sequence[str]
    replay: tuple[Any, Any] | None
    moves: dict[str, float]
    scenarios: Mapping[str, Scenario]
    limits: Sequence[Limit]
    threads: int | None

    def __post_init__(self) -> None:
        for horizon in self.horizons or [None]:  # type: ignore[list-item]
            checks.integer("`horizon`", horizon, 1, 100_000)
        checks.integer("`paths`", self.paths, 1000, 20_000_000)
        checks.integer("`backtest`", self.tested, 0, 2**62)
        checks.threads(self.threads)

    @property
    def stressed(self) -> list[str]:
        """The assets whose moves are given."""
        named = (x for x in self.scenarios.values() if isinstance(x, dict))
        return list(dict.fromkeys(name for moves in (self.moves, *named) for name in moves))


@dataclass(frozen=True, eq=False)
class Given:
    """The files of one run. An asset's prices are read when they are first needed."""

    prices: Mapping[str, Any]
    quotes: Quotes
    held: Held
    #: Other positions, to compare with those held.
    instead: Held | None
    events: Events | None
    wanted: Wanted
    _read: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for by in (*self.wanted.by, *(x.by for x in self.wanted.limits if x.by)):
            self.held.groups(by)

    @cached_property
    def groups(self) -> list[str]:
        """The columns that split the figures."""
        return list(self.wanted.by or filter(self.held.has_group, _USUAL_GROUPS))

    @cached_property
    def needed(self) -> list[str]:
        """The assets that the positions held depend on."""
        return self.held.assets(self.quotes.names)

    @cached_property
    def asked(self) -> list[str]:
        """The further ones that only a question needs."""
        others = [] if self.instead is None else self.instead.assets(self.quotes.names)
        return [x for x in dict.fromkeys([*others, *self.wanted.stressed]) if x not in self.needed]

    @property
    def threads(self) -> int:
        """As the core takes them."""
        return checks.threads(self.wanted.threads)

    def unfixed(self, state: BookState) -> dict[str, float]:
        """Return the last price of each asset that a book takes never to move, but that has."""
        found = {}
        for name, price in state.core.fixed.items():
            if (bars := self._bars(name)) is not None and self.quotes.has_levels:
                closes = bars if isinstance(bars, pd.Series) else bars["close"]
                if ((closes / price - 1).abs() > _core.same_price).any():
                    found[name] = float(closes.iloc[-1])
        return found

    def panel(self, book: FollowedBook) -> Panel:
        """Line up the prices of a book's assets."""
        state = book.state
        own = {name: x for name in state.names if (x := self._bars(str(name))) is not None}
        if not own:
            raise InputError(
                f"the prices have none of the saved book's assets, such as {state.names[0]!r}"
            )
        found = panel_of(own, list(own), state.dt, None, state.timeline.zones.clock)
        if found.dates is None or book.journal is None:
            raise InputError("with `state` the prices need dates, to tell which ones are new")
        found = found.renamed(list(own), state.names)
        return found if self.quotes.has_levels else chained(book.journal.rows, found)

    def _bars(self, name: str) -> Any:
        """Read an asset of the book. Blanks are usual here, and so is a column with no prices."""
        if name in self.prices and name not in self._read:
            self._read[name] = None
            try:
                with collecting() as notes:
                    self._read[name] = self.prices[name]
            except NoPricesError:
                notes = []
            except InputError as error:
                notes = [f"today's prices are left out, and the last good one stands: {error}"]
            for note in (x for x in notes if name in self.needed and not x.startswith("dropped")):
                warn(f"for {name!r}, {note}", DataWarning)
        return self._read.get(name)


def read_held(
    source: Any,
    quotes: Quotes,
    base: str | None,
    reading: Mapping[str, Any],
    options: Mapping[str, Any],
) -> Held:
    """Read positions in assets that have prices: a file, a table, or money by name."""
    own = {key.removeprefix("positions_"): value for key, value in options.items()}
    if isinstance(source, Mapping | pd.Series):
        source = pd.DataFrame(list(source.items()), columns=["asset", "amount"])
    is_read = isinstance(source, pd.DataFrame) and "asset" in source and not own
    found = Held.of(source if is_read else _table(source, quotes, reading, own), base, quotes)
    by_quantity = [x.asset for x in found.rows if x.amount is None and x.kind != "cash"]
    if by_quantity and not quotes.has_levels:
        raise InputError(
            f"the shares of {by_quantity[0]!r} cannot be valued from a file of returns; "
            "give the positions as money, or use prices"
        )
    return found if found.rows else found.told()


def _table(
    source: Any, quotes: Quotes, reading: Mapping[str, Any], own: dict[str, Any]
) -> pd.DataFrame:
    try:
        with collecting() as notes:
            table = read_positions(source, quotes, **own)
    except InputError as error:
        # The prices' options serve here too, where this file leaves the same doubt.
        doubted = [k for k in ("decimal", "date_order") if f"`{k}`" in str(error)]
        shared = {k: reading[k] for k in doubted if k in reading and k not in own}
        if not shared:
            raise InputError(_with_own_flags(str(error))) from None
        return _table(source, quotes, reading, own | shared)
    for note in notes:
        warn(_with_own_flags(note), DataWarning)
    return table


def _with_own_flags(text: str) -> str:
    return re.sub("`(table|date_order|decimal|encoding)`", r"`positions_\1`", text)
