"""From whatever holds the user's data to arrays and their labels."""

from __future__ import annotations

import re
import sys
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from hestoncore._base import checks
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.layout import listed
from hestoncore._base.lazy import pd
from hestoncore._base.types import Floats
from hestoncore._data import headings
from hestoncore._data.bars import bar_columns
from hestoncore._data.dates.labels import as_dates, text_of
from hestoncore._data.dates.spelling import is_clock
from hestoncore._data.tickers import require_one_asset, ticker_column


class Unpacked(NamedTuple):
    """Values in the order given. Their labels are dates, if there were any."""

    values: Floats
    labels: pd.Index[Any] | None = None
    name: str | None = None
    columns: Mapping[str, Floats] = {}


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
    if isinstance(given, str | bytes) or hasattr(given, "__fspath__"):
        raise InputError("prices must be numbers; read a file with hestoncore.read_prices(path)")
    table = as_frame(given)
    if table is None:
        shape = getattr(given, "shape", ())
        vector = (
            np.ravel(given)
            if isinstance(given, np.ndarray) and len(shape) == 2 and 1 in shape
            else given
        )
        found = Unpacked(checks.array("prices", vector))
    else:
        found = _one_asset(table, [*columns, *optional], returns)
    if missing := [name for name in columns if name not in found.columns]:
        raise InputError(
            f"this model needs a table with the column {missing[0]!r} beside the close, as "
            "hestoncore.read_bars gives it"
        )
    return found


def as_rows(given: Any) -> Any:
    """Wrap one price or one bar, so that it reads as several do."""
    is_labelled = isinstance(given, Mapping) or (hasattr(given, "keys") and np.ndim(given) == 1)
    if is_labelled and len(given) < 20 and not hasattr(given, "columns"):
        fields = dict(given.items())
        if any(
            isinstance(k, str) and headings.rank(k) > 0 and np.ndim(x) == 0
            for k, x in fields.items()
        ):
            label = getattr(given, "name", None)
            return pd.DataFrame([fields], None if label is None else [label])
    return given if hasattr(given, "__len__") and (np.ndim(given) or is_labelled) else [given]


def as_frame(given: Any) -> pd.DataFrame | None:
    """Convert any labelled container. Plain arrays give None, and leave pandas unloaded."""
    if hasattr(given, "collect_schema") and hasattr(given, "collect"):
        given = given.collect()
    if hasattr(given, "coords") and hasattr(given, "to_dataframe"):
        # A coordinate along the data may hold its dates or its tickers.
        unnamed = hasattr(given, "to_series") and given.name is None
        return pd.DataFrame(
            (given.rename("price") if unnamed else given).squeeze(drop=True).to_dataframe()
        )
    if "pandas" in sys.modules and isinstance(given, pd.Series | pd.DataFrame):
        return (
            given
            if isinstance(given, pd.DataFrame)
            else given.to_frame(given.name if given.name is not None else "")
        )
    if isinstance(given, Mapping):
        scalars = all(np.ndim(x) == 0 for x in given.values())
        try:
            return pd.Series(given).to_frame("") if scalars else pd.DataFrame(dict(given))
        except (ValueError, TypeError) as error:
            raise InputError(f"the prices do not form a table: {error}") from None
    names = getattr(given, "column_names", None) or getattr(given, "columns", None)
    if names := names or getattr(getattr(given, "dtype", None), "names", None):
        return pd.DataFrame({name: np.asarray(given[name]) for name in names})
    return None


class Frame:
    """A table's columns, with its dates found and set apart."""

    def __init__(self, table: pd.DataFrame) -> None:
        table = _with_flat_headings(table)
        self.columns: list[pd.Index[Any]] = [
            pd.Index(table.iloc[:, j]) for j in range(table.shape[1])
        ]
        self.keys, own = list(table.columns), table.shape[1]
        levels = [table.index.get_level_values(i) for i in range(table.index.nlevels)]
        self.columns += levels
        texts = ["" if x.name is None else str(x.name) for x in levels]
        names = dict(enumerate([*headings.spelt_out(list(map(str, self.keys))), *texts]))
        self.dates, used = self._find_dates(names, own)
        self.names = {j: name for j, name in names.items() if j < own and j not in used}
        # Any level of the index that repeats may be the tickers'.
        others = {
            j: "ticker" if self.is_text(j) else names[j]
            for j in names
            if j >= own and len(levels) > 1 and j not in used
        }
        self.tickers = ticker_column(
            self.names | others, lambda j: self.columns[j].tolist(), self.is_text, self.dates
        )
        self.index: pd.Index[Any] = table.index if self.dates is None else self.dates
        if (
            self.dates is None
            and len(table)
            and self.tickers is None
            and table.index.dtype.kind not in "iuf"
        ):
            self._doubt_the_order()

    def is_text(self, column: int) -> bool:
        """Whether a column holds no numbers."""
        return pd.api.types.infer_dtype(np.asarray(self.columns[column][:100]), skipna=True) in (
            "string",
            "bytes",
        )

    def numbers(self, column: int) -> Floats:
        """Return a column of numbers, with NaN for what is missing."""
        values = self.columns[column]
        return checks.array(
            "prices", values.to_numpy(na_value=np.nan) if values.hasnans else values.to_numpy()
        )

    def _find_dates(
        self, names: dict[int, str], own: int
    ) -> tuple[pd.DatetimeIndex | None, list[int]]:
        parts = {headings.plain(name): j for j, name in names.items()}
        used = [parts[x] for x in ("year", "month", "day", "hour", "minute") if x in parts]
        if {"year", "month"} <= parts.keys() and not any(map(headings.is_date, names.values())):
            fields = {
                "day": 1,
                **{headings.plain(names[j]): np.asarray(self.columns[j]) for j in used},
            }
            try:
                return pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(fields))), used
            except (ValueError, TypeError) as error:
                raise InputError(f"the years, months and days are not dates: {error}") from None
        clocks = [
            j for j in names if len(self.columns[j]) and is_clock(text_of(self.columns[j][0]))
        ]
        # The index goes first. A column of numbers must be headed as dates, and not be the only
        # one.
        for j in sorted(names, key=lambda j: (j < own, not headings.is_date(names[j]))):
            column = self.columns[j]
            silent = column.dtype.kind in "iuf" and not headings.is_time(names[j])
            if j in clocks or (j < own and (own == 1 or silent or headings.rank(names[j]) > 0)):
                continue
            if (dates := as_dates(column, names[j])) is None:
                continue
            if clocks and not dates.is_unique:
                stamps = [
                    f"{day:%Y-%m-%d} {x}"
                    for day, x in zip(dates, self.columns[clocks[0]], strict=True)
                ]
                return as_dates(pd.Index(stamps), "date"), [j, clocks[0]]
            return dates, [j]
        return None, []

    def _doubt_the_order(self) -> None:
        if isinstance(self.index, pd.TimedeltaIndex) and not self.index.is_monotonic_increasing:
            raise InputError("the index holds elapsed times that are out of order; sort it")
        if isinstance(self.index, pd.TimedeltaIndex):
            doubtful = pd.Series(self.index).diff().median() != pd.Timedelta(days=1)
        else:
            doubtful = bool(re.search(r"\d{4}|\d\D+\d", str(self.index[0])))
        if doubtful:
            warn(
                f"the index holds labels such as {self.index[0]!r}, which are not dates, so the "
                "prices are taken as oldest first and one `dt` apart; convert it with "
                "pandas.to_datetime",
                DataWarning,
            )


def _with_flat_headings(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the levels of the headings that do not vary, such as yfinance's one ticker."""
    if table.columns.nlevels == 1:
        return table
    levels = [table.columns.get_level_values(i) for i in range(table.columns.nlevels)]
    varied = [level for level in levels if len(set(level) - {""}) > 1] or levels[-1:]
    keys = [" ".join(map(str, key)).strip() for key in zip(*varied, strict=True)]
    return table.set_axis(keys if len(varied) > 1 else varied[0], axis=1)


def _one_asset(table: pd.DataFrame, wanted: Collection[str], returns: bool) -> Unpacked:
    frame = Frame(table)
    if frame.tickers is not None:
        require_one_asset(
            frame.columns[frame.tickers].tolist(),
            frame.dates,
            "choose one, or use hestoncore.fit_many",
        )
    ranks = {
        j: int(headings.is_return(x)) if returns else headings.rank(x)
        for j, x in frame.names.items()
    }
    # An empty close gives way to another close, but to no other kind of column.
    headed = {j: rank for j, rank in ranks.items() if rank > 0} or ranks
    filled = {j: rank for j, rank in headed.items() if not frame.columns[j].isna().all()} or headed
    best = [j for j, rank in filled.items() if rank == max(filled.values())]
    if len(ranks) > 1 and max(filled.values()) <= 0:
        best = [j for j in ranks if not frame.is_text(j) and not headings.is_ticker(frame.names[j])]
    if len(best) != 1:
        names = listed([frame.keys[j] for j in best or ranks][:8])
        raise InputError(f"prices must be one column, but the table has {names}; choose one")
    name = str(frame.keys[best[0]]) or None
    if returns:
        return Unpacked(frame.numbers(best[0]), frame.index, name)
    columns = {x: frame.numbers(j) for j, x in frame.names.items() if x in wanted}
    columns |= bar_columns(frame.names, best[0], frame.numbers, wanted)
    return Unpacked(columns.pop("close"), frame.index, name, columns)
