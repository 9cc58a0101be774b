"""Splitting a table, a file or a folder into its assets."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from hestoncore._base.errors import DataWarning, InputError, collecting, warn
from hestoncore._base.lazy import pd
from hestoncore._io import headings
from hestoncore._io.tables.frames import as_frame, tables_of
from hestoncore._io.tables.shape import assets_of
from hestoncore._io.tables.table import Table
from hestoncore._market.prices.price_file import Reading

_SUFFIXES = re.compile(r"\.(csv|tsv|txt|gz|zip|xlsx?|ods|jsonl?|parquet)", re.IGNORECASE)


class _Deferred(Mapping[Any, Any]):
    """Prices that are read when their turn comes, so that a fault costs only its own asset."""

    def __init__(
        self, readers: list[tuple[Any, Callable[[], Any]]], then: Callable[[Any], Any] = lambda x: x
    ) -> None:
        require_distinct([name for name, _ in readers])
        self._readers, self._then = dict(readers), then

    def __getitem__(self, name: Any) -> Any:
        return self._then(self._readers[name]())

    def __contains__(self, name: object) -> bool:
        return name in self._readers

    def __iter__(self) -> Iterator[Any]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)


def assets_in(prices: Any, known: Collection[str] = ()) -> Mapping[Any, Any]:
    """Take a mapping by name, or a table of any shape. Names that are `known` are evidence."""
    if _is_by_name(prices):
        require_distinct(list(prices))
        by_name: Mapping[Any, Any] = prices
        return by_name
    frame = as_frame(prices)
    is_table = isinstance(prices, Mapping) or hasattr(prices, "columns")
    if frame is None or not (is_table or frame.shape[1] > 1 or frame.index.nlevels > 1):
        raise InputError("prices must be a table with a column per asset, or a mapping by name")

    def labelled(table: Table) -> Table:
        return replace(
            table, index=table.index if isinstance(prices, pd.DataFrame) else table.dates
        )

    return _Deferred(assets_of(tables_of(frame), known, as_bars=False), labelled)


def _is_by_name(prices: Any) -> bool:
    # A mapping with dates among its values is a table. In capitals, DATE may be a ticker.
    return isinstance(prices, Mapping) and not any(
        headings.is_date(x) and not x.isupper() for x in map(str, prices)
    )


def each_changed(assets: Mapping[Any, Any], change: Callable[[Any, Any], Any]) -> Mapping[Any, Any]:
    """Apply `change(name, prices)` to each asset when its turn comes."""
    return _Deferred([(name, partial(lambda k: change(k, assets[k]), name)) for name in assets])


def remembered(assets: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Read each asset only once. Its warnings come again each time that it is asked for."""

    @cache
    def read(name: Any) -> tuple[Any, list[str]]:
        with collecting() as notes:
            return assets[name], notes

    def again(name: Any) -> Any:
        prices, notes = read(name)
        for note in notes:
            warn(note, DataWarning)
        return prices

    return _Deferred([(name, partial(again, name)) for name in assets])


def files_in(folder: Path) -> dict[str, Path]:
    """Name each file of data after its asset."""
    files = [
        path
        for path in sorted(folder.iterdir())
        if _SUFFIXES.fullmatch(path.suffix) and not path.name.startswith((".", "~$"))
    ]
    stems = {path: Path(path.name.removesuffix(".gz")).stem for path in files}
    counts = Counter(stems.values())
    return {stem if counts[stem] == 1 else path.name: path for path, stem in stems.items()}


def assets_at(source: Any, reading: Reading, wanted: Collection[str]) -> Mapping[str, Any]:
    """Take each file of a folder, or each asset of a file, a table or a mapping by name.

    Each has the `wanted` columns.
    """
    if _is_by_name(source):
        return _Deferred([(str(k), partial(reading.one, x, wanted)) for k, x in source.items()])
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        files = files_in(Path(source))
        return _Deferred(
            [(name, partial(reading.one, path, wanted)) for name, path in files.items()]
        )
    if reading.ticker is not None:
        return {reading.ticker: reading.one(source, wanted)}
    with reading.tables(source) as tables:
        assets = [(str(name), own) for name, own in assets_of(tables, (), reading.close)]
        return _Deferred(assets, partial(reading.bars, wanted=wanted))


def require_distinct(names: list[Any]) -> None:
    """Refuse no assets at all, and names that are the same as text."""
    if not names:
        raise InputError("there are no assets")
    text, count = Counter(map(str, names)).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} assets are named {text!r}; give each its own name")
