"""Opening a file of positions."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from hestoncore._base import checks
from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.lazy import pd
from hestoncore._book.positions.quotes import Quotes
from hestoncore._book.positions.sections import sections
from hestoncore._book.positions.statement import Statement
from hestoncore._book.positions.vocabulary import ROLES
from hestoncore._io.files.cells import Source, opened
from hestoncore._io.roles import Stated, checked_roles
from hestoncore._io.tables.frames import undated
from hestoncore._io.tables.table import Table


def read_positions(
    path: Source,
    prices: Any = None,
    *,
    columns: Stated | None = None,
    name_column: str | int | None = None,
    quantity_column: str | int | None = None,
    amount_column: str | int | None = None,
    table: int | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read positions as a broker, a fund or a spreadsheet wrote them, in any format of prices.

    A column's role is stated, given by its whole heading, or proven by its cells. What those leave
    open is refused or warned of, with the mapping that settles it.

    Parameters
    ----------
    path, date_order, decimal, encoding
        As for `read_prices`.
    prices
        Evidence: the assets' prices as for `fit_many`, their file, or their last prices by name. Of
        several dated snapshots, the latest up to the prices' date is taken.
    columns
        Headings, or positions from zero, by role, such as ``{"price": "Mark"}``. The roles are the
        result's columns, and ``description``, ``underlying``, ``right``, ``side``, ``as_of``,
        ``base_amount`` and ``group``.
    name_column, quantity_column, amount_column
        The same as the roles ``asset``, ``quantity`` and ``amount``.
    table
        Which of several tables or sheets to read, from one.

    Returns
    -------
    pandas.DataFrame
        A row per position: its ``asset``, which for an option is the underlying; its ``quantity``
        and ``multiplier``; its ``amount`` of money, which counts where it is not NaN; its
        ``currency``, and an ``amount_currency`` if that differs; its ``kind``, which is "stock",
        "future", "cash", "call", "put", or as typed if it cannot be valued; and any ``strike`` and
        ``expiry``. Short is negative. Options keep the file's ``implied`` volatility, ``price``,
        ``interest``, ``dividend``, ``exercise``, ``settlement``, ``cash_dividend`` and ``ex_date``.
        Other columns of text follow, as groups, with headings in lower case. ``attrs`` names the
        file's ``columns`` that were taken, and those ``ignored``.
    """
    quotes = prices if isinstance(prices, Quotes) else Quotes(prices)
    older = {"asset": name_column, "quantity": quantity_column, "amount": amount_column}
    stated = {k: x for k, x in older.items() if x is not None} | checked_roles(columns, ROLES)
    with opened(path, date_order, decimal, encoding) as found:
        if isinstance(found, dict):
            tables = sections(found.values(), quotes, decimal, stated.values())
        else:
            is_counted = found.index.names == [None] and found.index.dtype.kind in "iu"
            tables = [partial(undated, found.reset_index(drop=is_counted))]
        if not tables:
            raise InputError("it needs a column of names and a column of amounts")
        if table is not None:
            tables = [tables[checks.integer("`table`", table, 1, len(tables)) - 1]]
        first, *_ = parts = [x.positions() for x in _best(tables, stated, quotes, date_order)]
    held = pd.concat(parts, ignore_index=True) if parts[1:] else first
    held.attrs = first.attrs | {"is_reconciled": bool(quotes)}
    return held


def _with_mark(table: Table, *arguments: Any) -> Table:
    """Settle whether 5,000 is five or five thousand, if the prices prove just one reading."""
    proven = []
    for mark in "" if table.mark() else ".,":
        with suppress(InputError), collecting():
            marked = replace(table, decimal=mark)
            proven += [marked] * Statement(marked, *arguments).sizes.is_proven
    return proven[0] if len(proven) == 1 else table


def _best(tables: list[Callable[[], Table]], stated: Stated, *arguments: Any) -> list[Statement]:
    """Take the tables whose values are proven and that list no trades, unless they overlap."""
    found, faults = {}, []
    for number, table in enumerate(tables, 1):
        try:
            with collecting() as notes:
                found[number] = (
                    Statement(_with_mark(table().with_roles(stated), *arguments), *arguments),
                    notes,
                )
        except InputError as error:
            faults.append(error)
    if not found:
        raise faults[-1]
    merits = {
        k: (not x.lists_trades, x.sizes.is_proven, x.is_headed) for k, (x, _) in found.items()
    }
    best = [k for k, merit in merits.items() if merit == max(merits.values())]
    # A title with a figure in it is no rival.
    wide = [k for k, (x, _) in found.items() if x.is_headed and len(x.table.columns) > 2]
    rivals = sorted({*best, *wide})
    listed = " or ".join(f"{k} (from {found[k][0].table.where(0)[3:]})" for k in rivals)
    statements = {k: x for k, (x, _) in found.items()}
    held = {k: statements[k].contracts() if rivals[1:] else set() for k in rivals}
    # Contracts prove nothing by their prices, and often have a table of their own.
    best += [
        k
        for k in rivals
        if k not in best and merits[k][0] and held[k] and "stock" not in {x for _, x in held[k]}
    ]
    is_shared = sum(len(held[k]) for k in best) > len(set().union(*(held[k] for k in best)))
    if best[1:] and (is_shared or not max(merits.values())[1]):
        raise InputError(f"it holds several tables of positions; set `table` to {listed}")
    notes = [note for k in best for note in found[k][1]]
    if len(rivals) > len(best):
        taken = " and ".join(map(str, best))
        notes.append(
            f"the positions are in several tables; took {taken}, and `table` may be {listed}"
        )
    for note in notes:
        warn(note, DataWarning)
    return [statements[k] for k in best]
