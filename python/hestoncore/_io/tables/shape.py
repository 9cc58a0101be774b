"""A table's shape: one asset's bars, a column per asset, field by ticker, or long."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, permutations
from typing import Any, TypeAlias

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._io import headings
from hestoncore._io.contracts import future_root
from hestoncore._io.currencies import currency_of
from hestoncore._io.tables import columns
from hestoncore._io.tables.table import Table

#: An asset's name, and what gives its own table.
Asset: TypeAlias = tuple[Any, Callable[[], Table]]
#: A column so headed that changes now and then shows a future's rolls.
CONTRACT_HEADINGS = (
    "contract",
    "contract month",
    "delivery",
    "delivery month",
    "expiry",
    "expiration",
)
#: Two headings in one, cut at the first or the last mark: AAPL.Close, or ('Adj Close', 'BRK-B').
_JOINED = r"\('(.*)', '(.*)'\)", r"(.+?)[\s._|:/]+(.+)", r"(.+)[._|:/](.+)", r"(.+)\s(.+)"


def _split(
    table: Table, known: Collection[str] = (), column: str | None = None, *, as_bars: bool = True
) -> list[Asset]:
    """Split a table. `known` names are evidence, and `column` picks among a column per asset.

    Unless `as_bars`, fields that name no asset are taken as a column per asset.
    """
    if (stacked := ticker_column(table, known)) is not None:
        return _stacked(table, stacked)
    groups = _by_field_and_ticker(table)
    is_wide = len(groups) < 2 and any(str(x.key) in known for x in table.columns.values())
    if len(groups) < 2 and not is_wide:
        best, ids = columns.closes(table), _ids(table)
        names = [*(table.distinct(j)[1][0] for j in ids if len(table)), *groups]
        if len(best) == 1 and (ids or ((names or as_bars) and _is_bars(table, best[0]))):
            return [((names or [table.columns[best[0]].key])[0], lambda: table)]
    if len(groups) < 2:
        among = [] if column is None else table.labelled(column)
        return _column_each(table, among or columns.candidates(table))
    return [(name, partial(table.only, fields)) for name, fields in groups.items()]


def assets_of(tables: Sequence[Table], *evidence: Any, as_bars: bool = True) -> list[Asset]:
    """Split tables that each have their own dates. A lone asset may be named by its title."""
    assets: list[tuple[Any, Callable[[], Table]]] = []
    for table in tables:
        own = _split(table, *evidence, as_bars=as_bars or len(tables) > 1)
        is_titled = len(tables) > 1 and len(own) == 1 and headings.rank(str(own[0][0])) > 0
        assets += [(table.title or own[0][0], own[0][1])] if is_titled else own
    return assets


def one_asset(
    table: Table,
    column: str | int | None = None,
    *,
    returns: bool = False,
    remedy: str,
    advice: str = "",
) -> tuple[Table, int]:
    """Return the columns of the only asset, or of the one with this `column`, and its prices'.

    `remedy` says what to do about stacked assets, and `advice` follows that on choosing a column.
    """
    if (stacked := ticker_column(table)) is not None:
        _require_in_turn(table, stacked, remedy)
    groups = [table.only(x) for x in _by_field_and_ticker(table).values()]
    groups = groups or [columns.with_bar_fields(table) if column is None else table]
    if column is not None:
        found = table.labelled(column)
        found = columns.closes(table, found) or found if len(found) > 1 else found
    else:
        found = [j for j, x in table.fields.items() if returns and headings.is_return(x)]
        found = found or [j for own in groups for j in columns.closes(own)]
        found = found or [j for j in table.columns if returns and "%" in str(table.sample(j))]
        if len(found) == 1 and not _ids(table):
            own = groups[0]
            found += [j for j in own.columns if not returns and columns.is_rival(own, j, found[0])]
    if len(found) != 1:
        noun = "returns" if returns else "prices"
        raise InputError(columns.no_one_column(table, sorted(found), column, noun) + advice)
    own = next(own for own in (*groups, table) if found[0] in own.columns)
    if column is None and not returns:
        columns.doubt_the_close(own, found[0])
    _warn_of_rolls(table)
    return own, found[0]


def _warn_of_rolls(table: Table) -> None:
    """Name the first date on which a column shows another future."""
    for j, field in table.fields.items() if table.dates is not None else ():
        is_headed = headings.plain(field) in CONTRACT_HEADINGS
        if is_headed or (table.is_text(j) and all(future_root(str(x)) for x in table.kinds(j))):
            codes, names = table.distinct(j)
            if 1 < len(names) <= len(table) / 2:
                row = int((codes != codes[0]).argmax())
                warn(
                    f"the contract rolls from {names[0]!r} to {names[codes[row]]!r} "
                    f"{table.where(row)}, and the gap at each roll is taken for a return; give a "
                    "series that is adjusted by ratio",
                    DataWarning,
                )
                return


def of_ticker(table: Table, ticker: str) -> Table | None:
    """Return the rows or the columns of one asset, whatever its name's case."""
    stacked = [j for j in (ticker_column(table), *_ids(table, numbers=True)) if j is not None]
    assets = [x for j in dict.fromkeys(stacked) for x in _stacked(table, j)] or _split(
        table, [ticker]
    )
    exact = [own for name, own in assets if str(name) == ticker]
    found = exact or [own for name, own in assets if str(name).casefold() == ticker.casefold()]
    among = {j: table.fields[j] for j in table.labelled(ticker) if not stacked}
    return found[0]() if found else table.only(among) if among else None


def ticker_column(table: Table, known: Collection[str] = ()) -> int | None:
    """Find the column that names each row's asset, if there are several or they are `known`."""
    if (stated := table.role("ticker")) is not None:
        return stated if len(table.distinct(stated)[1]) > 1 or known else None
    texts = [j for j in table.columns if table.is_text(j)]
    found = {j: table.distinct(j) for j in dict.fromkeys([*_ids(table, numbers=True), *texts])}
    for j, (_, names) in found.items():
        if any(str(name) in known for name in names):
            return j
    varied = [j for j, (_, names) in found.items() if len(set(names) - {""}) > 1]
    if not varied or any(
        headings.is_permanent_id(table.fields[j])
        for j in found.keys() - varied
        if found[j][1] != [""]
    ):
        return None
    # A company's name changes now and then, and that makes no second asset.
    headed = [j for j in _ids(table, numbers=table.dates is None) if j in varied]
    days, count = (
        (np.arange(0), len(table))
        if table.dates is None
        else (pd.factorize(table.dates.asi8)[0], table.dates.nunique())
    )
    for j in varied if count < len(table) else ():
        pairs = np.sort(days * len(found[j][1]) + found[j][0])
        is_few = j in headed or len(found[j][1]) <= len(table) / 2
        if is_few and (pairs[1:] == pairs[:-1]).sum() < (len(table) - count) / 2:
            return j
    return next((j for j in headed if "name" not in headings.plain(table.fields[j])), None)


def _ids(table: Table, *, numbers: bool = False) -> list[int]:
    """List the columns that are headed as names, the best first. Whole `numbers` may be too."""

    def is_id(j: int, field: str) -> bool:
        are_whole = (re.fullmatch(r"'?0*[1-9]\d*(\.0)?", str(x)) for x in table.kinds(j))
        return table.is_text(j) or ((numbers or headings.is_permanent_id(field)) and all(are_whole))

    def order(j: int) -> tuple[bool, bool, bool, bool]:
        field = headings.plain(table.fields[j])
        return (
            field != "permno",
            "name" in field,
            not table.is_text(j),
            headings.is_permanent_id(field),
        )

    headed = (j for j, x in table.fields.items() if headings.is_ticker(x) and is_id(j, x))
    return sorted(headed, key=order) if (stated := table.role("ticker")) is None else [stated]


def _stacked(table: Table, column: int) -> list[Asset]:
    codes, names = table.distinct(column)
    order = np.argsort(codes.astype(np.min_scalar_type(len(names))), kind="stable")
    # A permanent number stays, to show that a change of ticker makes no second asset.
    rest = table.only(
        {j: x for j, x in table.fields.items() if j != column or headings.is_permanent_id(x)}
    )

    def own(rows: Any) -> Table:
        found = rest.take(rows)
        is_counted = found.index is not None and found.index.dtype.kind in "iu"
        return replace(found, index=pd.RangeIndex(len(rows))) if is_counted else found

    parts = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    return [(name, partial(own, rows)) for name, rows in zip(names, parts, strict=False)]


def _require_in_turn(table: Table, column: int, remedy: str) -> None:
    """Refuse stacked assets. Names that follow each other in time may be one's, and only warn."""
    codes, names = table.distinct(column)
    listed = first_few([repr(name) for name in names if name != ""])
    if table.dates is not None and table.dates.is_unique:
        codes = codes[table.dates.argsort()]
        named = codes[np.array([name != "" for name in names])[codes]]
        if (np.diff(named) != 0).sum() < len(set(names) - {""}):
            warn(
                f"the prices are those of {listed} in turn, and are taken as one asset's",
                DataWarning,
            )
            return
    raise InputError(f"the prices stack several assets, {listed}; {remedy}")


def _is_bars(table: Table, close: int) -> bool:
    """Take a heading for a field only if the others are fields too, or hold no other prices."""
    ranks = {
        j: headings.rank(table.fields[j]) for j in columns.candidates(table) if not table.is_text(j)
    }
    silent = [j for j, rank in ranks.items() if rank == 0]
    if ranks.get(close, 3) <= 0 or columns.may_be_ticker(table, close):
        return not silent and not any(columns.is_rival(table, j, close) for j in ranks)
    return sum(columns.is_other_price(table, j, close) for j in silent) < len(ranks) - len(silent)


def _column_each(table: Table, among: list[int]) -> list[Asset]:
    """Give each column its heading. A column that is there twice counts once."""
    found: dict[Any, int] = {}
    for j in among:
        twin = found.setdefault(table.columns[j].key, j)
        if twin != j and table.cells(twin) != table.cells(j):
            raise InputError(
                f"2 assets are named {str(table.columns[j].key)!r}; give each its own name"
            )
    return [(key, partial(table.only, {j: "close"})) for key, j in found.items()]


def _by_field_and_ticker(table: Table) -> dict[Any, dict[int, str]]:
    """Return each ticker's fields, if the headings have a level for either."""
    best: tuple[Any, dict[Any, dict[int, str]]] = (), {}
    for fields, tickers in _levels(table):
        groups: dict[Any, dict[int, str]] = {}
        for j, field in zip(fields, headings.spelt_out([*fields.values()]), strict=True):
            groups.setdefault(tickers[j], {})[j] = field
        ranks = [[headings.rank(x) for x in own.values()] for own in groups.values()]
        share = float(np.mean(np.concatenate(ranks) != 0))
        if share >= 0.5 and all(max(x) > 0 for x in ranks) and "" not in groups:
            pairs = len({(tickers[j], field) for j, field in fields.items()})
            is_unit = all(currency_of(str(name)) for name in groups)
            longest = max(len(x) for x in fields.values() if headings.rank(x) > 0 or len(x) == 1)
            if pairs == len(fields) and not (is_unit and (len(groups) == 1 or longest < 5)):
                best = max(
                    best,
                    ((longest > 4, len(groups), not is_unit, share), groups),
                    key=lambda x: x[0],
                )
    return best[1]


def _levels(table: Table) -> Iterator[tuple[dict[int, str], dict[int, Any]]]:
    """Yield each way to see the headings as a field and a ticker."""
    own = {j: x for j, x in table.columns.items() if any(x.labels)}
    rows = [
        dict(zip(own, row, strict=True))
        for row in zip(*(x.labels for x in own.values()), strict=True)
    ]
    # A merged cell has its text over the first of its columns.
    rows = [
        dict(zip(own, accumulate(row.values(), lambda a, b: b or a), strict=True)) for row in rows
    ]
    for (_, fields), (i, tickers) in permutations(enumerate(rows), 2):
        keys = {j: x.key[i] for j, x in own.items() if isinstance(x.key, tuple)}
        yield fields, tickers | keys
    for pattern in _JOINED if len(rows) == 1 else ():
        cut = {j: found.groups() for j, x in rows[0].items() if (found := re.fullmatch(pattern, x))}
        sides = [{j: x[side] for j, x in cut.items()} for side in range(2)]
        if len(cut) == len(own) and all(len(set(side.values())) > 1 for side in sides):
            yield from ((a, b) for a, b in permutations(sides))
