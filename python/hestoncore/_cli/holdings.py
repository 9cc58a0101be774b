"""The book command's positions: read beside the prices, and valued at the last ones."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.layout import first_few
from hestoncore._base.lazy import pd
from hestoncore._data.positions.money import money_in
from hestoncore._data.positions.quotes import Quotes
from hestoncore._data.positions.read import read_positions
from hestoncore._results.book import BookState

_NOUNS = {"asset": "the names", "quantity": "the shares or contracts", "amount": "the money"}


class Holdings:
    """A table of positions that a book can value."""

    def __init__(
        self,
        path: str,
        assets: Mapping[str, Any],
        reading: Mapping[str, Any],
        options: Mapping[str, Any],
    ) -> None:
        self._quotes = quotes = Quotes(assets, has_levels="returns" not in reading)
        own = {key.removeprefix("positions_"): value for key, value in options.items()}
        with collecting() as notes:
            try:
                table = read_positions(path, quotes, **own)
            except InputError as error:
                # The prices' options serve here too, where this file leaves the same doubt.
                shared = {
                    k: x
                    for k, x in reading.items()
                    if k in ("decimal", "date_order") and f"`{k}`" in str(error)
                }
                if not shared.keys() - own.keys():
                    raise InputError(_with_own_flags(str(error))) from None
                table = Holdings(path, assets, reading, {**shared, **options}).table
        for note in notes:
            warn(_with_own_flags(note), DataWarning)
        by_quantity = table["asset"][table["amount"].isna()]
        if len(by_quantity) and not quotes.has_levels:
            raise InputError(
                f"the shares of {by_quantity.iloc[0]!r} cannot be valued from a file of returns; "
                "give the positions as money, or use prices"
            )
        # Shares are worth money in their prices' currency, whatever the positions say.
        stated = by_quantity.map(lambda name: quotes[name].currency).dropna()
        table.loc[stated.index, "currency"] = stated
        self.table: pd.DataFrame = table
        #: The assets that carry risk.
        self.names: dict[str, float] = money_in(table, lambda _: 1.0)
        if not self.names:
            raise InputError("the positions are all cash")

    def money(self, book: BookState) -> dict[str, float]:
        """Value shares at the book's last prices, before any adjustment."""
        prices = dict(zip(map(str, book.names), book.core.figures()["price"].tolist(), strict=True))
        held = money_in(self.table, lambda name: prices[name] * self._quotes[name].factor)
        return {name: float(amount) for name, amount in held.items()}

    def notes(self) -> tuple[str, ...]:
        """Say which columns were taken, and what was left out."""
        taken = ", ".join(f"{x!r} for {_NOUNS[k]}" for k, x in self.table.attrs["columns"].items())
        cash = self.table[self.table["kind"] == "cash"]
        names = first_few(list(map(repr, cash["asset"].unique())))
        left_out = [
            f"Cash of {cash['amount'].sum():,.0f} carries no risk, and is left out: {names}."
        ]
        return f"The positions' columns are {taken}.", *left_out[: len(cash)]


def _with_own_flags(text: str) -> str:
    return re.sub("`(table|date_order|decimal|encoding)`", r"`positions_\1`", text)
