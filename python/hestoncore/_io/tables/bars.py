"""One asset's close, and the columns that go with it."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._io import headings
from hestoncore._io.currencies import CURRENCY_HEADINGS, currency_of
from hestoncore._io.roles import Vocabulary
from hestoncore._io.tables.columns import is_rival
from hestoncore._io.tables.frames import as_frame, doubt_the_order, tables_of
from hestoncore._io.tables.shape import one_asset
from hestoncore._io.tables.table import Table

#: Each column that a part reads, and whether it is a price, which scales with the close.
PART_COLUMNS: dict[str, bool] = {
    name: is_price for part in _core.parts().values() for name, is_price in part["columns"].items()
}
BAR_COLUMNS = tuple(dict.fromkeys(["open", "high", "low", "close", *PART_COLUMNS]))
#: What `columns` may state of a table of prices. "raw_close" is the close before any adjustment.
PRICE_ROLES = "date", "time", "ticker", *BAR_COLUMNS, "raw_close", "currency", "per"
_CURRENCY_HEADINGS = Vocabulary(currency=CURRENCY_HEADINGS)


class Quoting(NamedTuple):
    """What a table says of its prices, beyond their values."""

    #: The last close as the market quoted it, over the adjusted one.
    factor: float = 1.0
    currency: str = ""
    #: That of times which are given on its wall clock.
    zone: str = ""

    @classmethod
    def of(cls, given: Any, last: float) -> Quoting:
        """Take what a reader left in `attrs`. Prices that were changed since keep only the zone."""
        attrs = getattr(given, "attrs", {})
        noted = attrs.get("quoting", {}) if attrs.get("last") == last else {}
        return cls(**noted, zone=attrs.get("zone", ""))

    def attrs(self, last: float) -> dict[str, Any]:
        """Return what `of` takes."""
        return {
            "zone": self.zone,
            "last": last,
            "quoting": {"factor": self.factor, "currency": self.currency},
        }


class Unpacked(NamedTuple):
    """Values in the order given. Their labels are dates, if there were any."""

    values: Floats
    labels: pd.Index[Any] | None = None
    name: str | None = None
    columns: Mapping[str, Floats] = {}
    quoting: Quoting = Quoting()


def is_price(column: str) -> bool:
    """Whether one of `BAR_COLUMNS` scales with the close, as in a split."""
    return PART_COLUMNS.get(column, True)


def table_of(given: Any) -> Table | None:
    """Type any labelled container. Plain arrays give None, and leave pandas unloaded."""
    if isinstance(given, str | bytes) or hasattr(given, "__fspath__"):
        raise InputError("prices must be numbers; read a file with hestoncore.read_prices(path)")
    if isinstance(given, Table) or (frame := as_frame(given)) is None:
        return given if isinstance(given, Table) else None
    first, *rest = tables_of(frame)
    if rest:
        raise InputError("the table has several columns of dates; choose one, with its prices")
    return first


def unpack(
    given: Any,
    columns: Collection[str] = (),
    *,
    optional: Collection[str] = (),
    returns: bool = False,
) -> Unpacked:
    """Take an array, a Series, or a table with one asset.

    `columns` are needed beside the close, and the `optional` ones are taken if they are there.
    """
    if (table := table_of(given)) is None:
        is_column = isinstance(given, np.ndarray) and given.ndim == 2 and 1 in given.shape
        found = Unpacked(checks.array("prices", np.ravel(given) if is_column else given))
    else:
        close = next(iter(table.columns), 0)
        if len(table.columns) != 1:
            remedy, advice = "choose one, or use hestoncore.fit_many", " in hestoncore.read_bars"
            table, close = one_asset(table, returns=returns, remedy=remedy, advice=advice)
        doubt_the_order(table.index)
        bars, _, quoting = bar_columns(table, close, [*columns, *optional])
        if quoting == Quoting() and len(table):
            quoting = Quoting.of(given, bars["close"][-1])
        key = table.columns[close].key
        name = table.columns[close].name if isinstance(key, tuple) else str(key)
        found = Unpacked(bars.pop("close"), table.index, name or None, bars, quoting)
    if missing := [name for name in columns if name not in found.columns]:
        raise InputError(
            f"this model needs a table with the column {missing[0]!r} beside the close, as "
            "hestoncore.read_bars gives it"
        )
    return found


def bar_columns(
    table: Table, close: int, wanted: Collection[str]
) -> tuple[dict[str, Floats], dict[str, int], Quoting]:
    """Read the close and any `wanted` columns, all adjusted alike, and say which those are."""
    fields, is_adjusted = table.fields, headings.is_adjusted(table.fields[close])

    def read(j: int) -> Floats:
        return np.abs(table.numbers(j)) if headings.is_signed(fields[j]) else table.numbers(j)

    def positive(j: int) -> Floats:
        return np.where((values := read(j)) > 0, values, np.nan)

    def nearest(among: list[int], adjusted: bool) -> int | None:
        """Choose the column whose heading is most like the close's, such as the bid's own high."""
        words = set(headings.plain(fields[close]).split())
        alike = [j for j in among if headings.is_adjusted(fields[j]) == adjusted]
        return max(
            alike, key=lambda j: len(words & {*headings.plain(fields[j]).split()}), default=None
        )

    ranks = {j: headings.rank(x) for j, x in fields.items() if not headings.is_adjusted(x)}
    plain = nearest([j for j, x in ranks.items() if x == max(ranks.values()) > 0], False)
    plain = plain if is_adjusted and plain is not None else close
    found, used = {"close": read(close)}, {"close": close}
    roles = {
        j: headings.bar_role(x, fields[close]) or headings.plain(x).replace(" ", "_")
        for j, x in fields.items()
        if j not in (close, *table.stated.values())
    }
    for role in (x for x in wanted if x != "close"):
        among = [j for j in roles if roles[j] == role and not is_rival(table, j, close)]
        among = among if (stated := table.role(role)) is None else [stated]
        if (column := nearest(among, is_adjusted)) is not None:
            found[role], used[role] = positive(column), column
        elif (column := next(iter(among), None) if stated else nearest(among, False)) is not None:
            scale = found["close"] / positive(plain) if is_price(role) else 1
            found[role], used[role] = positive(column) * scale, column
    divisors = [j for j, x in fields.items() if headings.is_split_factor(x) and not is_adjusted]
    units = [] if (per := table.role("per")) is None else [per]
    for j in (*divisors, *units):
        found = {role: x / positive(j) if is_price(role) else x for role, x in found.items()}
    marked = [j for j in ranks if ranks[j] > 0 and headings.is_unadjusted(fields[j])]
    raw, factor = next(x for x in (table.role("raw_close"), *marked, plain) if x is not None), 1.0
    if raw != close or divisors:
        with suppress(InputError), np.errstate(all="ignore"):
            ratios = positive(raw) / found["close"]
            ratios = ratios if table.dates is None else ratios[table.dates.argsort()]
            factor, used["raw_close"] = float([1, *ratios[np.isfinite(ratios)]][-1]), raw
    return found, used, Quoting(factor, _currency(table, close))


def _currency(table: Table, close: int) -> str:
    """Return that of the last price, from a column, a row of units or the close's own heading."""
    stated, own = table.role("currency"), table.columns[close]
    columns = _CURRENCY_HEADINGS.find("currency", table.fields) if stated is None else [stated]
    cells = [str(x) for j in columns for x in table.cells(j, slice(-1, None))]
    # In a table of rates, a code alone over a column is its name.
    units = [x for x in own.labels if x not in own.name] + re.findall(r"\((\w{3})\)", own.field)
    codes = (*(currency_of(x, is_announced=True) for x in cells), *map(currency_of, units))
    return next(filter(None, codes), "")
