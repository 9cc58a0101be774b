"""Finding dates among the labels of data in memory."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from hestoncore._base.arrays import Floats
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._io import headings
from hestoncore._io.dates.column import is_date, read_dates

_SAMPLE = 50


def text_of(label: object) -> str:
    """Write a label or a cell as a person sees it."""
    if isinstance(label, float):
        return str(int(label)) if label.is_integer() else str(label)
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)


def counts_steps(values: Floats, heading: str) -> bool:
    """Whether numbers under a heading such as "day" or "time" only count the steps."""
    rising = bool((values[1:] > values[:-1]).all())
    return rising and not headings.is_date(heading) and np.abs(values[:1]).max(initial=0) < 1000


def are_epochs(texts: Sequence[str]) -> bool:
    """Whether these can only be whole minutes since 1970, in seconds or a smaller unit."""
    found = [re.fullmatch(r"(1\d{9}|[6-9]\d{8})(000){0,3}(\.0)?", text) for text in texts]
    return len(set(texts)) > 2 and all(x and int(x[1]) % 60 == 0 for x in found)


def as_dates(
    labels: pd.Index[Any], heading: str, order: str | None = None
) -> pd.DatetimeIndex | None:
    """Return flat labels as dates, if that is what they hold or what their heading announces."""
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if isinstance(labels, pd.IntervalIndex):
        return as_dates(labels.right, heading)
    if isinstance(labels, pd.RangeIndex | pd.TimedeltaIndex) and not headings.is_time(heading):
        return None
    codes, distinct = labels.factorize()
    if 0 < 2 * len(distinct) < len(labels) and codes.min() >= 0:  # As in a table of many assets.
        dates = as_dates(pd.Index(distinct), heading, order)
        return None if dates is None else dates[codes].rename(labels.name)
    if not isinstance(labels.dtype, np.dtype):  # Categories, and nullable or Arrow types.
        labels = pd.Index(labels.to_numpy(object), dtype=object, name=labels.name)
    kind = pd.api.types.infer_dtype(labels, skipna=True)
    if kind in ("date", "datetime", "datetime64"):
        try:
            return pd.DatetimeIndex(pd.to_datetime(labels))
        except (ValueError, TypeError):  # Mixed offsets, as across a change of clocks.
            return _from_texts(labels, order)
    if kind == "period":
        return pd.PeriodIndex(labels).to_timestamp()
    if kind.startswith("timedelta") or kind == "time" or not len(labels):
        return None
    numeric = kind in ("integer", "floating", "mixed-integer-float")
    if headings.is_time(heading):
        if numeric and counts_steps(labels.to_numpy(float), heading):
            return None
        return _from_texts(labels, order)
    if numeric:
        return _unannounced_numbers(labels)
    sample = labels[:: max(1, len(labels) // _SAMPLE)]
    if sum(is_date(text, bare=len(text) > 5) for text in map(text_of, sample)) > len(sample) / 2:
        return _from_texts(labels, order)
    return None


def _from_texts(labels: pd.Index[Any], order: str | None = None) -> pd.DatetimeIndex:
    texts = list(map(text_of, labels.tolist()))
    return read_dates(texts, lambda i: f"at position {i}", order).rename(labels.name)


def _unannounced_numbers(labels: pd.Index[Any]) -> pd.DatetimeIndex | None:
    """Take numbers for dates only where they cannot be row numbers."""
    values = labels.to_numpy(float)
    if not np.isfinite(values).all():
        return None
    size, steps = np.abs(values).max(), np.abs(np.diff(values))
    years = values.min() > 1800 and size < 2200 and (values % 1 != 0).any()
    # A spreadsheet's days give themselves away by their weekends.
    weekdays = 1e4 < size < 8e4 and len(values) > 15 and set(values % 7) == {2, 3, 4, 5, 6}
    months = values.min() > 180_000 and size < 220_000 and 89 in steps
    if not (years or weekdays or months or size >= 1e7):
        return None
    try:
        return _from_texts(labels)
    except InputError:
        if all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[012])\d\d", text_of(x)) for x in labels):
            raise
        return None
