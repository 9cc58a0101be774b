"""From whatever holds the user's data in memory to a typed table."""

from __future__ import annotations

import re
import sys
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._io import headings
from hestoncore._io.dates.labels import are_epochs, as_dates, text_of
from hestoncore._io.dates.spelling import is_clock
from hestoncore._io.roles import Stated
from hestoncore._io.tables.table import SAMPLE, Table, named_columns

_LEAST_YEAR = 1700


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
        return pd.DataFrame({name: _with_zone(given[name]) for name in names})
    return None


def _with_zone(column: Any) -> Any:
    """Keep the time zone of a column of polars or Arrow, which NumPy loses."""
    kind, values = getattr(column, "type", None) or column.dtype, np.asarray(column)
    zone = getattr(kind, "tz", None) or getattr(kind, "time_zone", None)
    return pd.DatetimeIndex(values, tz="UTC").tz_convert(zone) if zone else values


def tables_of(
    frame: pd.DataFrame, date_order: str | None = None, stated: Stated | None = None
) -> list[Table]:
    """Find a frame's dates, and type its other columns. It may have tables side by side."""
    if stamps := {k: x for k, x in (stated or {}).items() if k in ("date", "time")}:
        frame = frame.reset_index(drop=frame.index.names == [None])
        used = list(undated(frame).with_roles(stamps).stated.values())
        texts = map(" ".join, zip(*(map(text_of, _column(frame, j)) for j in used), strict=True))
        labels = pd.Index(list(texts)) if used[1:] else _column(frame, used[0])
        return [undated(frame, used, as_dates(labels, "date", date_order))]
    names = list(map(str, frame.columns))
    dated = [j for j, name in enumerate(names) if headings.is_date(name)]
    edges = pairwise([*headings.side_by_side(names, dated), None])
    parts = [frame.iloc[:, a:b].loc[frame.iloc[:, a or 0].notna()] for a, b in edges] or [frame]
    return [_dated(part, date_order) for part in parts]


def undated(frame: pd.DataFrame, used: Any = (), index: pd.Index[Any] | None = None) -> Table:
    """Type the columns that are not `used`, and the levels of an index that has several."""
    own, levels = frame.shape[1], frame.index.nlevels
    keys = [*frame.columns, *(frame.index.names if levels > 1 else ())]
    # A tracker's bar is too small to be worth a pandas object for each column.
    is_plain = len(frame) < SAMPLE and all(x == np.dtype(float) for x in frame.dtypes)
    given = dict(enumerate(frame.to_numpy().T)) if is_plain else {}
    values = {
        j: given[j] if j in given else _typed(_column(frame, j))
        for j in range(len(keys))
        if j not in used
    }
    # Any level of the index may be the tickers'.
    keys[own:] = (x if x and headings.is_ticker(str(x)) else "ticker" for x in keys[own:])
    paths = [x if isinstance(x, tuple) else (x,) for x in keys]
    head = [
        {j: str(path[i]) if i < len(path) else "" for j, path in enumerate(paths)}
        for i in range(max(map(len, paths), default=0))
    ]
    columns = named_columns(values, head)
    return Table({j: x._replace(key=keys[j]) for j, x in columns.items()}, index)


def _column(frame: pd.DataFrame, position: int) -> pd.Index[Any]:
    """Count the index's levels after the columns."""
    if position < frame.shape[1]:
        own: pd.Index[Any] = pd.Index(
            frame.iloc[:, position].array, copy=False, tupleize_cols=False
        )
        return own
    return frame.index.get_level_values(position - frame.shape[1])


def _typed(values: pd.Index[Any]) -> Any:
    if values.dtype.kind in "iuf":
        return values.to_numpy(float, na_value=np.nan) if values.hasnans else np.asarray(values)
    try:
        coded: Any = pd.Categorical(values)
    except TypeError:  # Cells that hold lists.
        coded = pd.Categorical(values.map(str))
    # Arrow's strings would be converted again at each look.
    return coded.rename_categories(coded.categories.astype(object))


def _dated(frame: pd.DataFrame, order: str | None) -> Table:
    own = [" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in frame.columns]
    names = [*headings.spelt_out(own), *("" if x is None else str(x) for x in frame.index.names)]
    dates, used = _find_dates(frame, dict(enumerate(names)), order)
    return undated(frame, used, frame.index if dates is None else dates)


def _find_dates(
    frame: pd.DataFrame, names: dict[int, str], order: str | None
) -> tuple[pd.DatetimeIndex | None, list[int]]:
    own, parts = frame.shape[1], {headings.plain(name): j for j, name in names.items()}
    if {"year", "month"} <= parts.keys() and not any(map(headings.is_date, names.values())):
        used = {x: parts[x] for x in ("year", "month", "day", "hour", "minute") if x in parts}
        fields = {"day": 1} | {x: np.asarray(_column(frame, j)) for x, j in used.items()}
        try:
            return pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(fields))), list(used.values())
        except (ValueError, TypeError) as error:
            raise InputError(f"the years, months and days are not dates: {error}") from None

    def is_time_of_day(j: int) -> bool:
        return len(frame) > 0 and is_clock(text_of(_column(frame, j)[0]))

    # The index goes first. A column of numbers must be headed as dates, or be nothing else.
    for j in sorted(names, key=lambda j: (j < own, not headings.is_date(names[j]))):
        column, name = _column(frame, j), names[j]
        if j < own and column.dtype.kind in "iuf" and not headings.is_date(name):
            some = column[:: len(column) // 20 + 1]
            is_price = (some % 1 != 0).any() and some.min() < _LEAST_YEAR  # The ticker DAY.
            if (is_price or not headings.is_time(name)) and not are_epochs([*map(text_of, some)]):
                continue
        if (j < own and (own == 1 or headings.rank(name) > 0)) or is_time_of_day(j):
            continue
        if (dates := as_dates(column, name, order)) is not None:
            for k in (k for k in names if not dates.is_unique and is_time_of_day(k)):
                stamps = dates.strftime("%Y-%m-%d ") + _column(frame, k).map(str).astype(object)
                return as_dates(stamps, "date"), [j, k]
            return dates, [j]
    return None, []


def doubt_the_order(index: pd.Index[Any] | None) -> None:
    """Warn of labels that look like times, but are not dates."""
    if index is None or not len(index) or index.dtype.kind in "iufM":
        return
    if isinstance(index, pd.TimedeltaIndex):
        if not index.is_monotonic_increasing:
            raise InputError("the index holds elapsed times that are out of order; sort it")
        doubtful = pd.Series(index).diff().median() != pd.Timedelta(days=1)
    else:
        doubtful = index.nlevels == 1 and bool(re.search(r"\d{4}|\d\D+\d", str(index[0])))
    if doubtful:
        warn(
            f"the index holds labels such as {index[0]!r}, which are not dates, so the prices are "
            "taken as oldest first and one `dt` apart; convert it with pandas.to_datetime",
            DataWarning,
        )
