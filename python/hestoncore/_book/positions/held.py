"""Positions as users give them, and as the core values them."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from hestoncore import _core
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few, listed
from hestoncore._book.positions import settling
from hestoncore._book.positions.known_names import by_place, require_known
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.read import read_positions
from hestoncore._book.positions.row import TERMS, Position
from hestoncore._book.positions.terms import OPTIONS
from hestoncore._book.timeline import Timeline
from hestoncore._io.tables.frames import as_frame

NOT_IN_BOOK, NOT_IN_PRICES = "the book has no asset", "there are no prices of"
#: A price that implies less than this share of the asset's own volatility is doubted.
_LEAST_IMPLIED = 0.25
_TOO_CHEAP = "implies far less volatility than the asset has, as a premium in coins would"
_BELOW_EXERCISE = "is no more than exercise would give, so it implies no volatility, and is ignored"


@dataclass(frozen=True, eq=False)
class Held:
    """Checked positions among some assets."""

    rows: list[Position]
    labels: list[Any]
    #: The currency of the figures. Empty if nothing names one.
    base: str
    #: What was given, if that was a table.
    table: pd.DataFrame | None = None
    #: By name: an asset's price in the market, over the adjusted close that a book follows.
    factors: Mapping[str, float] = field(default_factory=dict)
    #: The names that count as cash because their prices never move.
    constants: Collection[str] = ()
    #: Why each of the other positions cannot be valued, by its label.
    left_out: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of_amounts(cls, given: Any, base: str, names: Sequence[Any], fault: str) -> Held:
        """Take money by name."""
        money: dict[int, float] = {}
        for place, amount in by_place(given, names, "position", fault):
            money[place] = money.get(place, 0) + amount
        rows = [Position(str(names[j]), amount=x) for j, x in money.items()]
        return cls(rows, [names[j] for j in money], base)

    @classmethod
    def of(cls, given: Any, base: Any, quotes: Quotes, fault: str = NOT_IN_PRICES) -> Held:
        """Take a table like that of `read_positions`, any other that it reads, or money by name."""
        if base is not None and not (isinstance(base, str) and len(base) == 3 and base.isalpha()):
            raise InputError(f"base must be a currency's code such as 'USD', but is {base!r}")
        if not hasattr(given, "columns") or (table := as_frame(given)) is None:
            return cls.of_amounts(given, base or "", list(quotes.keys.values()), fault)
        if "asset" not in table.columns:
            table = read_positions(table, quotes)
        cells = settling.rows_in(table, quotes)
        base, rows, left_out = base or settling.base_of(cells, quotes), {}, {}
        for place, own in enumerate(cells):
            label = " ".join(str(own[k]) for k in ("asset", "strike") if k in own)
            try:
                row = Position.of(settling.in_own_currency(own, quotes, base))
                label, needed = row.label, [row.asset * (row.kind != "cash"), row.implied]
                if not all(name in quotes.keys for name in needed if name):
                    require_known(list(filter(None, needed)), quotes.names, fault)
                _rates(quotes.names, row.currency, base)
                rows[place] = row
            except InputError as error:
                left_out[label or f"row {place + 1}"] = str(error)
        found = list(rows.values())
        return cls(
            found,
            [quotes.keys.get(x.label, x.label) for x in found],
            base,
            table.iloc[list(rows)],
            {x.asset: quotes[x.asset].factor for x in found if x.kind != "cash"},
            [x.asset for x in found if x.kind == "cash" and quotes[x.asset].is_constant],
            left_out,
        )

    def needs(self, names: Sequence[str]) -> list[list[str] | None]:
        """List each position's `assets`, or None if some are not among these names."""
        known, found = set(names), {}
        rates: dict[str, list[str]] = {}
        for currency in dict.fromkeys(x.currency for x in self.rows):
            with suppress(InputError):
                rates[currency] = _rates(names, currency, self.base)
        for x in self.rows:
            own = [*[x.asset] * (x.kind != "cash"), *[x.implied] * bool(x.implied)]
            found[x] = (
                own + rates[x.currency] if x.currency in rates and known >= set(own) else None
            )
        return [found[x] for x in self.rows]

    def among(self, names: Sequence[str]) -> Held:
        """Keep the positions that these assets' prices can value."""
        needs = self.needs(names)
        return self._without(
            {i: "it needs an asset that has no fit" for i, x in enumerate(needs) if x is None}
        )

    def open_in(self, quotes: _core.Quotes, now: Timeline) -> Held:
        """Keep those that a book can value, and warn of a price that cannot be an option's."""
        own, causes = self.among(quotes.names), {}
        doubts: dict[str, list[str]] = {}
        market = own._market(quotes)
        usual = dict(zip(quotes.names, quotes.volatilities, strict=True))
        for i, row in enumerate(own.rows):
            try:
                (found,) = market.exposures([row.on(now)], own.base)
            except InputError as error:
                causes[i] = re.sub(r"^for (the \w+ on )?'.*?'( at \S+)?, ", "", str(error))
                continue
            if found.is_mispriced:
                doubts.setdefault(_BELOW_EXERCISE, []).append(repr(row.label))
            elif (
                row.price
                and not row.implied
                and 0 < (found.volatility or 0) < _LEAST_IMPLIED * usual[row.asset]
            ):
                doubts.setdefault(_TOO_CHEAP, []).append(repr(row.label))
        for doubt, labels in doubts.items():
            warn(f"the price of {first_few(labels)} {doubt}", DataWarning)
        return own._without(causes)

    def _without(self, causes: Mapping[int, str]) -> Held:
        if not causes:
            return self
        more = {str(self.labels[i]): cause for i, cause in causes.items()}
        kept = self[[i for i in range(len(self.rows)) if i not in causes]]
        return replace(kept, left_out={**self.left_out, **more})

    def told(self) -> Held:
        """Warn of the positions that are left out, or refuse them if they are all."""
        labels: dict[str, list[str]] = {}
        for label, cause in self.left_out.items():
            labels.setdefault(cause, []).append(repr(label))
        for cause, own in labels.items():
            if not self.rows:
                raise InputError(f"for {first_few(own)}, {cause}")
            warn(f"left out {first_few(own)} of every figure, since {cause}", DataWarning)
        return self

    def at_prices_of(self, later: Held) -> Held:
        """Give options the prices that later positions have for them."""
        prices = {x.label: x for x in later.rows if x.kind in OPTIONS}
        rows = [
            x._replace(price=own.price, volatility=own.volatility)
            if (own := prices.get(x.label))
            else x
            for x in self.rows
        ]
        return replace(self, rows=rows)

    def __getitem__(self, places: Sequence[int]) -> Held:
        rows, labels = [self.rows[i] for i in places], [self.labels[i] for i in places]
        table = None if self.table is None else self.table.iloc[list(places)]
        return replace(self, rows=rows, labels=labels, table=table)

    @property
    def has_options(self) -> bool:
        """Whether any is a call or a put."""
        return any(x.kind in OPTIONS for x in self.rows)

    def assets(self, names: Sequence[str]) -> list[str]:
        """List the names whose prices the positions need, exchange rates included."""
        found = [x.asset for x in self.rows if x.kind != "cash"]
        for currency in dict.fromkeys(x.currency for x in self.rows):
            found += _rates(names, currency, self.base)
        return list(dict.fromkeys([*found, *(x.implied for x in self.rows if x.implied)]))

    def groups(self, by: Any) -> list[pd.Index[Any]]:
        """Return each position's value in one column, or in several."""
        table = pd.DataFrame(index=range(len(self.rows))) if self.table is None else self.table
        columns: dict[Any, Any] = {
            **{name: column.to_numpy() for name, column in table.items()},
            "asset": [x.asset for x in self.rows],
            "kind": [x.kind for x in self.rows],
            "currency": [x.currency or self.base for x in self.rows],
        }
        wanted = by if isinstance(by, list) else [by]
        keys = [key if key in list(columns) else str(key).lower() for key in wanted]
        if not keys or any(key not in columns for key in keys):
            groups = [k for k in columns if k not in TERMS]
            choices = listed([*groups, "asset", "kind", "currency"])
            raise InputError(f"`by` must be among {choices}, but is {by!r}")
        return [pd.Index(columns[key], name=key) for key in keys]

    def has_group(self, by: str) -> bool:
        """Whether `groups` knows a column."""
        known = *(() if self.table is None else self.table.columns), "asset", "kind", "currency"
        return by in known or by.lower() in known

    def spots(self, quotes: _core.Quotes) -> dict[str, float]:
        """Return the raw closes of the assets that they hold."""
        prices = zip(quotes.names, quotes.prices, strict=True)
        held = {x.asset for x in self.rows}
        return {k: x * self.factors.get(k, 1) for k, x in prices if k in held}

    def keys(self, by: str) -> list[str]:
        """Name each position's group in one column."""
        return [str(x) if pd.notna(x) and x != "" else "(none)" for x in self.groups(by)[0]]

    def members(self, by: str) -> dict[str, list[int]]:
        """List the positions in each group of one column."""
        found: dict[str, list[int]] = {}
        for place, key in enumerate(self.keys(by)):
            found.setdefault(key, []).append(place)
        return found

    def _market(self, quotes: _core.Quotes) -> _core.Quotes:
        prices = [
            x * self.factors.get(k, 1) for k, x in zip(quotes.names, quotes.prices, strict=True)
        ]
        return quotes.at(prices, quotes.volatilities)

    def marked(self, quotes: _core.Quotes, now: Timeline) -> Marked:
        """Size them by these prices."""
        market = self._market(quotes)
        prices = dict(
            zip(market.names, zip(market.prices, market.volatilities, strict=True), strict=True)
        )
        return Marked([x.on(now) for x in self.rows], self.base, prices)


@dataclass(frozen=True)
class Marked:
    """Positions at one day's prices, as plain data. In any book they keep that day's money."""

    positions: list[dict[str, Any]]
    base: str
    #: By name: the price, and an approximate volatility.
    prices: dict[str, tuple[float, float]]

    def exposures(self, book: _core.Quotes) -> list[_core.Exposure]:
        """Put them in terms of a book's assets."""
        own = zip(book.names, book.prices, book.volatilities, strict=True)
        prices, volatilities = zip(*(self.prices.get(k, x) for k, *x in own), strict=True)
        return book.at(prices, volatilities).exposures(self.positions, self.base)


def _rates(names: Sequence[str], currency: str, base: str) -> list[str]:
    """Name the exchange rates that turn a currency into the base."""
    return [name for name, _ in _core.conversion(names, currency, base)[1]] if currency else []
