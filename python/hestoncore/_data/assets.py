"""Splitting a table, a file or a folder into its assets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._data import headings
from hestoncore._data.containers import Frame, as_frame
from hestoncore._data.reading.prices import bars_of, open_table, prices_of, read_bars, read_prices
from hestoncore._data.reading.table import Table

_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".gz",
    ".zip",
    ".xlsx",
    ".xls",
    ".ods",
    ".json",
    ".jsonl",
    ".parquet",
)


class _Deferred(Mapping[Any, Any]):
    """Prices that are read when their turn comes, so that a fault costs only its own asset."""

    def __init__(self, readers: dict[Any, Callable[[], Any]]) -> None:
        self._readers = readers

    def __getitem__(self, name: Any) -> Any:
        return self._readers[name]()

    def __iter__(self) -> Iterator[Any]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)


def assets_in(prices: Any) -> Mapping[Any, Any]:
    """Take a mapping by name, a table with a column per asset, or one with a column of tickers."""
    # A mapping with dates among its values is a table. In capitals, DATE may be a ticker.
    if isinstance(prices, Mapping) and not any(
        headings.is_date(x) and not x.isupper() for x in map(str, prices)
    ):
        require_distinct(list(prices))
        return prices
    table = as_frame(prices)
    if table is None:
        raise InputError("prices must be a table with a column per asset, or a mapping by name")
    if table.columns.nlevels == 2:
        for level in (0, 1):
            fields = list(table.columns.unique(level))
            if len(fields) > 1 and any(headings.rank(str(x)) >= 3 for x in fields):
                names = table.columns.unique(1 - level)
                return _Deferred({x: partial(table.xs, x, axis=1, level=1 - level) for x in names})
    frame = Frame(table)
    if frame.tickers is not None:
        columns = {j: name for j, name in frame.names.items() if j != frame.tickers}
        rest = pd.DataFrame(
            {name: frame.columns[j].array for j, name in columns.items()}, frame.index
        )
        return dict(iter(rest.groupby(frame.columns[frame.tickers].to_numpy(), sort=False)))
    if not isinstance(prices, Mapping) and not hasattr(prices, "columns") and table.shape[1] == 1:
        raise InputError("prices must be a table with a column per asset, or a mapping by name")
    keys = {j: table.columns[j] for j in frame.names}
    require_distinct(list(keys.values()))
    labelled = frame.dates is not None or isinstance(prices, pd.DataFrame)
    index = frame.index if labelled else None
    return {
        key: pd.Series(frame.columns[j].array, index) if labelled else frame.columns[j].to_numpy()
        for j, key in keys.items()
    }


def assets_at(source: str, reading: dict[str, Any], *, bars: bool = False) -> Mapping[str, Any]:
    """Take each file of a folder, or each ticker or column of a file, as closes or as bars."""
    read = read_bars if bars else read_prices
    if Path(source).is_dir():
        files = [
            path
            for path in sorted(Path(source).iterdir())
            if path.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))
        ]
        stems = {path: Path(path.name.removesuffix(".gz")).stem for path in files}
        counts = Counter(stems.values())
        names = {path: stem if counts[stem] == 1 else path.name for path, stem in stems.items()}
        return _Deferred({names[path]: partial(read, path, **reading) for path in files})
    column, ticker, returns = (reading.get(key) for key in ("column", "ticker", "returns"))

    def of(table: Table, ticker: str | None) -> Any:
        return bars_of(table, column, ticker) if bars else prices_of(table, column, ticker, returns)

    with open_table(
        source, **{k: v for k, v in reading.items() if k not in ("column", "ticker", "returns")}
    ) as table:
        if ticker is not None:
            return {ticker: of(table, ticker)}
        if table.ticker_column is not None:
            tables = table.by_ticker(table.ticker_column)
            return _Deferred({name: partial(of, own, None) for name, own in tables.items()})
        headed = table.columns.names
        return _Deferred(
            {headed[j]: partial(table.prices, j, returns) for j in table.columns.assets(column)}
        )


def require_distinct(names: list[Any]) -> None:
    """Refuse no assets at all, and names that are the same as text."""
    if not names:
        raise InputError("there are no assets")
    text, count = Counter(map(str, names)).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} assets are named {text!r}; give each its own name")
