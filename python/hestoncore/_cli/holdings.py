"""The book command's positions: read beside the prices, and valued at the last ones."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.layout import first_few
from hestoncore._base.lazy import pd
from hestoncore._data.positions.held import Held
from hestoncore._data.positions.quotes import Quotes
from hestoncore._data.positions.read import read_positions

_NOUNS = {"asset": "the names", "quantity": "the shares or contracts", "amount": "the money"}


def read_held(
    path: str,
    quotes: Quotes,
    base: str | None,
    reading: Mapping[str, Any],
    options: Mapping[str, Any],
) -> Held:
    """Read a file of positions in assets that have prices."""
    own = {key.removeprefix("positions_"): value for key, value in options.items()}
    table = _table(path, quotes, reading, own)
    by_quantity = table["asset"][table["amount"].isna() & (table["kind"] != "cash")]
    if len(by_quantity) and not quotes.has_levels:
        raise InputError(
            f"the shares of {by_quantity.iloc[0]!r} cannot be valued from a file of returns; "
            "give the positions as money, or use prices"
        )
    return quotes.held(table, base)


def _table(
    path: str, quotes: Quotes, reading: Mapping[str, Any], own: dict[str, Any]
) -> pd.DataFrame:
    try:
        with collecting() as notes:
            table = read_positions(path, quotes, **own)
    except InputError as error:
        # The prices' options serve here too, where this file leaves the same doubt.
        doubted = [k for k in ("decimal", "date_order") if f"`{k}`" in str(error)]
        shared = {k: reading[k] for k in doubted if k in reading and k not in own}
        if not shared:
            raise InputError(_with_own_flags(str(error))) from None
        return _table(path, quotes, reading, own | shared)
    for note in notes:
        warn(_with_own_flags(note), DataWarning)
    return table


def riskless(held: Held, quotes: Quotes) -> list[int]:
    """Find the positions whose prices and exchange rates never move."""
    needs = (held[[i]].assets(quotes.names) for i in range(len(held.rows)))
    return [i for i, names in enumerate(needs) if all(quotes[x].is_constant for x in names)]


def notes_on(held: Held, quotes: Quotes, values: pd.Series[float]) -> list[str]:
    """Say which columns were taken, what carries no risk, and how options are valued."""
    assert held.table is not None
    taken = ", ".join(f"{x!r} for {_NOUNS[k]}" for k, x in held.table.attrs["columns"].items())
    notes = [f"The positions' columns are {taken}."]
    if len(cash := values.iloc[riskless(held, quotes)]):
        names = first_few(list(map(repr, cash.index.unique())))
        notes.append(f"Cash of {cash.sum():,.0f} carries no risk, and is left out: {names}.")
    used = [*held.assets(quotes.names), *(x.asset for x in held.rows)]
    if fixed := [repr(x) for x in dict.fromkeys(used) if quotes[x].is_constant]:
        notes.append(f"The price of {first_few(fixed)} never moves, and is taken as riskless.")
    if held.has_options:
        notes.append("Options are revalued by Black's formula. Early exercise is ignored.")
    if own := [repr(x.asset) for x in held.rows if x.strike and not x.implied]:
        notes.append(
            f"The volatility of options on {first_few(list(dict.fromkeys(own)))} moves with the "
            "model's variance, which is calmer than the market's. If the prices have an index of "
            "implied volatility, name it in a column 'implied'."
        )
    return notes


def _with_own_flags(text: str) -> str:
    return re.sub("`(table|date_order|decimal|encoding)`", r"`positions_\1`", text)
