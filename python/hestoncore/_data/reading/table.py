"""A table's columns as dated prices."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.layout import first_few
from hestoncore._base.lazy import pd
from hestoncore._base.types import Floats
from hestoncore._data import headings
from hestoncore._data.bars import BAR_COLUMNS, bar_columns, report_bad_bars
from hestoncore._data.calendar import place
from hestoncore._data.dates.column import read_dates
from hestoncore._data.reading.columns import Columns
from hestoncore._data.reading.layout import Layout
from hestoncore._data.reading.numbers import hinted_mark, read_numbers
from hestoncore._data.returns import RETURN_FORMS, compounded
from hestoncore._data.series import check_prices, in_order, tidy
from hestoncore._data.tickers import require_one_asset, ticker_column

#: What CRSP writes for a missing return.
_NO_RETURN = re.compile(r"[A-E]|-(44|55|66|77|88|99)(\.0*)?")


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a period in date order, from which any column can be read."""

    layout: Layout
    index: pd.DatetimeIndex | None
    decimal: str | None
    #: The column in whose cell the file ends, if its last line is shorter than the one before.
    cut_short: tuple[int, int] | None

    @classmethod
    def of(
        cls, layout: Layout, period: slice, date_order: str | None, decimal: str | None
    ) -> Table:
        """Read the dates, and keep the period's rows."""
        body = layout.body
        short = len(body) > 1 and body.lengths[-1] < body.lengths[-2] - 1
        cut_short = (int(body.lengths[-1]) - 1, int(body.lines[-1])) if short else None
        if not layout.stamps:
            if period != slice(None):
                raise InputError("it has no dates, so no period can be chosen")
            warn("the file has no dates, so its prices are taken as oldest first", DataWarning)
            return cls(layout, None, decimal, cut_short)
        dates = pd.DatetimeIndex(
            read_dates(layout.dates(), lambda i: f"on line {body.lines[i]}", date_order).times,
            name="date",
        )
        table = cls(layout, dates, decimal, cut_short)
        if period == slice(None) and in_order(dates):
            return table
        order = pd.Series(np.arange(len(dates)), dates).sort_index(kind="stable")
        try:
            chosen = order.loc[period]
        except (TypeError, ValueError, KeyError):
            raise InputError(f"the period {period.start} to {period.stop} has a bad date") from None
        if chosen.empty:
            first, last = place(order.index, 0), place(order.index, -1)
            raise InputError(f"it has no prices in that period: they start {first} and end {last}")
        return table._take(chosen.to_numpy())

    def _take(self, rows: Any) -> Table:
        layout = replace(self.layout, body=self.layout.body.take(rows))
        return replace(self, layout=layout, index=None if self.index is None else self.index[rows])

    @cached_property
    def columns(self) -> Columns:
        """Their names, and the choice among them."""
        return Columns(self.layout, self._numbers)

    @cached_property
    def ticker_column(self) -> int | None:
        """The column that names each row's asset, if there are several."""
        return ticker_column(
            self.columns.names, self.layout.body.texts, self.columns.is_text, self.index
        )

    def by_ticker(self, column: int) -> dict[str, Table]:
        """Split the rows by the names in a column."""
        names = pd.Series(self.layout.body.texts(column), dtype=object)
        return {str(name): self._take(rows) for name, rows in names.groupby(names).indices.items()}

    def of_ticker(self, ticker: str | None) -> tuple[Table, list[int] | None]:
        """Return one asset's rows and columns."""
        stacked = self.ticker_column
        if ticker is None:
            if stacked is not None:
                require_one_asset(
                    self.layout.body.texts(stacked), self.index, "set `ticker` to one of them"
                )
            return self, None
        headed = [j for j, name in self.columns.names.items() if headings.is_ticker(name)]
        known: list[str] = []
        for column in dict.fromkeys(headed if stacked is None else [stacked, *headed]):
            tables = self.by_ticker(column)
            alike = [name for name in tables if name.casefold() == ticker.casefold()]
            if ticker in tables or len(alike) == 1:
                return tables[ticker if ticker in tables else alike[0]].of_ticker(None)
            known = known or list(tables)
        if not known and (among := self.columns.labelled(ticker)):
            return self, among
        listed = first_few([repr(x) for x in known or self.columns.names.values()])
        raise InputError(f"it has no ticker {ticker!r}, but has {listed}")

    @cached_property
    def _hint(self) -> str | None:
        return hinted_mark(row.at(j) for row in self.layout.sample for j in self.columns.names)

    def _numbers(self, column: int, cells: list[Any] | None = None) -> Floats:
        layout = self.layout
        if self.cut_short is not None and self.cut_short[0] == column:
            raise InputError(
                f"line {self.cut_short[1]} stops at its price, so the file may be cut short"
            )
        cells = layout.body.column(column) if cells is None else cells

        def hint() -> str | None:
            # With no sign of a continental file, 1.234 has a decimal point; 1,234 stays in doubt.
            dotted = any(str(layout.body[0].at(j)).count(".") == 2 for j in layout.stamps)
            return self._hint or (None if dotted or "," in "".join(map(str, cells)) else ".")

        return read_numbers(cells, layout.body.lines, self.decimal, hint)

    def bars(
        self, close: int, among: list[int] | None = None, wanted: Collection[str] = BAR_COLUMNS
    ) -> pd.DataFrame:
        """Read a close and the columns that go with it, without its missing and zero prices."""
        names = {j: name for j, name in self.columns.names.items() if among is None or j in among}
        names |= self.columns.bars if wanted else {}
        found = bar_columns(names, close, self._numbers, [x for x in wanted if x != "close"])
        values, index = found["close"], self.index
        zero = values == 0
        check_prices(np.where(zero, np.nan, values), index)
        if zero.any():
            first = place(index, int(zero.argmax()))
            warn(f"dropped {zero.sum():,} zero price(s), the first {first}", DataWarning)
            found, index = (
                {k: x[~zero] for k, x in found.items()},
                None if index is None else index[~zero],
            )
        kept, dates = tidy(found["close"], index, "price")
        found = {k: found[k][kept] for k in BAR_COLUMNS if k in found}
        if not len(found["close"]):
            raise InputError(f"the column {self.columns.names[close]!r} holds no prices")
        report_bad_bars(found, dates)
        return pd.DataFrame(found, dates)

    def prices(self, column: int, returns: str | None = None) -> pd.Series[float]:
        """Read one column of prices, or compound one of returns in the given form."""
        name = self.columns.names[column]
        if returns is None:
            return self.bars(column, wanted=())["close"].rename(name)
        log, percent = RETURN_FORMS[returns]
        cells = self.layout.body.column(column)
        if headings.plain(name) in ("ret", "retx") and not percent:
            cells = ["" if _NO_RETURN.fullmatch(str(x)) else x for x in cells]
        marked = np.array([isinstance(x, str) and x.endswith("%") for x in cells])
        values = self._numbers(
            column, [x.rstrip("% \xa0") if isinstance(x, str) else x for x in cells]
        )
        remedy = f"set `returns` to {'log-percent' if log else 'percent'!r}"
        prices = compounded(
            np.where(marked | percent, values / 100, values), self.index, name, log, remedy
        )
        return pd.Series(prices, name=name)
