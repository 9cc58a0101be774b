"""A morning run's positions: read beside the prices, and valued at the last ones."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.lazy import pd
from hestoncore._book.positions.held import Held
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.read import read_positions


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
    found = Held.of(table, base, quotes)
    return found if found.rows else found.told()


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


def _with_own_flags(text: str) -> str:
    return re.sub("`(table|date_order|decimal|encoding)`", r"`positions_\1`", text)
