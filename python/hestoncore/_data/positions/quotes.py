"""The assets' last prices, as evidence about a table of positions and to value it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hestoncore._base.errors import InputError, collecting
from hestoncore._base.lazy import pd
from hestoncore._data.reading.assets import assets_at, assets_in
from hestoncore._data.reading.price_file import Reading
from hestoncore._data.series import prepare
from hestoncore._data.tables.bars import RAW, currency_in, table_of
from hestoncore._data.tables.frames import as_rows
from hestoncore._data.tables.table import Table


class Quote(NamedTuple):
    """An asset's last close, before any adjustment. Pence are turned into pounds."""

    price: float = np.nan
    #: That price over the close that is fitted.
    factor: float = 1.0
    currency: str | None = None
    date: pd.Timestamp | None = None
    is_constant: bool = False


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
        is_constant = len(series.prices) > 2 and np.ptp(series.prices) == 0
        return Quote(
            price, price / close, "GBP" if code == "GBX" else code or None, date, is_constant
        )


def _loosely(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip().lstrip("0").casefold()
