"""From whatever holds the user's prices to checked log returns."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._io.dates.days import on_own_days
from hestoncore._io.tables.bars import Quoting, unpack
from hestoncore._market import calendar
from hestoncore._market.calendar import place

PerDate: TypeAlias = "pd.Series[float] | Floats"

RETURNS_ADVICE = "pass hestoncore.prices_from_returns(returns), where returns are these values"


@dataclass(frozen=True, eq=False)
class PriceSeries:
    """Positive prices, oldest first, with the years between them and any labels."""

    prices: Floats
    dt: float
    index: pd.Index[Any] | None = None
    name: str | None = None
    #: What else was observed with each price, by name. NaN is a missing value.
    columns: Mapping[str, Floats] = field(default_factory=dict)
    #: For a model with events or a pattern. The column "time" then places each row in it.
    timetable: _core.Timetable | None = None
    quoting: Quoting = field(default_factory=Quoting)

    def __getitem__(self, rows: slice | NDArray[Any]) -> PriceSeries:
        index = None if self.index is None else self.index[rows]
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, prices=self.prices[rows], index=index, columns=columns)

    def copy(self) -> PriceSeries:
        """Stop sharing memory that the caller may change."""
        columns = {name: values.copy() for name, values in self.columns.items()}
        return replace(self, prices=self.prices.copy(), columns=columns)

    def in_order(self) -> PriceSeries:
        """Sort by date, if there are dates, and merge repeated rows."""
        if self.dates is None or in_order(self.dates):
            return self
        return self[date_order(self.prices, self.dates)]

    def after_price(self, price: float | None) -> PriceSeries:
        """Put an earlier price, or NaN, before the prices alone. It borrows the first label."""
        index = None if self.index is None else self.index[:1].append(self.index)
        return PriceSeries(
            np.append(np.nan if price is None else price, self.prices), self.dt, index
        )

    @property
    def log_returns(self) -> Floats:
        """The log of each price over the one before."""
        return np.diff(np.log(self.prices))

    def per_date(self, values: Floats, name: str) -> PerDate:
        """Copy one value per return, with the label of the price that ends it, if there is one."""
        values = values.copy()
        if self.index is None:
            return values
        return pd.Series(values, index=self.index[1:], name=name)

    def place(self, step: int) -> str:
        """Say where a return ends, for a message."""
        return place(self.index, step + 1)

    def label(self, position: int) -> str:
        """Name a price by its date or position, for a message."""
        return place(self.index, position).split(" ", 1)[1]

    @property
    def is_constant(self) -> bool:
        """Whether it has several prices, and all the same."""
        return len(self.prices) > 2 and bool(np.ptp(self.prices) == 0)

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        """The index, if it holds dates."""
        if self.index is None:
            return None
        return self.index if isinstance(self.index, pd.DatetimeIndex) else None

    @property
    def instants(self) -> pd.DatetimeIndex | None:
        """The dates, with their zone where their file gave one."""
        return None if self.dates is None else in_zone(self.dates, self.quoting.zone)


def in_zone(dates: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    """Take times that have no zone to be on a zone's wall clock, if one is named."""
    if dates.tz is not None or not zone:
        return dates
    return dates.tz_localize(zone, np.ones(len(dates), bool), "shift_forward")


def prepare(
    prices: Any,
    dt: float | None,
    *,
    fewest: int = 2,
    most: int = _core.max_steps,
    columns: Collection[str] = (),
    optional: Collection[str] = (),
) -> PriceSeries:
    """Check the prices, put them in order, drop missing ones and settle `dt`.

    If `columns` are named, the prices must be a table that has them beside its close. The
    `optional` ones are kept if it has them.
    """
    if isinstance(prices, PriceSeries):
        _check_count(len(prices.prices), fewest, most)
        return prices
    if hasattr(prices, "__len__") and getattr(prices, "ndim", None) != 0:
        _check_count(len(prices), 0, most)
    values, index, name, others, quoting = unpack(prices, columns, optional=optional)
    check_prices(values, index)
    rows, index = tidy(values, index, "price")
    dt = None if dt is None else checks.positive("dt", dt)
    if index is not None and isinstance(index, pd.DatetimeIndex):
        index = on_own_days(index, is_daily=len(index) == 1 and calendar.is_daily(dt or 0))
    values, others = values[rows], {key: x[rows] for key, x in others.items()}
    _check_count(len(values), fewest, most)
    series = PriceSeries(values, 1 / calendar.TRADING_DAYS, index, name, others, quoting=quoting)
    if dt is not None:
        return replace(series, dt=dt)
    if series.dates is None:
        return series
    step = calendar.time_step(series.dates)
    if step.doubt:
        warn(step.doubt, DataWarning)
    return replace(series, dt=step.dt)


def _check_count(count: int, fewest: int, most: int) -> None:
    if count < fewest:
        raise InputError(f"too few prices: got {count}, and at least {fewest} are needed")
    if count > most:
        raise InputError(
            f"too many prices: got {count:,}, and the limit here is {most:,}; use a shorter "
            "period or longer bars"
        )


def tidy(
    values: Floats, index: pd.Index[Any] | None, noun: str
) -> tuple[Any, pd.Index[Any] | None]:
    """Return what selects the rows that are not missing, in order of date, and their index."""
    rows: Any = slice(None)
    missing = np.isnan(values)
    if missing.any():
        first = place(index, int(missing.argmax()))
        warn(f"dropped {missing.sum():,} missing {noun}(s), the first {first}", DataWarning)
        rows = np.flatnonzero(~missing)
    if index is None:
        return rows, None
    if isinstance(index, pd.DatetimeIndex) and not in_order(index[rows]):
        rows = np.arange(len(values))[rows][date_order(values[rows], index[rows])]
    return rows, index[rows]


def in_order(dates: pd.DatetimeIndex) -> bool:
    """Whether each date is later than the one before."""
    return not dates.hasnans and bool((np.diff(dates.asi8) > 0).all())


def date_order(values: Floats, dates: pd.DatetimeIndex) -> Any:
    """Sort by date and merge repeated rows. A date with two different prices is refused."""
    if dates.hasnans:
        raise InputError(f"the date at position {int(np.argmax(dates.isna()))} is missing")
    order = dates.argsort(kind="stable")
    values, dates = values[order], dates[order]
    repeated = dates.duplicated()
    conflicts = np.flatnonzero(repeated[1:] & (np.abs(np.diff(values)) > 0))
    if conflicts.size:
        i = conflicts[0]
        raise InputError(
            f"{calendar.describe(dates[i])} has two different prices, {values[i]:.10g} and "
            f"{values[i + 1]:.10g}; keep one row per date, and one asset per series"
        )
    return order[~repeated]


def check_prices(values: Floats, index: pd.Index[Any] | None) -> None:
    """Refuse the first price that is not positive and finite. Missing ones pass."""
    bad = np.isinf(values) | (values <= 0)
    if not bad.any():
        return
    # Returns change their sign every few rows. A price that was adjusted through zero seldom does.
    if len(values) >= 10 and np.diff(values[~np.isnan(values)] < 0).mean() > 0.2:
        raise InputError(
            f"{np.mean(values < 0):.0%} of the values are negative, so they look like returns and "
            f"not prices; {RETURNS_ADVICE}"
        )
    i = int(bad.argmax())
    cause = "infinite" if np.isinf(values[i]) else "zero" if values[i] == 0 else "negative"
    raise InputError(
        f"the price {place(index, i)} is {cause} ({values[i]:g}); the model needs positive, "
        "finite prices, so correct it or fit the period before or after"
    )
