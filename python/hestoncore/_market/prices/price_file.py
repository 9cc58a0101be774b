"""From a file's tables to one asset's clean prices in a period."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hestoncore._base import checks
from hestoncore._base.errors import DataWarning, InputError, NoPricesError, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._io import headings
from hestoncore._io.dates.days import on_own_days, one_a_day
from hestoncore._io.dates.zones import zone_name
from hestoncore._io.files.cells import Source, opened
from hestoncore._io.files.layout import tables_in
from hestoncore._io.roles import Stated, checked_roles
from hestoncore._io.tables import shape
from hestoncore._io.tables.bars import PRICE_ROLES, bar_columns
from hestoncore._io.tables.frames import tables_of
from hestoncore._io.tables.rates import as_rates
from hestoncore._io.tables.table import Table
from hestoncore._market.calendar import place
from hestoncore._market.returns import RETURN_FORMS, compounded
from hestoncore._market.series import check_prices, in_order, tidy

#: What CRSP writes for a missing return.
_NO_RETURN = re.compile(r"[A-E]|-(44|55|66|77|88|99)(\.0*)?")
#: Prices that were rounded apart may miss each other by this share.
_ROUNDING = 1e-5


@dataclass(frozen=True)
class Reading:
    """The options of `read_prices`."""

    column: str | int | None = None
    start: Any = None
    end: Any = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    ticker: str | None = None
    returns: str | None = None
    columns: Stated | None = None

    @property
    def close(self) -> str | int | None:
        """The column of the prices, if it is stated."""
        return checked_roles(self.columns, PRICE_ROLES).get("close", self.column)

    @contextmanager
    def tables(self, path: Source) -> Iterator[list[Table]]:
        """Read a file's tables. An error inside the block gets the file's name."""
        checks.choice("returns", self.returns or "simple", RETURN_FORMS)
        _bound("start", self.start), _bound("end", self.end)
        stated = checked_roles(self.columns, PRICE_ROLES)
        others = {k: x for k, x in stated.items() if k not in ("date", "time", "close")}
        with opened(path, self.date_order, self.decimal, self.encoding, self.sheet) as found:
            if isinstance(found, dict):
                tables = tables_in(found, self.date_order, self.decimal, stated)
            else:
                tables = [
                    replace(x, index=x.dates, decimal=self.decimal)
                    for x in tables_of(found, self.date_order, stated)
                ]
            if tables[0].dates is None:
                if (self.start, self.end) != (None, None):
                    raise InputError("it has no dates, so no period can be chosen")
                warn("the file has no dates, so its prices are taken as oldest first", DataWarning)
            yield [as_rates(x.with_roles(others)) for x in tables]

    def one(self, path: Source, wanted: Collection[str]) -> pd.DataFrame:
        """Read a file's only asset, or the one that the options name."""
        with self.tables(path) as tables:
            found: list[Any] = tables
            if self.ticker is not None:
                titled = [x for x in tables[1:] and tables if x.title == self.ticker]
                found = titled or [shape.of_ticker(x, str(self.ticker)) for x in tables]
            elif self.close is not None and tables[1:]:
                found = [x for x in tables if x.labelled(self.close)]
            if len(found := [x for x in found if x is not None]) != 1:
                fault = (
                    "it holds several assets"
                    if self.ticker is None
                    else f"it has no ticker {self.ticker!r}"
                )
                names = first_few([repr(str(name)) for name, _ in shape.assets_of(tables)])
                raise InputError(f"{fault}; set `ticker` to one of {names}")
            return self.bars(found[0], wanted)

    def bars(self, table: Table, wanted: Collection[str]) -> pd.DataFrame:
        """Read one asset, without missing and zero prices. The columns have the close's name."""
        if (
            table.dates is not None
            and not in_order(table.dates)
            and shape.ticker_column(table) is None
        ):
            table = table.take(np.argsort(table.dates.asi8, kind="stable"))
        returns = self.returns is not None
        table, close = shape.one_asset(
            table, self.close, returns=returns, remedy="set `ticker` to one of them"
        )
        table, column = self._in_period(table, close), table.columns[close]
        name = (
            column.field
            if len(column.name) == 1 and column.labels and len(table.columns) > 1
            else column.name
        )
        if self.returns is not None:
            return (
                _compounded(table, close, self.returns).to_frame("close").rename_axis(columns=name)
            )
        (found, used, quoting), index = bar_columns(table, close, wanted), table.index
        zero = found["close"] == 0
        check_prices(np.where(zero, np.nan, found["close"]), index)
        if zero.any():
            first = place(index, int(zero.argmax()))
            warn(f"dropped {zero.sum():,} zero price(s), the first {first}", DataWarning)
            found = {k: x[~zero] for k, x in found.items()}
            index = None if index is None else index[~zero]
        kept, dates = tidy(found["close"], index, "price")
        found = {k: found[k][kept] for k in (*wanted, "close") if k in found}
        if not len(found["close"]):
            raise NoPricesError(f"the column {name!r} holds no prices")
        _report_bad_bars(found, dates)
        if isinstance(dates, pd.DatetimeIndex) and dates.tz is not None and not _repeats(dates):
            dates, quoting = dates.tz_localize(None), quoting._replace(zone=zone_name(dates))
        bars = pd.DataFrame(found, dates, copy=False)
        bars.columns.name, used = name, {**table.stated, **used}
        bars.attrs.update(quoting.attrs(float(found["close"][-1])), **table.account(used))
        return bars

    def _in_period(self, table: Table, close: int) -> Table:
        if (dates := table.dates) is None:
            return table
        # Another market's rows, at its own hour, would make the days look like intraday steps.
        own = dates[table.is_filled(close)]
        if table.lines is not None and one_a_day(own):
            dates, own = dates.tz_localize(None), own.tz_localize(None)
        is_moved = (days := on_own_days(own)) is not own
        if is_moved or (len(own) < len(dates) and one_a_day(own) > one_a_day(dates)):
            table, dates = table.take(table.is_filled(close)), days
        # Days go by their wall clock, and shorter steps stay instants.
        is_daily = one_a_day(dates.unique())
        dates = dates.tz_localize(None) if is_daily and not _repeats(dates) else dates
        table = replace(table, index=dates.as_unit("us").rename("date"))
        if (self.start, self.end) == (None, None):
            return table
        rows = pd.Series(np.arange(len(dates)), dates.tz_localize(None)).sort_index(kind="stable")
        try:
            chosen = rows.loc[_bound("start", self.start) : _bound("end", self.end)]
        except (TypeError, ValueError, KeyError):
            raise InputError(f"the period {self.start} to {self.end} has a bad date") from None
        if chosen.empty:
            first, last = place(rows.index, 0), place(rows.index, -1)
            raise NoPricesError(
                f"it has no prices in that period: they start {first} and end {last}"
            )
        return table.take(chosen.to_numpy())


def _repeats(dates: pd.DatetimeIndex) -> bool:
    """Whether some fall in an hour that their clock shows twice."""
    return dates.tz is not None and dates.tz_localize(None).tz_localize(dates.tz, "NaT").hasnans


def _bound(name: str, value: object) -> str | None:
    with suppress(ValueError):
        if value is None or not pd.isna(pd.to_datetime(str(value), format="ISO8601")):
            return None if value is None else str(value)
    raise InputError(f"the {name} must be an ISO date such as 2020-03-31, but is {value!r}")


def _compounded(table: Table, column: int, form: str) -> pd.Series[float]:
    (log, percent), cells = RETURN_FORMS[form], table.cells(column)
    if headings.plain(table.fields[column]) in ("ret", "retx") and not percent:
        cells = ["" if _NO_RETURN.fullmatch(str(x)) else x for x in cells]
    marked = np.array([isinstance(x, str) and x.endswith("%") for x in cells], bool) | percent
    values = table.numbers(column, [x.rstrip("% \xa0") if isinstance(x, str) else x for x in cells])
    remedy = None if marked.any() else f"set `returns` to {'log-percent' if log else 'percent'!r}"
    return pd.Series(
        compounded(np.where(marked, values / 100, values), table.index, None, log, remedy)
    )


def _report_bad_bars(bars: dict[str, Any], index: pd.Index[Any] | None) -> None:
    """Warn of the bars whose high and low do not contain the close."""
    high, low, close = bars.get("high", np.inf), bars.get("low", 0), bars["close"]
    if (bad := (close * (1 - _ROUNDING) > high) | (close * (1 + _ROUNDING) < low)).any():
        places = first_few([place(index, i) for i in np.flatnonzero(bad).tolist()])
        advice = "; they may be unadjusted beside an adjusted close" if bad.mean() > 0.2 else ""
        warn(
            f"the high and low of {bad.sum():,} bar(s) do not contain the close: {places}{advice}",
            DataWarning,
        )
