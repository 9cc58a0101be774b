"""From whatever holds the user's prices to checked log returns."""

from __future__ import annotations

import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.types import Floats
from hestoncore._data import calendar

if TYPE_CHECKING:
    import pandas as pd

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

    def __getitem__(self, rows: slice) -> PriceSeries:
        index = None if self.index is None else self.index[rows]
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, prices=self.prices[rows], index=index, columns=columns)

    def copy(self) -> PriceSeries:
        """Stop sharing memory that the caller may change."""
        columns = {name: values.copy() for name, values in self.columns.items()}
        return replace(self, prices=self.prices.copy(), columns=columns)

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
        return place(self.index, step + 1)

    def label(self, position: int) -> str:
        """Name a price by its date or position, for a message."""
        return place(self.index, position).split(" ", 1)[1]

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        """The index, if it holds dates."""
        if self.index is None:
            return None
        import pandas as pd

        return self.index if isinstance(self.index, pd.DatetimeIndex) else None


def prices_from_returns(returns: ArrayLike, *, log: bool = False) -> PerDate:
    """Compound returns into prices that start at 100, which every function here takes.

    Parameters
    ----------
    returns
        Fractions, so that 0.01 is 1%: oldest first, or a pandas Series with the dates on which
        they end. The first price is then dated one usual step earlier. Missing ones are dropped.
    log
        Whether they are log returns.
    """
    values, index, name = _unpack(returns, _core.max_steps)
    bad = np.isinf(values) | (values <= (-np.inf if log else -1))
    if bad.any():
        i = int(bad.argmax())
        raise InputError(
            f"the return {place(index, i)} is {values[i]:g}; returns must be finite fractions "
            "above -1, so divide percentages by 100"
        )
    rows, index, dates = tidy(values, index, "return")
    values = values[rows]
    with np.errstate(over="ignore"):
        prices: Floats = 100 * np.exp(np.cumsum(np.append(0, values if log else np.log1p(values))))
    if not (np.isfinite(prices) & (prices > 0)).all():
        raise InputError("the returns compound beyond any price; divide percentages by 100")
    if dates is None or len(dates) < 2:
        return prices
    import pandas as pd

    first = dates[0] - pd.Series(dates[1:] - dates[:-1]).median()
    return pd.Series(prices, dates.insert(0, first), name=name)


def prepare(
    prices: Any,
    dt: float | None,
    *,
    fewest: int = 2,
    most: int = _core.max_steps,
    columns: Collection[str] = (),
) -> PriceSeries:
    """Check the prices, put them in order, drop missing ones and settle `dt`.

    If `columns` are named, the prices are a table of those and "close".
    """
    if isinstance(prices, PriceSeries):
        _check_count(len(prices.prices), fewest, most)
        return prices
    prices, others = split_columns(prices, columns)
    values, index, name = _unpack(prices, most)
    check_prices(values, index)
    rows, index, dates = tidy(values, index, "price")
    values, others = values[rows], {name: x[rows] for name, x in others.items()}
    _check_count(len(values), fewest, most)
    if dt is None:
        dt = 1 / calendar.TRADING_DAYS if dates is None else calendar.infer_dt(dates)
    return PriceSeries(values, checks.positive("dt", dt), index, name, others)


def split_columns(table: Any, names: Collection[str]) -> tuple[Any, dict[str, Floats]]:
    """Part a table's closes from the other columns that a model reads, if it reads any."""
    if not names:
        return table, {}
    if missing := [x for x in ("close", *names) if x not in getattr(table, "columns", ())]:
        raise InputError(f"this model needs a table of prices with a column {missing[0]!r}")
    return table["close"], {name: checks.array(name, table[name]) for name in names}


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
) -> tuple[Any, pd.Index[Any] | None, pd.DatetimeIndex | None]:
    """Choose the rows that are not missing, in order of date.

    Returns what selects them, and their index, twice if it holds dates.
    """
    dates = None if index is None else calendar.as_dates(index)
    index = index if dates is None else dates
    rows: Any = slice(None)
    missing = np.isnan(values)
    if missing.any():
        first = place(index, int(missing.argmax()))
        warn(f"dropped {missing.sum():,} missing {noun}(s), the first {first}", DataWarning)
        rows = np.flatnonzero(~missing)
    if dates is None:
        return rows, None if index is None else index[rows], None
    if not (dates[rows].is_monotonic_increasing and dates[rows].is_unique):
        rows = np.arange(len(values))[rows][_date_order(values[rows], dates[rows])]
    return rows, dates[rows], dates[rows]


def _date_order(values: Floats, dates: pd.DatetimeIndex) -> Any:
    """Sort by date and merge repeated rows. A date with two different prices is refused."""
    if dates.hasnans:
        raise InputError(f"the date at position {int(np.argmax(dates.isna()))} is missing")
    order = dates.argsort(kind="stable")
    values, dates = values[order], dates[order]
    repeated = dates.duplicated()
    conflicts = np.flatnonzero(repeated[1:] & (values[1:] != values[:-1]))
    if conflicts.size:
        i = conflicts[0]
        raise InputError(
            f"{calendar.describe(dates[i])} has two different prices, {values[i]:.10g} and "
            f"{values[i + 1]:.10g}; keep one row per date, and one asset per series"
        )
    return order[~repeated]


def _unpack(prices: Any, most: int) -> tuple[Floats, pd.Index[Any] | None, str | None]:
    if isinstance(prices, str) or hasattr(prices, "__fspath__"):
        raise InputError("prices must be numbers; read a file with hestoncore.read_prices(path)")
    if len(getattr(prices, "columns", ())) > 1:
        names = ", ".join(map(repr, list(prices.columns)[:8]))
        raise InputError(f"prices must be one column, but the table has {names}; choose one")
    if hasattr(prices, "__len__") and getattr(prices, "ndim", None) != 0:
        _check_count(len(prices), 0, most)
    # An object cannot be a pandas one unless pandas is loaded, which is slow to import.
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(prices, pandas.DataFrame) and prices.shape[1] == 1:
        prices = prices.iloc[:, 0]
    if pandas is not None and isinstance(prices, pandas.Series):
        values = prices.to_numpy(na_value=np.nan) if prices.hasnans else prices.to_numpy()
        name = None if prices.name is None else str(prices.name)
        return checks.array("prices", values), prices.index, name
    if len(getattr(prices, "columns", ())) == 1:
        prices = np.asarray(prices)[:, 0]
    return checks.array("prices", prices), None, None


def check_prices(values: Floats, index: pd.Index[Any] | None) -> None:
    """Refuse the first price that is not positive and finite. Missing ones pass."""
    bad = np.isinf(values) | (values <= 0)
    if not bad.any():
        return
    if len(values) >= 10 and 0.2 < np.mean(values < 0) < 0.8:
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


def place(index: pd.Index[Any] | None, position: int) -> str:
    """Say where a value stands, for a message."""
    if index is None or index.dtype.kind in "iu":
        return f"at position {position if index is None else index[position]}"
    label = calendar.describe(index[position])
    return f"on {label if label.isprintable() else repr(label)}"
