"""Rows that count a position again: earlier snapshots, totals, and lots beside their summary."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._market.calendar import describe

_TOTAL = r"\b(?:(?:sub ?|grand ?)?total[se]?|sum|summe|gesamt\w*|totaal)\b|合计|合計"
_DETAIL = r"\b(?:lots?|detail)\b"


def latest_snapshot(
    days: pd.Series[Any], assets: pd.Series[Any], until: pd.Timestamp | None, is_traded: bool
) -> pd.Series[bool]:
    """Mark the latest rows up to a date, if each date lists much the same assets again.

    Buys and sells may be trades, so they count as snapshots only if nearly all come again.
    """
    held = [set(own) for _, own in assets.groupby(days)]
    again = sum(len(before & now) for before, now in pairwise(held))
    share, size = (0.9, max) if is_traded else (0.5, min)
    if not again or again < share * sum(size(map(len, pair)) for pair in pairwise(held)):
        if sum(map(len, held)) > assets.nunique():
            warn("an asset has rows on several dates; they add up, as lots or trades", DataWarning)
        return pd.Series(True, days.index)
    usable = days if until is None else days[days.dt.normalize() <= until]
    if usable.empty:
        raise InputError(f"its first snapshot, of {describe(days.min())}, is after the last price")
    taken = f"took that of {describe(usable.max())}"
    warn(f"the positions are snapshots on {len(held):,} dates; {taken}", DataWarning)
    return days.eq(usable.max())


def totals(
    words: pd.DataFrame, names: pd.Series[str], sizes: pd.DataFrame, is_held: pd.Series[bool]
) -> pd.Series[bool]:
    """Mark the rows that sum others. Total is also a company's name, so that alone will not do."""
    is_called = words.apply(lambda cells: cells.str.contains(_TOTAL)).any(axis=1)
    is_only_that = words.apply(lambda cells: cells.str.fullmatch(_TOTAL)).any(axis=1)
    lacks_one = sizes.isna().any(axis=1)
    # A subtotal may have only its class's name, and then lacks a size that its rows have.
    is_class = lacks_one & ~lacks_one.shift(fill_value=True)
    is_nameless = (names == "") | names.str.contains(_TOTAL)
    doubtful = ~is_held & (is_nameless | (is_only_that & lacks_one) | is_class)
    plain = sizes.mask(doubtful, 0).fillna(0)
    # A total sums the rows since the last one, all the rows, or those up to the next.
    runs = doubtful.cumsum()
    since, ahead = (plain.groupby(x).transform("sum") for x in (runs.shift(fill_value=0), runs))
    sums = since, ahead, plain.cumsum(), plain.sum()
    agrees = np.any([np.isclose(sizes, x, rtol=1e-3).any(axis=1) for x in sums], axis=0)
    is_bare = (names == "") | names.str.fullmatch(_TOTAL) | lacks_one
    is_sum: pd.Series[bool] = (is_called | ~doubtful.shift(fill_value=False)) & agrees
    return is_sum.mask(is_called & is_bare, True).where(doubtful, False)


def lots(
    words: pd.DataFrame, is_filled: pd.DataFrame, contracts: pd.DataFrame, sizes: pd.Series[float]
) -> pd.Series[bool]:
    """Mark the lots of a summary: rows that sum to it, and that some column sets apart from it."""
    is_lot = words.apply(lambda cells: cells.str.fullmatch(_DETAIL)).any(axis=1)
    found = pd.Series(False, sizes.index)
    repeated = contracts[contracts.duplicated(keep=False)]
    for _, own in sizes[repeated.index].groupby([x for _, x in repeated.items()], dropna=False):
        marked, is_blank = is_lot[own.index], ~is_filled.loc[own.index]
        if marked.any():
            found[own.index] = marked & np.isclose(own[marked].sum(), own[~marked].sum(), rtol=1e-3)
            continue
        ends = own.iloc[[0, -1]]
        for summary in ends.index[np.isclose(2 * ends, own.sum(), rtol=1e-3)][:1]:
            others = own.index.drop(summary)
            if (is_blank.loc[others] != is_blank.loc[summary]).all().any():
                found[others] = True
            elif len(others) > 1:
                fact = f"line {summary} is the sum of its asset's other rows, and is added to them"
                warn(f"{fact}; if it is their summary, delete it", DataWarning)
    return found
