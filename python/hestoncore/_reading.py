"""Reading prices from files."""

from __future__ import annotations

import os
from importlib import resources
from typing import TYPE_CHECKING

from hestoncore import _checks
from hestoncore._errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def read_prices(path: str | os.PathLike[str], *, column: str | None = None) -> pd.Series[float]:
    """Read a CSV file with ISO dates in its first column, and prices in "close" or `column`."""
    import pandas as pd

    try:
        table = pd.read_csv(path, index_col=0, dtype=str)
        names = list(table.columns)
        name = column or (names[0] if len(names) == 1 else "close")
        prices = table[_checks.choice("the price column", name, names)].astype(float)
        prices.index = pd.to_datetime(table.index, format="ISO8601")
    except (OSError, ValueError) as error:
        cause = str(error).splitlines()[0].split(". You might")[0]
        raise InputError(f"cannot read {os.fspath(path)!r} as date,close: {cause}") from None
    return prices.sort_index(kind="stable")


def demo_prices() -> pd.Series[float]:
    """Return daily WTI crude oil prices for 2004-2018, in US dollars a barrel.

    They come from the US Energy Information Administration, and are in the public domain.
    """
    with resources.as_file(resources.files("hestoncore") / "data" / "wti.csv") as path:
        return read_prices(path).rename("WTI crude oil")
