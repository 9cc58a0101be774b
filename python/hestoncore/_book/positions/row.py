"""One row of a table of positions, as the core's `Position`."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._book.positions import dividends
from hestoncore._book.positions.terms import OPTIONS
from hestoncore._book.positions.vocabulary import IS_AMERICAN, IS_SETTLED_IN_CASH
from hestoncore._book.timeline import Timeline
from hestoncore._io.currencies import currency_of
from hestoncore._io.dates.labels import as_dates
from hestoncore._io.headings import plain
from hestoncore._market import calendar

#: A date, or a span from the last prices.
When: TypeAlias = "pd.Timestamp | pd.Timedelta"
#: The columns that are not groups.
TERMS = (
    *("asset", "quantity", "multiplier", "amount", "currency", "kind", "strike", "expiry"),
    *("implied", "price", "interest", "dividend", "amount_currency"),
    *("exercise", "settlement", "cash_dividend", "ex_date"),
)


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing."""
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


class Position(NamedTuple):
    """As in ``hestoncore/positions.hpp``, but with an `expiry` in place of the life."""

    asset: str
    kind: str = "stock"
    quantity: float = 0.0
    amount: float | None = None
    currency: str = ""
    strike: float = 0.0
    expiry: When | None = None
    price: float | None = None
    volatility: float | None = None
    implied: str = ""
    interest: float = 0.0
    dividend: float = 0.0
    is_american: bool = False
    is_settled_in_cash: bool | None = None
    #: Each ex-date, with the amount for one share.
    cash_dividends: tuple[tuple[When, float], ...] = ()

    @classmethod
    def of(cls, cells: Mapping[str, Any]) -> Position:
        """Take the cells that are filled. An implied volatility is a name or a fraction."""

        def number(key: str, usual: Any = None) -> Any:
            return checks.number(f"its {key}", cells[key]) if key in cells else usual

        if (kind := cells.get("kind", "stock")) == "option":
            raise InputError("it is an option, but says neither call nor put")
        checks.choice("its kind", kind, _core.position_kinds())
        if "asset" not in cells and kind != "cash":
            raise InputError("it names no asset")
        asset, amount = str(cells.get("asset", "cash")), number("amount")
        if "quantity" not in cells and amount is None:
            raise InputError("it has neither a quantity nor an amount")
        if not (multiplier := number("multiplier", 1.0)) > 0:
            raise InputError(f"its multiplier must be positive, but is {multiplier:g}")
        currency = cells.get("currency") or (kind == "cash" and currency_of(asset)) or ""
        units, price = number("quantity", 0.0) * multiplier, number("price")
        if kind not in OPTIONS:
            return cls(asset, kind, units, amount, currency)
        for key in ("strike", "expiry"):
            if key not in cells:
                raise InputError(f"it is a {kind} with no {key}")
        if "quantity" not in cells and not price:
            raise InputError(f"it is a {kind}, which needs a quantity, or else a price")
        if (exercise := plain(str(cells.get("exercise", "european")))) not in IS_AMERICAN:
            checks.choice("its exercise", cells["exercise"], ("european", "american"))
        implied = cells.get("implied", "")
        volatility = 0 if isinstance(implied, str) else number("implied")
        return cls(
            asset, kind, units if "quantity" in cells else amount / price, None, currency
        )._replace(
            strike=number("strike"),
            expiry=_when("its expiry", cells["expiry"]),
            price=abs(amount / units) if price is None and amount and units else price,
            volatility=_unmistakable(volatility),
            implied=implied if isinstance(implied, str) else "",
            interest=number("interest", 0.0),
            dividend=number("dividend", 0.0),
            is_american=IS_AMERICAN[exercise],
            # The same heading also stands over times and lags, which say nothing of this.
            is_settled_in_cash=IS_SETTLED_IN_CASH.get(plain(str(cells.get("settlement")))),
            cash_dividends=tuple((_when("its ex_date", k), x) for k, x in dividends.paired(cells)),
        )

    def with_volatility(self, volatility: float | None) -> Position:
        """Take a fraction, or with none the smile's level, in place of its price."""
        return self._replace(price=None, volatility=_unmistakable(volatility) or self.volatility)

    def over(self, factor: float) -> Position:
        """Restate it for prices that are the market's divided by a factor."""
        return self._replace(
            quantity=self.quantity * factor,
            strike=self.strike / factor,
            price=self.price and self.price / factor,
            cash_dividends=tuple((when, x / factor) for when, x in self.cash_dividends),
        )

    @property
    def label(self) -> str:
        """A name that tells it from other contracts on its asset."""
        if self.kind not in OPTIONS:
            return self.asset
        expiry = self.expiry
        when = f"{expiry.days}d" if isinstance(expiry, pd.Timedelta) else calendar.describe(expiry)
        return f"{self.asset} {when} {self.strike:.10g} {self.kind}"

    def on(self, now: Timeline) -> dict[str, Any]:
        """Return the core's fields, for a book that has come so far."""
        fields = self._asdict()
        if (life := _years_until(fields.pop("expiry"), now)) < 0:
            raise InputError("it expired before the last prices")
        paid = sorted((_years_until(date, now), x) for date, x in self.cash_dividends)
        return fields | {"life": life, "cash_dividends": [x for x in paid if x[0] > 0]}


def _unmistakable(volatility: float | None) -> float | None:
    # The core takes a number below one for a fraction, and one above a hundred for percent.
    return 100 * volatility if volatility and volatility > 1 else volatility or None


def _years_until(when: When | None, now: Timeline) -> float:
    if not isinstance(when, pd.Timestamp):
        return 0.0 if when is None else when / pd.Timedelta(days=1) / 365
    if now.clock.date is None:
        raise InputError(
            "the prices have no dates, so its expiry must be a span such as "
            "pandas.Timedelta(days=30)"
        )
    return now.days_until(when) / 365


def _when(noun: str, cell: Any) -> When:
    if isinstance(cell, datetime.timedelta | np.timedelta64):
        return pd.Timedelta(cell)
    if isinstance(cell, datetime.date | np.datetime64):
        return pd.Timestamp(cell)
    if isinstance(cell, str) or (dates := as_dates(pd.Index([cell]), noun)) is None:
        raise InputError(f"{noun} must be a date, but is {cell!r}")
    return dates[0]
