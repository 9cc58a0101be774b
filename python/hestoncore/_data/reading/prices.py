"""Opening a file of prices."""

from __future__ import annotations

import datetime
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import IO, Any, TypeAlias

from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._data.dates.spelling import ORDERS
from hestoncore._data.reading.cells import read_rows
from hestoncore._data.reading.layout import find_layout
from hestoncore._data.reading.rows import check_size
from hestoncore._data.reading.table import Table
from hestoncore._data.returns import RETURN_FORMS

Source: TypeAlias = str | os.PathLike[str] | IO[Any]


def read_prices(
    path: Source,
    *,
    column: str | int | None = None,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    ticker: str | None = None,
    returns: str | None = None,
) -> pd.Series[float]:
    """Read prices from text, a workbook, JSON or Parquet of up to 100 MB, compressed or not.

    Where the file allows two readings, the error lists them and names the option that decides.

    Parameters
    ----------
    path
        A path, an open file, or "-" for standard input.
    column
        A heading, or a position from zero. By default the adjusted close, or else the close.
    start, end
        The first and last ISO date to keep. A year or a month, such as "2020-03", is kept whole.
    date_order
        "dmy", "mdy" or "ymd".
    decimal
        "." or ",".
    encoding
        The name of a Python codec.
    sheet
        The name of a workbook's sheet.
    ticker
        The asset to take, from a table with several.
    returns
        The form of the column, if it holds returns: "simple", "log", "percent" or "log-percent".
        They are compounded into prices that start at 100.

    Returns
    -------
    pandas.Series
        Oldest first, indexed by date and named after the column taken. Missing and zero prices
        are dropped with a `DataWarning`.
    """
    with open_table(path, start, end, date_order, decimal, encoding, sheet) as table:
        return prices_of(table, column, ticker, returns)


def prices_of(
    table: Table, column: str | int | None, ticker: str | None, returns: str | None
) -> pd.Series[float]:
    """Read one asset's prices, as `read_prices` describes."""
    if returns is not None:
        checks.choice("returns", returns, RETURN_FORMS)
    table, among = table.of_ticker(None if ticker is None else str(ticker))
    return table.prices(table.columns.choose(column, among, returns=returns is not None), returns)


def read_bars(
    path: Source,
    *,
    column: str | int | None = None,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    ticker: str | None = None,
) -> pd.DataFrame:
    """Read the close as `read_prices` does, with the columns that go with it.

    Returns
    -------
    pandas.DataFrame
        ``close``, and whichever of ``open``, ``high``, ``low`` and ``rv``, the realized variance,
        the file has. Beside an adjusted close, the other prices are scaled to match. Bars whose
        high and low do not contain the close are kept, and named in a `DataWarning`.
    """
    with open_table(path, start, end, date_order, decimal, encoding, sheet) as table:
        return bars_of(table, column, ticker)


def bars_of(table: Table, column: str | int | None, ticker: str | None) -> pd.DataFrame:
    """Read one asset's bars, as `read_bars` describes."""
    table, among = table.of_ticker(None if ticker is None else str(ticker))
    return table.bars(table.columns.choose(column, among), among)


@contextmanager
def open_table(
    path: Source,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Iterator[Table]:
    """Read a file's table. An error inside the block gets the file's name."""
    if date_order is not None:
        checks.choice("date_order", date_order, ORDERS)
    if decimal is not None:
        checks.choice("decimal", decimal, (".", ","))
    period = slice(_bound("start", start), _bound("end", end))
    source: Any = sys.stdin.buffer if path == "-" else path
    named = isinstance(source, str | os.PathLike)
    if not named and not hasattr(source, "read"):
        raise InputError(f"path must be a path or an open file, but is a {type(path).__name__}")
    name = repr(os.fspath(source)) if named else "the input"
    try:
        if named:
            check_size(Path(source).expanduser().stat().st_size)
            with Path(source).expanduser().open("rb") as file:
                rows = read_rows(file, encoding, sheet)
        else:
            rows = read_rows(source, encoding, sheet)
        yield Table.of(find_layout(rows), period, date_order, decimal)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {name}: {cause}") from None


def _bound(name: str, value: object) -> str | None:
    if value is None:
        return None
    try:
        if not pd.isna(pd.to_datetime(str(value), format="ISO8601")):
            return str(value)
    except ValueError:
        pass
    raise InputError(f"the {name} must be an ISO date such as 2020-03-31, but is {value!r}")


def demo_prices() -> pd.Series[float]:
    """Return daily WTI crude oil prices for 2004-2018, in US dollars a barrel.

    They come from the US Energy Information Administration, and are in the public domain.
    """
    with resources.as_file(resources.files("hestoncore._data") / "demo" / "wti.csv") as path:
        return read_prices(path).rename("WTI crude oil")
