"""The assets' last prices, as evidence about a table of positions and to value it."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from hestoncore import _core
from hestoncore._base.errors import InputError, collecting
from hestoncore._base.lazy import pd
from hestoncore._io.contracts import UNDERLYINGS
from hestoncore._io.tables.frames import as_rows
from hestoncore._io.tables.table import Table
from hestoncore._market.prices.assets import assets_at, assets_in
from hestoncore._market.prices.price_file import Reading
from hestoncore._market.series import prepare

#: A file of positions may have been marked at any of so many of the last closes.
_RECENT = 5
#: Bloomberg's market and class, and the marks of a continuous future.
_SUFFIX = r"(?: \w\w)? (?:equity|index|comdty|curncy)$|=f$|\d!$"


class Quote(NamedTuple):
    """An asset's last close as the market quotes it, before any adjustment."""

    price: float = math.nan
    #: That close over the one that is fitted.
    factor: float = 1.0
    currency: str = ""
    date: pd.Timestamp | None = None
    is_constant: bool = False
    volatility: float = math.nan
    #: How far the recent closes lie from it, as the log of a ratio.
    spread: float = 0.0


class Quotes:
    """Reads an asset when it is first asked for. Prices from returns have no levels."""

    def __init__(self, prices: Any, *, has_levels: bool = True) -> None:
        if isinstance(prices, str | os.PathLike):
            prices = assets_at(os.fspath(prices), Reading(), ())
        elif isinstance(prices, pd.Series) and prices.index.nlevels == 1:
            prices = dict(prices.items())
        self._assets: Mapping[Any, Any] = {} if prices is None else assets_in(prices)
        #: Each name as it was given, by its text.
        self.keys = {str(name): name for name in self._assets}
        self.names, self.has_levels = list(self.keys), has_levels
        self._found: dict[str, Quote] = {}
        self._loose: dict[str, str | None] = {}
        for name in self.names:
            for text in {_loosely(name), _loosely(name, _SUFFIX)}:
                self._loose[text] = None if text in self._loose else name

    def __bool__(self) -> bool:
        return bool(self.keys)

    def name_of(self, text: str) -> str | None:
        """Find the one asset with this name, whatever its case, punctuation or vendor's suffix."""
        if text in self.keys or not text:
            return text or None
        return self._loose.get(_loosely(text)) or self._loose.get(_loosely(text, _SUFFIX))

    def underlying(self, root: str) -> str:
        """Find the asset that a contract's root stands for."""
        return self.name_of(root) or self.name_of(UNDERLYINGS.get(root.upper(), "")) or root

    def rate(self, currency: str, base: str) -> float:
        """Return what a unit of one currency is worth in another, or NaN if no prices say."""
        try:
            factor, rates = _core.conversion(self.names, currency, base)
        except InputError:
            return math.nan
        return factor * math.prod(self[name].price ** power for name, power in rates)

    def __getitem__(self, name: str) -> Quote:
        if name in self.keys and name not in self._found:
            self._found[name] = Quote()
            # A fault in the prices is told when they are fitted.
            with suppress(InputError), collecting():
                self._found[name] = self._quote(self._assets[self.keys[name]])
        return self._found.get(name, Quote())

    def _quote(self, given: Any) -> Quote:
        if isinstance(given, Quote):
            return given
        if isinstance(given, str | os.PathLike):
            given = Reading().one(given, ())
        series = prepare(given if isinstance(given, Table) else as_rows(given), None, fewest=1)
        (factor, currency, _), closes, returns = series.quoting, series.prices, series.log_returns
        return Quote(
            factor * closes[-1] if self.has_levels else math.nan,
            factor,
            currency,
            None if series.dates is None else series.dates[-1].tz_localize(None),
            series.is_constant,
            returns.std() / series.dt**0.5 if len(returns) > 1 else math.nan,
            max(abs(math.log(x / closes[-1])) for x in closes[-_RECENT:]),
        )


def _loosely(name: str, suffix: str = "^") -> str:
    return re.sub(r"[\W_]+", " ", re.sub(suffix, "", name.casefold())).strip().lstrip("0") or "?"
