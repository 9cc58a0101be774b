"""Positions as users give them, and as the core values them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from hestoncore import _core
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few, listed
from hestoncore._book.positions import terms
from hestoncore._book.positions.known_names import by_place, require_known
from hestoncore._book.positions.row import OPTIONS, TERMS, Position

NOT_IN_BOOK, NOT_IN_PRICES = "the book has no asset", "there are no prices of"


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

    @classmethod
    def of(cls, given: Any, base: Any, names: Sequence[Any], fault: str = NOT_IN_BOOK) -> Held:
        """Take a table like that of `read_positions`, or money by name."""
        if base is not None and not (isinstance(base, str) and len(base) == 3 and base.isalpha()):
            raise InputError(f"base must be a currency's code such as 'USD', but is {base!r}")
        if not isinstance(given, pd.DataFrame):
            money: dict[int, float] = {}
            for place, amount in by_place(given, names, "position", fault):
                money[place] = money.get(place, 0) + amount
            rows = [Position(str(names[j]), amount=x) for j, x in money.items()]
            return cls(rows, [names[j] for j in money], base or "")
        own = {str(name): name for name in names}
        rows = _rows_in(given, list(own))
        wanted = [x.asset for x in rows if x.kind != "cash"] + [x.implied for x in rows]
        require_known(list(filter(None, wanted)), names, fault)
        labels = [own.get(x.label, x.label) for x in rows]
        return cls(rows, labels, base or _only_currency(rows, list(own)), given)

    def needs(self, names: Sequence[str]) -> list[list[str] | None]:
        """List each position's `assets`, or None if some are not among these names."""
        known, found = set(names), {}
        rates: dict[str, list[str]] = {}
        for currency in dict.fromkeys(x.currency for x in self.rows):
            with suppress(InputError):
                rates[currency] = Held(
                    [Position("", "cash", currency=currency)], [], self.base
                ).assets(names)
        for x in self.rows:
            own = [*[x.asset] * (x.kind != "cash"), *[x.implied] * bool(x.implied)]
            found[x] = (
                own + rates[x.currency] if x.currency in rates and known >= set(own) else None
            )
        return [found[x] for x in self.rows]

    def among(self, names: Sequence[str]) -> Held:
        """Keep the positions that these assets' prices can value."""
        return self[[i for i, own in enumerate(self.needs(names)) if own is not None]]

    def open_in(self, quotes: _core.Quotes, date: pd.Timestamp | None) -> Held:
        """Keep those that a book can value, and that have not expired by a date."""
        own = self.among(quotes.names)
        return own[[i for i, x in enumerate(own.rows) if not x.has_expired(date)]]

    def at_prices_of(self, later: Held) -> Held:
        """Give options the prices that later positions have for them, or none."""
        prices = {x.label: x for x in later.rows if x.kind in OPTIONS}
        rows = [
            x._replace(price=own.price, volatility=own.volatility)
            if (own := prices.get(x.label))
            else x._replace(price=None)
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
            found += [names[j] for j in _core.rates_between(list(names), currency, self.base)]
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

    def marked(self, quotes: _core.Quotes, date: pd.Timestamp | None) -> Marked:
        """Size them by these prices."""
        figures = zip(quotes.names, quotes.prices, quotes.volatilities, strict=True)
        prices = {k: (x * self.factors.get(k, 1), sd) for k, x, sd in figures}
        found = Marked([x.on(date) for x in self.rows], self.base, prices)
        if any(x.price for x in self.rows):
            pairs = zip(self.labels, found.exposures(quotes), strict=True)
            if mispriced := [repr(label) for label, x in pairs if x.is_mispriced]:
                warn(
                    f"the price of {first_few(mispriced)} is no more than exercise would give, so "
                    "it implies no volatility, and is ignored",
                    DataWarning,
                )
        return found


@dataclass(frozen=True)
class Marked:
    """Positions at one day's prices, as plain data. In any book they keep that day's money."""

    positions: list[dict[str, Any]]
    base: str
    #: By name: the price, and a rough volatility.
    prices: dict[str, tuple[float, float]]

    def exposures(self, book: _core.Quotes) -> list[_core.Exposure]:
        """Put them in terms of a book's assets."""
        own = zip(book.names, book.prices, book.volatilities, strict=True)
        prices, volatilities = zip(*(self.prices.get(k, x) for k, *x in own), strict=True)
        return _core.Quotes(book.names, prices, volatilities).exposures(self.positions, self.base)


def _rows_in(table: pd.DataFrame, names: list[str]) -> list[Position]:
    if "asset" not in table.columns or not table.columns.is_unique:
        raise InputError("a table of positions needs one column `asset`, as read_positions gives")
    if not len(table):
        raise InputError("there are no positions")
    columns = {key: table[key].tolist() for key in TERMS if key in table.columns}
    rows = [
        {key: x for key, x in zip(columns, cells, strict=True) if not _is_blank(x)}
        for cells in zip(*columns.values(), strict=True)
    ]
    _add_symbols(rows, names)
    found = []
    for number, row in enumerate(rows, 1):
        try:
            found.append(Position.of(row))
        except InputError as error:
            asset = row.get("asset", "")
            raise InputError(f"for position {number}, in {asset!r}, {error}") from None
    return found


def _is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def _add_symbols(rows: list[dict[str, Any]], names: list[str]) -> None:
    """Where a row's name is an option's symbol, take its terms from that."""
    known = set(names)
    unknown = [x for x in rows if "asset" in x and str(x["asset"]) not in known]
    if not unknown:
        return
    symbols = terms.option_symbols(pd.Series([str(x["asset"]) for x in unknown]))
    loose = {name.upper(): name for name in names} | {name: name for name in names}
    for row, symbol in zip(unknown, symbols.to_dict("records"), strict=True):
        if not _is_blank(symbol["kind"]):
            row.setdefault("multiplier", terms.SHARES_IN_AN_OPTION)
            row.update({str(key): x for key, x in symbol.items() if not _is_blank(x)})
            row["asset"] = loose.get(row["asset"], row["asset"])


def _only_currency(rows: list[Position], names: list[str]) -> str:
    """Return the base where none is given. A blank currency is the same, unless a rate says not."""
    named = {_core.whole_unit(x.currency): x.asset for x in reversed(rows) if x.currency}
    code = next(iter(named), "")
    has_rate = bool(code) and any(code in name.upper() and len(name) > 5 for name in names)
    if len(named) > 1 or (has_rate and not all(x.currency for x in rows)):
        found = first_few([f"{k} ({name!r})" for k, name in sorted(named.items())])
        others = " and no stated currency" * (len(named) == 1)
        raise InputError(f"the positions are in {found}{others}; set `base`, such as to 'USD'")
    return code
