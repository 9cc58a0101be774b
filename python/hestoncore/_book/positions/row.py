"""One row of a table of positions, as the core's `Position`."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from hestoncore import _core
from hestoncore._base import checks
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._io import headings
from hestoncore._io.dates.labels import as_dates
from hestoncore._market import calendar

#: The columns that are not groups.
TERMS = (
    *("asset", "quantity", "multiplier", "amount", "currency", "kind", "strike", "expiry"),
    *("implied", "price", "interest", "dividend"),
)
OPTIONS = "call", "put"
_SAME_KINDS = {"fund": "stock", "etf": "stock"}


class Position(NamedTuple):
    """As in ``hestoncore/positions.hpp``, but with an `expiry` in place of the life."""

    asset: str
    kind: str = "stock"
    quantity: float = 0.0
    amount: float | None = None
    currency: str = ""
    strike: float = 0.0
    expiry: pd.Timestamp | pd.Timedelta | None = None
    price: float | None = None
    volatility: float | None = None
    implied: str = ""
    interest: float = 0.0
    dividend: float = 0.0

    @classmethod
    def of(cls, cells: Mapping[str, Any]) -> Position:
        """Take the cells that are filled."""

        def number(key: str, usual: Any = None) -> Any:
            return checks.number(f"its {key}", cells[key]) if key in cells else usual

        kind = str(cells.get("kind", "stock")).strip().lower()
        kind = _SAME_KINDS.get(kind, kind)
        checks.choice("its kind", kind, _core.position_kinds())
        if "asset" not in cells and kind != "cash":
            raise InputError("it names no asset")
        asset, amount = str(cells.get("asset", "cash")), number("amount")
        if "quantity" not in cells and amount is None:
            raise InputError("it has neither a quantity nor an amount")
        if not (multiplier := number("multiplier", 1.0)) > 0:
            raise InputError(f"its multiplier must be positive, but is {multiplier:g}")
        currency = cells.get("currency", kind == "cash" and headings.currency_of(asset)) or ""
        found = cls(
            asset, kind, number("quantity", 0.0) * multiplier, amount, str(currency).strip()
        )
        if kind not in OPTIONS:
            return found
        for key in ("strike", "expiry"):
            if key not in cells:
                raise InputError(f"it is a {kind} with no {key}")
        if "quantity" not in cells:
            if not number("price"):
                raise InputError(f"it is a {kind}, which needs a quantity, or else a price")
            found = found._replace(quantity=amount / number("price"))
        implied = _volatility_or_name(cells.get("implied", ""))
        return found._replace(
            amount=None,
            strike=number("strike"),
            expiry=_expiry(cells["expiry"]),
            price=number("price"),
            volatility=None if isinstance(implied, str) else implied,
            implied=implied if isinstance(implied, str) else "",
            interest=number("interest", 0.0),
            dividend=number("dividend", 0.0),
        )

    @property
    def label(self) -> str:
        """A name that tells it from other contracts on its asset."""
        if self.kind not in OPTIONS:
            return self.asset
        expiry = self.expiry
        when = f"{expiry.days}d" if isinstance(expiry, pd.Timedelta) else calendar.describe(expiry)
        return f"{self.asset} {when} {self.strike:g} {self.kind}"

    def has_expired(self, date: pd.Timestamp | None) -> bool:
        """Whether its last day is before a date."""
        return (
            isinstance(self.expiry, pd.Timestamp)
            and date is not None
            and self.expiry < date.normalize()
        )

    def on(self, date: pd.Timestamp | None) -> dict[str, Any]:
        """Return the core's fields, for a book of this date."""
        fields = self._asdict()
        left = fields.pop("expiry")
        if isinstance(left, pd.Timestamp):
            if date is None:
                raise InputError(
                    f"the prices have no dates, so the expiry of {self.label!r} must be a span "
                    "such as pandas.Timedelta(days=30)"
                )
            # An option lives to the end of its last day.
            left -= date.normalize() if left == left.normalize() else date
        life = 0.0 if left is None else left / pd.Timedelta(days=365)
        if life < 0:
            raise InputError(f"{self.label!r} expired before the last prices; leave it out")
        return fields | {"life": life}


def _volatility_or_name(cell: Any) -> float | str:
    if not isinstance(cell, str):
        return checks.number("its implied volatility", cell)
    text = cell.strip()
    with suppress(ValueError):
        return float(text.rstrip("% ")) / (100 if text.endswith("%") else 1)
    return text


def _expiry(cell: Any) -> pd.Timestamp | pd.Timedelta:
    if isinstance(cell, datetime.timedelta | np.timedelta64):
        return pd.Timedelta(cell)
    if not isinstance(cell, datetime.date | np.datetime64):
        if (dates := as_dates(pd.Index([cell]), "its expiry")) is None:
            raise InputError(f"its expiry must be a date, but is {cell!r}")
        cell = dates[0]
    date: pd.Timestamp = pd.Timestamp(cell).tz_localize(None)
    return date
