"""One asset's close, and the columns that go with it."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._io import headings
from hestoncore._io.tables.columns import is_rival
from hestoncore._io.tables.frames import as_frame, doubt_the_order, tables_of
from hestoncore._io.tables.shape import one_asset
from hestoncore._io.tables.table import Table

#: Each column that a part reads, and whether it is a price, which scales with the close.
PART_COLUMNS: dict[str, bool] = {
    name: is_price for part in _core.parts().values() for name, is_price in part["columns"].items()
}
BAR_COLUMNS = tuple(dict.fromkeys(["open", "high", "low", "close", *PART_COLUMNS]))
#: The close as it was quoted, before any adjustment.
RAW = "unadjusted close"


class Unpacked(NamedTuple):
    """Values in the order given. Their labels are dates, if there were any."""

    values: Floats
    labels: pd.Index[Any] | None = None
    name: str | None = None
    columns: Mapping[str, Floats] = {}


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
            remedy = "choose one, or use hestoncore.fit_many"
            table, close = one_asset(table, returns=returns, remedy=remedy, option="choose")
        doubt_the_order(table.index)
        bars = bar_columns(table, close, [*columns, *optional])
        key = table.columns[close].key
        name = table.columns[close].name if isinstance(key, tuple) else str(key)
        found = Unpacked(bars.pop("close"), table.index, name or None, bars)
    if missing := [name for name in columns if name not in found.columns]:
        raise InputError(
            f"this model needs a table with the column {missing[0]!r} beside the close, as "
            "hestoncore.read_bars gives it"
        )
    return found


def bar_columns(table: Table, close: int, wanted: Collection[str]) -> dict[str, Floats]:
    """Read the close and whichever `wanted` columns there are, all adjusted alike."""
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
    found = {"close": read(close)}
    roles = {
        j: headings.bar_role(x) or headings.plain(x).replace(" ", "_") for j, x in fields.items()
    }
    for role in (x for x in wanted if x != "close"):
        among = [
            j for j in fields if roles[j] == role and j != close and not is_rival(table, j, close)
        ]
        if (column := nearest(among, is_adjusted)) is not None:
            found[role] = positive(column)
        elif (column := nearest(among, False)) is not None:
            found[role] = positive(column) * (
                found["close"] / positive(plain) if is_price(role) else 1
            )
    for j in (j for j, x in fields.items() if headings.is_split_factor(x) and not is_adjusted):
        found = {role: x / positive(j) if is_price(role) else x for role, x in found.items()}
    if RAW in wanted:
        marked = (j for j in ranks if ranks[j] > 0 and headings.is_unadjusted(fields[j]))
        found[RAW] = positive(next(marked, plain))
    return found


def currency_in(table: Table) -> str | None:
    """Return the currency of an asset's last price, from a column or from a row of units."""
    last = [
        x
        for j in table.columns
        if "currency" in table.fields[j].lower() or table.fields[j].lower() == "ccy"
        for x in table.cells(j, slice(-1, None))
    ]
    units = [x for own in table.columns.values() for x in own.labels if x not in own.name]
    return next(filter(None, (headings.currency_of(str(x)) for x in (*last, *units))), None)
