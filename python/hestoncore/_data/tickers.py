"""Telling when a table stacks several assets."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.layout import first_few
from hestoncore._base.lazy import pd
from hestoncore._data import headings


def ticker_column(
    names: Mapping[int, str],
    labels: Callable[[int], Sequence[Any]],
    is_text: Callable[[int], bool],
    dates: pd.DatetimeIndex | None,
) -> int | None:
    """Find the column that names each row's asset, if there are several assets."""

    def count(column: int) -> int:
        return len(set(labels(column)) - {""})

    headed = [j for j, name in names.items() if headings.is_ticker(name)]
    if any(headings.is_permanent_id(names[j]) and count(j) == 1 for j in headed):
        return None
    # Under a heading such as "stock" there may be prices, which hardly repeat.
    varied = [j for j in headed if 1 < count(j) <= len(labels(j)) / (1 if is_text(j) else 5)]
    varied.sort(key=lambda j: ("name" in headings.plain(names[j]), not is_text(j)))
    if dates is None or dates.is_unique:
        # A company's name changes now and then, and that makes no second asset.
        return next((j for j in varied if "name" not in headings.plain(names[j])), None)
    for column in (*varied, *(j for j in names if is_text(j) and 1 < count(j) <= len(dates) / 2)):
        if (
            pd.MultiIndex.from_arrays([dates, list(labels(column))]).duplicated().mean()
            < dates.duplicated().mean() / 2
        ):
            return column
    return varied[0] if varied else None


def require_one_asset(tickers: Sequence[Any], dates: pd.DatetimeIndex | None, remedy: str) -> None:
    """Refuse stacked assets. Names that follow each other in time may be one's, and only warn."""
    names = [name for name in dict.fromkeys(tickers) if name != ""]
    listed = first_few(list(map(repr, names)))
    if dates is not None and dates.is_unique:
        in_time = (tickers[i] for i in dates.argsort().tolist())
        if len(list(groupby(name for name in in_time if name != ""))) == len(names):
            warn(
                f"the prices are those of {listed} in turn, and are taken as one asset's",
                DataWarning,
            )
            return
    raise InputError(f"the prices stack several assets, {listed}; {remedy}")
