"""One day's quotes as arrays."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hestoncore import _core
from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import imported, pd

#: A chain's columns, in order.
COLUMNS = (
    *("date", "expiry", "strike", "kind", "bid", "ask", "price", "volatility", "spot", "forward"),
    *("discount", "rate", "root", "exercise", "settlement", "traded"),
)
EXERCISES = "european", "american"
#: A column with no unit is in fractions if its median is below the first, and in percent if it is
#: above the second. Between them it is doubted.
UNITS = {"volatility": (1.5, 4.0), "rate": (0.15, 0.5)}
#: When an option settles, in hours, unless the chain gives a time. These are New York's.
SETTLEMENTS = {"am": 9.5, "pm": 16.0}
_NUMBERS = "strike", "bid", "ask", "price", "volatility", "spot", "forward", "discount", "rate"
_CHOICES = {"kind": {"call", "put"}, "exercise": {*EXERCISES}}
_FIVE_DELTA = 1.645
_DAY = np.timedelta64(1, "D")

#: A chain's columns by name. pandas takes longer to hand one out than most work on it does.
Columns: TypeAlias = Mapping[str, NDArray[Any]]


def as_chain(given: Any) -> tuple[pd.DataFrame, Columns]:
    """Take a table that is as `read_chain` gives it, and read anything else."""
    is_frame = isinstance(given, pd.DataFrame) and given.columns.is_unique
    if is_frame and _is_chain(columns := _columns_of(given)):
        return given, columns
    # The readers take longer to import than a calibration does to run.
    chain = imported("hestoncore._options.chains.read").read_chain(given)
    return chain, _columns_of(chain)


def _columns_of(frame: pd.DataFrame) -> Columns:
    return {name: column.to_numpy() for name, column in frame.items()}  # type: ignore[misc]


def _is_chain(columns: Columns) -> bool:
    names = columns.keys()
    has_prices = ("price" in names or {"bid", "ask"} <= names) and "kind" in names
    if not {"date", "expiry", "strike"} <= names <= {*COLUMNS}:
        return False

    def is_sound(name: str, values: NDArray[Any]) -> bool:
        if name in (*_CHOICES, "root", "settlement"):
            return name not in _CHOICES or set(values.tolist()) <= _CHOICES[name]
        if values.dtype.kind not in ("iuf" if name in _NUMBERS else "M") or not len(values):
            return False
        if name in UNITS:
            return 2 * int((abs(values) > UNITS[name][0]).sum()) <= int(np.isfinite(values).sum())
        if name == "strike":
            return bool((values > 0).all() and np.isfinite(values).all())
        return name not in ("date", "expiry") or not np.isnat(values).any()

    return (has_prices or "volatility" in names) and all(map(is_sound, names, columns.values()))


def settlement_hours(text: Any) -> float:
    """Read "am", "pm" or a time of day. Nothing is the close."""
    word = "pm" if pd.isna(text) else str(text).strip().lower() or "pm"
    if clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:\d\d)?", word):
        return int(clock[1]) + int(clock[2]) / 60
    if word not in SETTLEMENTS:
        raise InputError(
            f"a settlement must be 'am', 'pm' or a time such as 08:00, but is {text!r}"
        )
    return SETTLEMENTS[word]


def years_between(date: Any, expiry: Any, hours: Floats) -> Floats:
    """Return the years of 365 days to each settlement. A date with no time stands for the close."""
    day, last_day = date.astype("datetime64[D]"), expiry.astype("datetime64[D]")
    now = (date - day) / _DAY or SETTLEMENTS["pm"] / 24
    then = np.where(expiry > last_day, (expiry - last_day) / _DAY, hours / 24)
    return np.asarray(((last_day - day) / _DAY + (then - now)) / 365)


@dataclass(eq=False)
class Quotes:
    """Each array has an entry for each row of the chain, and NaN for what is not known."""

    date: np.datetime64
    years: Floats
    strike: Floats
    #: One for a call, and minus one for a put.
    sign: Floats
    is_american: NDArray[np.bool_]
    bid: Floats
    ask: Floats
    #: The middle, or as given.
    price: Floats
    volatility: Floats
    forward: Floats
    discount: Floats
    rate: Floats
    spot: float
    #: Why a row is not used, or nothing.
    reason: NDArray[np.object_]
    is_used: NDArray[np.bool_]
    #: Half the spread, in volatility.
    spread: Floats

    @classmethod
    def of(cls, chain: Columns) -> Quotes:
        """Take one day of a chain."""
        count = len(chain["date"])
        own = {
            k: chain[k].astype(float) if k in chain else np.full(count, np.nan) for k in _NUMBERS
        }
        dates, spots = chain["date"], own.pop("spot")
        hours = np.full(count, SETTLEMENTS["pm"])
        if "settlement" in chain:
            codes, texts = pd.factorize(chain["settlement"], use_na_sentinel=False)
            hours = np.array([settlement_hours(x) for x in texts])[codes]
        middle = (own["bid"] + own["ask"]) / 2
        own["price"] = np.where(np.isnan(middle), own["price"], middle)
        spots = np.where(spots > 0, spots, np.nan)[dates == dates.max()]

        def marks(name: str, word: str) -> NDArray[np.bool_]:
            return np.asarray(chain[name] == word) if name in chain else np.zeros(count, bool)

        return cls(
            date=dates.max(),
            years=years_between(dates.max(), chain["expiry"], hours),
            sign=np.where(marks("kind", "put"), -1.0, 1.0),
            is_american=marks("exercise", "american"),
            spot=np.nan if np.isnan(spots).all() else float(np.nanmedian(spots)),
            reason=np.full(count, "", object),
            is_used=np.ones(count, bool),
            spread=np.zeros(count),
            **own,
        )

    def set_aside(self, rows: Any, reason: str) -> None:
        """Stop using some rows, given as a mask or as positions. A row keeps its first reason."""
        marked = np.zeros(len(self.years), bool)
        marked[rows] = True
        self.reason[marked & self.is_used] = reason
        self.is_used &= ~marked

    def depths(self, rows: Any) -> Floats:
        """Say by how many standard deviations some rows are out of the money, as by their delta."""
        width = self.volatility[rows] * np.sqrt(self.years[rows])
        return np.asarray(abs(np.log(self.forward[rows] / self.strike[rows]) / width + width / 2))

    def are_liquid(self, rows: Any) -> NDArray[np.bool_]:
        """Mark those of some rows with a delta from 5% to 95%, or all if there are none."""
        marked = self.depths(rows) < _FIVE_DELTA
        return marked | ~marked.any()

    def implied(self, rows: Any, prices: Floats) -> Floats:
        """Return some rows' volatilities at these prices, at their forwards and discounts."""
        terms = self.strike, self.years, self.sign < 0, self.is_american
        market = self.forward[rows], self.discount[rows], np.nan_to_num([self.spot])
        arguments: list[Any] = [len(prices), *(x[rows] for x in terms), prices, *market, (), 1]
        return _core.implied_volatilities(*arguments)[0]

    def european(self, rows: Any, volatility: Floats, sign: Any = None) -> Floats:
        """Return their undiscounted European values at these volatilities."""
        sign, width = (
            self.sign[rows] if sign is None else sign,
            volatility * np.sqrt(self.years[rows]),
        )
        return _core.black(sign, self.forward[rows], self.strike[rows], width)
