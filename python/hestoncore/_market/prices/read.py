"""Opening a file of prices."""

from __future__ import annotations

import datetime
from importlib import resources

from hestoncore._base.lazy import pd
from hestoncore._io.files.cells import Source
from hestoncore._io.roles import Stated
from hestoncore._io.tables.bars import BAR_COLUMNS
from hestoncore._market.prices.price_file import Reading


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
    columns: Stated | None = None,
) -> pd.Series[float]:
    """Read prices from text, a workbook or JSON of up to 100 MB, compressed or not, or Parquet.

    Where the file allows two readings, the error lists them and names the option that decides.

    Parameters
    ----------
    path
        A path, an open file, "-" for standard input, or a table from pandas or polars.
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
    columns
        Headings or positions by role, such as ``{"date": "Day", "close": "Mark"}``. The other roles
        are time, ticker, open, high, low, rv, implied, raw_close, currency, and per, the units that
        a price is for.

    Returns
    -------
    pandas.Series
        Oldest first, indexed by date and named after the column taken. Missing and zero prices
        are dropped with a `DataWarning`. Times are on their market's wall clock. ``attrs`` has the
        ``zone``, the ``columns`` that were taken, and those ``ignored``.
    """
    reading = Reading(
        column, start, end, date_order, decimal, encoding, sheet, ticker, returns, columns
    )
    bars = reading.one(path, ())
    return bars["close"].rename(str(bars.columns.name))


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
    columns: Stated | None = None,
) -> pd.DataFrame:
    """Read the close as `read_prices` does, with the columns that go with it.

    Returns
    -------
    pandas.DataFrame
        ``close``, and whichever of ``open``, ``high``, ``low``, the realized variance ``rv`` and
        ``implied`` the file has. Beside an adjusted close, the other prices are scaled to match.
        Bars whose high and low do not contain the close are kept, and named in a `DataWarning`.
    """
    reading = Reading(
        column, start, end, date_order, decimal, encoding, sheet, ticker, None, columns
    )
    return reading.one(path, BAR_COLUMNS).rename_axis(columns=None)


def demo_prices() -> pd.Series[float]:
    """Return daily WTI crude oil prices for 2004-2018, in US dollars a barrel.

    They come from the US Energy Information Administration, and are in the public domain.
    """
    with resources.as_file(resources.files("hestoncore._market") / "demo" / "wti.csv") as path:
        return read_prices(path).rename("WTI crude oil")
