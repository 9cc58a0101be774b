"""Many assets' prices on one list of dates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._io import headings
from hestoncore._io.dates.days import on_own_days
from hestoncore._io.dates.labels import as_dates
from hestoncore._io.dates.zones import zone_name
from hestoncore._io.tables.bars import PART_COLUMNS, unpack
from hestoncore._io.tables.frames import as_rows
from hestoncore._io.tables.table import Table
from hestoncore._market import calendar
from hestoncore._market.prices.assets import assets_in
from hestoncore._market.series import PriceSeries, check_prices, in_order

#: The column in which a book keeps each return's normal score.
SCORE = "score"


@dataclass(frozen=True, eq=False)
class Panel:
    """A row per step, oldest first, and a column per asset. NaN is a missing value."""

    close: Floats
    dates: pd.DatetimeIndex | None
    #: The like tables of whichever other columns some asset has.
    columns: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def at(
        cls, stamps: NDArray[np.int64], close: Floats, columns: Mapping[str, Floats] | None = None
    ) -> Panel:
        """Take dates in microseconds."""
        return cls(close, pd.DatetimeIndex(stamps.view("datetime64[us]")), columns or {})

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> Panel:
        dates = None if self.dates is None else self.dates[rows]
        return Panel(self.close[rows], dates, {k: x[rows] for k, x in self.columns.items()})

    def __len__(self) -> int:
        return len(self.close)

    @property
    def stamps(self) -> NDArray[np.int64]:
        """The dates, which it must have, in microseconds."""
        assert self.dates is not None
        return np.asarray(self.dates.asi8)

    @property
    def has_prices(self) -> NDArray[np.bool_]:
        """For each row."""
        return np.asarray(~np.isnan(self.close).all(axis=1))

    @property
    def begun(self) -> int:
        """How many rows it takes until every asset has had a price."""
        return int(np.isnan(self.close).argmin(axis=0).max()) + 1

    def column(self, name: str) -> Floats:
        """Return a table, or NaN if no asset has it."""
        return self.columns[name] if name in self.columns else np.full(self.close.shape, np.nan)

    def without(self, name: str) -> Panel:
        """Drop a column."""
        return replace(self, columns={k: x for k, x in self.columns.items() if k != name})

    def on(self, stamps: NDArray[np.int64]) -> Panel:
        """Copy the rows of these sorted dates, with NaN for those that it lacks."""
        _, own, places = np.intersect1d(self.stamps, stamps, True, return_indices=True)

        def spread(table: Floats) -> Floats:
            found = np.full((len(stamps), table.shape[1]), np.nan)
            found[places] = table[own]
            return found

        return Panel.at(stamps, spread(self.close), {k: spread(x) for k, x in self.columns.items()})

    def renamed(self, own: Sequence[Any], names: Sequence[Any]) -> Panel:
        """Copy the assets with these names, with NaN for those that it lacks."""
        places = {str(name): j for j, name in enumerate(own)}
        chosen = [places.get(str(name), -1) for name in names]

        def picked(table: Floats) -> Floats:
            return np.column_stack([table, np.full(len(table), np.nan)])[:, chosen]

        return Panel(
            picked(self.close), self.dates, {k: picked(x) for k, x in self.columns.items()}
        )

    def of_assets(self, places: list[int]) -> Panel:
        """Keep some of the assets."""
        columns = {k: x[:, places] for k, x in self.columns.items()}
        return Panel(self.close[:, places], self.dates, columns)

    def series(self, asset: int, dt: float) -> PriceSeries:
        """Return one asset's rows, with NaN where it has no price."""
        columns = {k: x[:, asset] for k, x in self.columns.items()}
        return PriceSeries(self.close[:, asset], dt, self.dates, columns=columns)


class Zones(NamedTuple):
    """Those of a panel's times, and of its market. Both are empty if no time has one."""

    clock: str = ""
    market: str = ""

    @classmethod
    def of(cls, assets: Mapping[Any, PriceSeries], dt: float) -> Zones:
        """Keep the wall clock of files that share a zone. Otherwise take universal time."""
        times = {k: x.instants for k, x in assets.items() if not calendar.is_daily(dt)}
        zones = {k: zone_name(x) for k, x in times.items() if x is not None and len(x) and x.tz}
        if not zones:
            return cls()
        # A file that spans no change of clocks shows only an offset.
        market = max(zones.values(), key=lambda name: "/" in name)
        is_shared = all(_times(assets[k], dt, market).equals(assets[k].index) for k in zones)
        found = cls(market if is_shared else "UTC", market)
        if lacking := [repr(k) for k, x in times.items() if x is not None and k not in zones]:
            warn(
                f"the times of {first_few(lacking)} have no zone, unlike the others', and are "
                f"taken to be in {found.clock}",
                DataWarning,
            )
        return found


def comparable(dates: pd.DatetimeIndex, dt: float, clock: str = "") -> pd.DatetimeIndex:
    """Drop time zones: days go by the wall clock, and shorter steps by `clock` or else UTC."""
    if calendar.is_daily(dt):
        return dates.tz_localize(None).normalize().as_unit("us")
    return (
        (dates if dates.tz is None else dates.tz_convert(clock or "UTC"))
        .tz_localize(None)
        .as_unit("us")
    )


def joined(assets: Mapping[Any, PriceSeries], dt: float, clock: str) -> Panel:
    """Line up by date, by whole-number labels if there are no dates, or else by the last price."""
    filled = {name: x for name, x in assets.items() if len(x.prices)}
    undated = [repr(name) for name, x in filled.items() if x.dates is None]
    if undated and len(undated) < len(filled):
        raise InputError(f"{first_few(undated)} has no dates, so it cannot join assets that do")
    keys: dict[Any, NDArray[Any]]
    if not undated:
        keys = {k: _times(x, dt, clock).asi8 for k, x in filled.items()}
    elif all(_is_numbered(x) for x in filled.values()):
        keys = {k: np.asarray(x.index) for k, x in filled.items()}
    else:
        keys = {k: np.arange(-len(x.prices), 0) for k, x in filled.items()}
    every = np.unique(np.concatenate([np.zeros(0, np.int64), *keys.values()]))
    dates = None if undated else pd.DatetimeIndex(every.view("datetime64[us]"))
    close = np.full((len(every), len(assets)), np.nan)
    panel = Panel(
        close, dates, {k: close.copy() for k in {k for x in filled.values() for k in x.columns}}
    )
    for j, (name, series) in enumerate(assets.items()):
        if name in keys:
            if (np.diff(keys[name]) == 0).any():
                raise InputError(
                    f"{name!r} has several prices on one day, but the book's step is a day or "
                    "more; resample them"
                )
            rows = np.searchsorted(every, keys[name])
            close[rows, j] = series.prices
            for column, values in series.columns.items():
                panel.columns[column][rows, j] = values
    return panel


def _times(series: PriceSeries, dt: float, clock: str) -> pd.DatetimeIndex:
    """With no clock to put them on, a file's times stay as it has them."""
    dates = series.instants if clock else series.dates
    assert dates is not None
    return comparable(dates, dt, clock)


def _is_numbered(series: PriceSeries) -> bool:
    index = series.index
    return index is not None and index.dtype.kind in "iu" and bool((np.diff(index) > 0).all())


def panel_of(
    given: Any, names: Sequence[Any], dt: float, date: Any = None, clock: str = ""
) -> Panel:
    """Take one step's prices or bars, or several steps'. Other assets than these are left out."""
    if _is_row(given):
        panel = _row(given, names, dt, clock)
    elif isinstance(given, np.ndarray | list | tuple) and not getattr(
        getattr(given, "dtype", None), "names", None
    ):
        rows = np.atleast_2d(np.asarray(given, object))
        if rows.shape[1:] != (len(names),):
            raise InputError(
                f"prices without names need a column for each of the {len(names):,} assets, but "
                f"their shape is {np.shape(np.asarray(given, object))}"
            )
        panel = Panel(_numbers(rows.ravel()).reshape(rows.shape), None)
    else:
        assets = _by_asset(given, names)
        found = _found(assets, names)
        panel = joined(
            {k: _series(k, assets[found[k]] if k in found else [], dt) for k in names}, dt, clock
        )
    if date is not None:
        dates = as_dates(pd.Index(date if np.ndim(date) else [date]), "date")
        if dates is None or len(dates) != len(panel) or not in_order(dates):
            raise InputError(f"date must give a later date for each of the {len(panel):,} row(s)")
        panel = replace(panel, dates=_own_days(dates, dt, clock))
    for j in np.flatnonzero((np.isinf(panel.close) | (panel.close <= 0)).any(axis=0)).tolist():
        _series(names[j], pd.Series(panel.close[:, j], panel.dates), dt)
    return panel


def _own_days(dates: pd.DatetimeIndex, dt: float, clock: str = "") -> pd.DatetimeIndex:
    return comparable(
        on_own_days(dates, is_daily=True) if calendar.is_daily(dt) else dates, dt, clock
    )


def _is_row(given: Any) -> bool:
    if isinstance(given, pd.Series):
        return given.index.nlevels == 1
    return isinstance(given, dict) and all(map(pd.api.types.is_scalar, given.values()))


def _numbers(values: Any) -> Floats:
    return checks.array("prices", np.where(pd.isna(values), np.nan, values))


def _row(given: Any, names: Sequence[Any], dt: float, clock: str) -> Panel:
    if isinstance(given, pd.Series) and not given.index.is_unique:
        raise InputError("a row of prices must name each asset once")
    cells, label = dict(given.items()), getattr(given, "name", None)
    found = _found(cells, names)
    for key in cells.keys() - found.values():
        label = cells[key] if headings.is_date(str(key)) else label
    close = _numbers(np.array([cells[found[k]] if k in found else None for k in names], object))
    dates = None if label is None else as_dates(pd.Index([label]), "")
    return Panel(close[None], None if dates is None else _own_days(dates, dt, clock))


def _by_asset(given: Any, names: Sequence[Any]) -> Mapping[Any, Any]:
    if isinstance(given, pd.Series):
        is_dated = any(isinstance(x, pd.DatetimeIndex) for x in given.index.levels)  # type: ignore[attr-defined]
        given = given.to_frame("close") if is_dated else given.to_frame().T
    known = set(map(str, names))
    if isinstance(given, pd.DataFrame) and given.index.nlevels == 1 and given.index.is_unique:
        labels = set(map(str, given.index[:10_000])) - set(map(str, range(len(given))))
        given = given.rename_axis("ticker").reset_index() if known & labels else given
    return assets_in(given, known)


def _found(given: Mapping[Any, Any], names: Sequence[Any]) -> dict[Any, Any]:
    """Map each name that is there to its key, which is the same as text."""
    keys = {str(key): key for key in given}
    found = {name: keys[str(name)] for name in names if str(name) in keys}
    absent = [repr(name) for name in names if name not in found]
    if not found:
        raise InputError(f"the prices have none of the book's assets, such as {absent[0]}")
    if absent:
        warn(
            f"the prices leave out {first_few(absent)}, taken as not traded; give NaN to say so",
            DataWarning,
        )
    return found


def _series(name: Any, given: Any, dt: float) -> PriceSeries:
    try:
        rows = given if isinstance(given, Table) else as_rows(np.nan if given is None else given)
        values, index, _, columns, quoting = unpack(rows, optional=PART_COLUMNS)
        check_prices(values, index)
        series = PriceSeries(values, dt, index, columns=columns, quoting=quoting).in_order()
        if series.dates is None or not calendar.is_daily(dt):
            return series
        # Another market's rows, at its own hour, leave blanks on the same days.
        days = _own_days(series.dates, dt)
        return replace(series, index=days)[~(np.isnan(series.prices) & days.duplicated(False))]
    except InputError as error:
        raise InputError(f"for {name!r}, {error}") from None


def last_rows(close: Floats) -> NDArray[np.intp]:
    """For each cell, give the latest row up to it that has a price, or -1."""
    rows = np.where(np.isnan(close), -1, np.arange(len(close))[:, None])
    return np.maximum.accumulate(rows, axis=0)


def label_of(panel: Panel, row: int) -> str:
    """Name a row by its date or position, for a message."""
    return calendar.place(panel.dates, row % len(panel)).split(" ", 1)[1]
