"""The assets' last prices, as evidence about a table of positions and to value it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hestoncore import _core
from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.lazy import pd
from hestoncore._book.positions.held import NOT_IN_PRICES, Held
from hestoncore._io.tables.bars import RAW, currency_in, table_of
from hestoncore._io.tables.frames import as_rows
from hestoncore._io.tables.table import Table
from hestoncore._market.prices.assets import assets_at, assets_in
from hestoncore._market.prices.price_file import Reading
from hestoncore._market.series import prepare


class Quote(NamedTuple):
    """An asset's last close, before any adjustment. Pence are turned into pounds."""

    price: float = np.nan
    #: That close in its own `currency`, which may be pence, over the one that is fitted.
    factor: float = 1.0
    currency: str | None = None
    date: pd.Timestamp | None = None
    is_constant: bool = False
    #: As it is fitted.
    close: float | None = None


class Quotes:
    """Reads an asset when it is first asked for. Prices from returns have no levels."""

    def __init__(self, prices: Any, *, has_levels: bool = True) -> None:
        if isinstance(prices, str | os.PathLike):
            prices = assets_at(os.fspath(prices), Reading(), [RAW])
        elif isinstance(prices, pd.Series) and prices.index.nlevels == 1:
            prices = dict(prices.items())
        self._assets: Mapping[Any, Any] = {} if prices is None else assets_in(prices)
        self._keys = {str(name): name for name in self._assets}
        self._loose = {_loosely(name): name for name in self._keys}
        self._found: dict[str, Quote] = {}
        self.has_levels = has_levels

    def __bool__(self) -> bool:
        return bool(self._keys)

    @property
    def names(self) -> list[str]:
        """The assets."""
        return list(self._keys)

    def held(self, given: Any, base: str | None) -> Held:
        """Take positions in these assets. Shares are worth money in their prices' currency."""
        if not isinstance(given, pd.DataFrame):
            return Held.of(given, base, self.names, NOT_IN_PRICES)
        rows = Held.of(given, base, self.names, NOT_IN_PRICES).rows
        stated = [self[x.asset].currency if x.kind != "cash" else None for x in rows]
        codes = [
            (x.amount is None and own) or x.currency for x, own in zip(rows, stated, strict=True)
        ]
        held = Held.of(given.assign(currency=codes), base, self.names, NOT_IN_PRICES)
        for row, own in zip(held.rows, stated, strict=True):
            code = _core.whole_unit(row.currency or held.base)
            if own and code and _core.whole_unit(own) != code:
                warn(
                    f"the amount in {row.asset!r} is in {code} and its prices are in {own}, so the "
                    f"exchange rate's risk is left out; give it in {own}, or as a quantity",
                    DataWarning,
                )
        factors = {x: self[x].factor for x in held.assets(self.names)}
        constants = [x.asset for x in rows if x.kind == "cash" and self[x.asset].is_constant]
        return replace(held, factors=factors, constants=constants)

    def name_of(self, text: str) -> str | None:
        """Find the asset with this name, whatever its case and punctuation."""
        return text if text in self._keys else self._loose.get(_loosely(text) or "?")

    def __getitem__(self, name: str) -> Quote:
        if name in self._keys and name not in self._found:
            self._found[name] = Quote()
            # A fault in the prices is told when they are fitted.
            with suppress(InputError), collecting():
                self._found[name] = self._quote(self._assets[self._keys[name]])
        return self._found.get(name, Quote())

    def _quote(self, given: Any) -> Quote:
        given = given if isinstance(given, Table) else as_rows(given)
        series, table = prepare(given, None, fewest=1, optional=[RAW]), table_of(given)
        code, close = table and currency_in(table), series.prices[-1]
        raw = np.nan_to_num(series.columns.get(RAW, series.prices)[-1], nan=close)
        price = raw / (100 if code == "GBX" else 1) if self.has_levels else np.nan
        date = None if series.dates is None else series.dates[-1].tz_localize(None)
        return Quote(price, raw / close, code or None, date, series.is_constant, float(close))


def _loosely(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip().lstrip("0").casefold()
