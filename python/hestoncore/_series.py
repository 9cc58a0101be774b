"""From whatever holds the user's prices to checked log returns."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from hestoncore import _calendar, _checks, _core
from hestoncore._checks import Floats
from hestoncore._errors import DataWarning, InputError, warn

if TYPE_CHECKING:
    import pandas as pd

PerDate: TypeAlias = "pd.Series[float] | Floats"


@dataclass(frozen=True, eq=False)
class PriceSeries:
    """Positive prices, oldest first, with the years between them and any labels."""

    prices: Floats
    dt: float
    index: pd.Index[Any] | None = None
    name: str | None = None

    @property
    def log_returns(self) -> Floats:
        """The log of each price over the one before."""
        return np.diff(np.log(self.prices))

    def per_date(self, values: Floats, name: str) -> PerDate:
        """Label one value per return with the date on which it ends, if there are labels."""
        if self.index is None:
            return values
        import pandas as pd

        return pd.Series(values, index=self.index[1:], name=name)

    def place(self, step: int) -> str:
        """Say where a return ends, for a message."""
        return _place(self.index, step + 1)


def prepare(prices: Any, dt: float | None, *, fewest: int = 2) -> PriceSeries:
    """Check the prices, put them in order, drop missing ones and settle `dt`."""
    values, index, name = _unpack(prices)
    _check_values(values, index)
    dates = None if index is None else _calendar.as_dates(index)
    index = index if dates is None else dates

    missing = np.isnan(values)
    if missing.any():
        first = _place(index, int(missing.argmax()))
        warn(f"dropped {missing.sum():,} missing price(s), the first {first}", DataWarning)
        values, index = values[~missing], None if index is None else index[~missing]
    if dates is not None:
        values, dates = in_date_order(values, dates[~missing])
        index = dates
    if len(values) < fewest:
        raise InputError(f"too few prices: got {len(values)}, and at least {fewest} are needed")

    if dt is None:
        dt = 1 / _calendar.TRADING_DAYS if dates is None else _calendar.infer_dt(dates)
    return PriceSeries(values, _checks.positive("dt", dt), index, name)


def in_date_order(values: Floats, dates: pd.DatetimeIndex) -> tuple[Floats, pd.DatetimeIndex]:
    """Sort by date and merge repeated rows. A date with two different prices is refused."""
    if dates.hasnans:
        raise InputError(f"the date at position {int(np.argmax(dates.isna()))} is missing")
    if dates.is_monotonic_increasing and dates.is_unique:
        return values, dates
    order = dates.argsort(kind="stable")
    values, dates = values[order], dates[order]
    repeated = dates.duplicated()
    conflicts = np.flatnonzero(repeated[1:] & (values[1:] != values[:-1]))
    if conflicts.size:
        i = conflicts[0]
        raise InputError(
            f"{_calendar.describe(dates[i])} has two different prices, {values[i]:.10g} and "
            f"{values[i + 1]:.10g}; keep one row per date, and one asset per series"
        )
    return values[~repeated], dates[~repeated]


def _unpack(prices: Any) -> tuple[Floats, pd.Index[Any] | None, str | None]:
    if isinstance(prices, str) or hasattr(prices, "__fspath__"):
        raise InputError("prices must be numbers; read a file with hestoncore.read_prices(path)")
    if len(getattr(prices, "columns", ())) > 1:
        names = ", ".join(map(repr, list(prices.columns)[:8]))
        raise InputError(f"prices must be one column, but the table has {names}; choose one")
    if hasattr(prices, "__len__") and getattr(prices, "ndim", None) != 0:
        _checks.integer("the number of prices", len(prices), 0, _core.max_steps)
    # An object cannot be a pandas one unless pandas is loaded, which is slow to import.
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(prices, pandas.DataFrame) and prices.shape[1] == 1:
        prices = prices.iloc[:, 0]
    if pandas is not None and isinstance(prices, pandas.Series):
        values = prices.to_numpy(na_value=np.nan) if prices.hasnans else prices.to_numpy()
        name = None if prices.name is None else str(prices.name)
        return _checks.array("prices", values), prices.index, name
    return _checks.array("prices", prices), None, None


def _check_values(values: Floats, index: pd.Index[Any] | None) -> None:
    bad = np.isinf(values) | (values <= 0)
    if not bad.any():
        return
    i = int(bad.argmax())
    cause = "infinite" if np.isinf(values[i]) else "zero" if values[i] == 0 else "negative"
    raise InputError(
        f"the price {_place(index, i)} is {cause} ({values[i]:g}); the model needs positive, "
        "finite prices, so correct it or fit the period before or after"
    )


def _place(index: pd.Index[Any] | None, position: int) -> str:
    if index is None or index.dtype.kind in "iu":
        return f"at position {position if index is None else index[position]}"
    label = _calendar.describe(index[position])
    return f"on {label if label.isprintable() else repr(label)}"
