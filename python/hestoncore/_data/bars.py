"""The columns that go with a close: the open, and those that the model's parts read."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base.errors import DataWarning, warn
from hestoncore._base.layout import first_few
from hestoncore._base.lazy import pd
from hestoncore._base.types import Floats
from hestoncore._data import headings
from hestoncore._data.calendar import place

#: Each column that a part reads, and whether it is a price, which scales with the close.
PART_COLUMNS: dict[str, bool] = {
    name: is_price for part in _core.parts().values() for name, is_price in part["columns"].items()
}
BAR_COLUMNS = tuple(dict.fromkeys(["open", "high", "low", "close", *PART_COLUMNS]))
#: Prices that were rounded apart may miss each other by this share.
_ROUNDING = 1e-5


def is_price(column: str) -> bool:
    """Whether one of `BAR_COLUMNS` scales with the close, as in a split."""
    return PART_COLUMNS.get(column, True)


def bar_columns(
    names: Mapping[int, str], close: int, read: Callable[[int], Floats], wanted: Collection[str]
) -> dict[str, Floats]:
    """Read the close and whichever `wanted` columns there are, all adjusted alike."""

    def prices(column: int) -> Floats:
        return np.abs(read(column)) if headings.is_signed(names[column]) else read(column)

    def nearest(columns: list[int], adjusted: bool) -> int | None:
        """Choose the column whose heading is most like the close's, such as the same ticker's."""
        words = set(headings.plain(names[close]).split())
        alike = [j for j in columns if headings.is_adjusted(names[j]) == adjusted]
        return max(
            alike, key=lambda j: len(words & set(headings.plain(names[j]).split())), default=None
        )

    def role_of(heading: str) -> str:
        return headings.bar_role(heading) or headings.plain(heading).replace(" ", "_")

    adjusted = headings.is_adjusted(names[close])
    found, raw = {"close": prices(close)}, []
    for role in wanted:
        columns = [j for j, name in names.items() if role_of(name) == role and j != close]
        column = nearest(columns, adjusted)
        if column is None and (column := nearest(columns, False)) is not None and is_price(role):
            raw.append(role)
        if column is not None:
            found[role] = np.where((values := prices(column)) > 0, values, np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        ranked = [j for j, name in names.items() if headings.rank(name) > 0]
        best = max(
            (headings.rank(names[j]) for j in ranked if not headings.is_adjusted(names[j])),
            default=0,
        )
        if (
            raw
            and (other := nearest([j for j in ranked if headings.rank(names[j]) == best], False))
            is not None
        ):
            factor = np.where((values := prices(other)) > 0, found["close"] / values, np.nan)
            found |= {role: found[role] * factor for role in raw}
        for j in (
            j for j, name in names.items() if headings.is_split_factor(name) and not adjusted
        ):
            factor = np.where((values := read(j)) > 0, values, np.nan)
            found = {role: x / factor if is_price(role) else x for role, x in found.items()}
    return found


def report_bad_bars(bars: Mapping[str, Floats], index: pd.Index[Any] | None) -> None:
    """Warn of the bars whose high and low do not contain the close."""
    close = bars["close"]
    bad = (close * (1 - _ROUNDING) > bars.get("high", np.inf)) | (
        close * (1 + _ROUNDING) < bars.get("low", 0)
    )
    if bad.any():
        places = first_few([place(index, i) for i in np.flatnonzero(bad).tolist()])
        advice = "; they may be unadjusted beside an adjusted close" if bad.mean() > 0.2 else ""
        warn(
            f"the high and low of {bad.sum():,} bar(s) do not contain the close: {places}{advice}",
            DataWarning,
        )
