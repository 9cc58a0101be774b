"""Reading events from a list, a table or a file, as users and vendors write them."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hestoncore import _core
from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._base.words import listed
from hestoncore._io import headings
from hestoncore._io.dates.column import is_date, read_dates
from hestoncore._io.dates.labels import text_of
from hestoncore._io.files.cells import opened
from hestoncore._io.files.rows import MOST_BYTES, Rows
from hestoncore._io.tables.frames import as_frame
from hestoncore._market.known.events import Events, plain_ticker
from hestoncore._market.known.hours import HOUR, seconds
from hestoncore._market.prices.assets import files_in

_BLANK = {"", "nan", "nat", "none", "null", "n/a", "na", "<na>", "-", "--", "tbd", "tba"}
_TIMINGS = {
    "amc": r"amc|ac|post|(time )?(after|post) ?(the )?(market|close|hours|bell|market close)|after",
    "bmo": r"bmo|bo|pre|(time )?(before|pre) ?(the )?(market|open|bell|market open)|before",
    "": r"|dm[ht]|during.*|intraday|tas|tns|tmc|unknown|(time )?not (supplied|confirmed)",
}
_TIMING_HEADING = re.compile(
    r"(report |earnings )?(timing|time|hour|when|session)( of (the )?day)?"
)
_KIND_HEADINGS = "kind", "event type", "type", "event"
#: A table of earnings has the quarter's end too, and the time at which it was fetched.
_OTHER_DATE = re.compile(r"fiscal|period|ending|quarter|datadate|updated|as ?of")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?")
_OFFSET = re.compile(r"(.*\d:\d\d(?:\.\d+)?) ?(Z|UTC|([+-])(\d\d):?(\d\d))")
#: As Yahoo's pages have it: "April 25, 2024 at 4 PM EDT".
_SPOKEN = re.compile(r" at (\d\d?)(:\d\d)? ?([AP]M)( [A-Z]{2,4})?$")
#: yfinance lists these beside each announcement, though they bring no figures.
_NO_NEWS = "call", "meeting"


def events_from(given: Any, date_order: str | None = None) -> Events:
    """Take dates, a table, a mapping from tickers to either, or a file or a folder of them."""
    if isinstance(given, Events):
        return given
    if isinstance(given, os.PathLike) or (isinstance(given, str) and not is_date(given)):
        return _from_file(Path(given).expanduser(), date_order)
    if isinstance(given, Mapping):
        if "quarterlyEarnings" in given:  # From Alpha Vantage.
            given = pd.DataFrame(given["quarterlyEarnings"]).assign(symbol=given.get("symbol", ""))
        elif dated := [k for k in given if headings.is_date(str(k))]:
            # The calendar of yfinance has single dates of dividends beside a list.
            given = {k: x for k, x in given.items() if k not in dated or np.ndim(x)} or given
            given = pd.DataFrame(given, None if any(map(np.ndim, given.values())) else [0])
        else:
            return _by_ticker({k: x for k, x in given.items() if x is not None}, date_order)
    return _from_frame(_as_frame(given), date_order)


def _by_ticker(assets: Mapping[Any, Any], order: str | None) -> Events:
    tables = [events_from([]).table]
    for name, own in assets.items():
        try:
            tables.append(events_from(own, order).table.assign(ticker=plain_ticker(name)))
        except InputError as error:
            raise InputError(f"for {name!r}, {error}") from None
    return Events(pd.concat(tables, ignore_index=True))


def _from_file(path: Path, order: str | None) -> Events:
    if path.is_dir():
        return _by_ticker(files_in(path), order)
    # A table of the document's rows would lose the ticker that stands above them.
    document = None
    with suppress(OSError, ValueError, RecursionError), path.open("rb") as file:
        document = json.loads(file.read(MOST_BYTES))
    if isinstance(document, dict) and "quarterlyEarnings" in document:
        return events_from(document, order)
    with opened(path, order, None, None) as found:
        frame = _frame_of(next(iter(found.values()))) if isinstance(found, dict) else found
        return _from_frame(frame, order)


def _frame_of(rows: Rows) -> pd.DataFrame:
    """Take the row above the first date for the headings."""
    is_dated = [any(is_date(_tidy(x), bare=len(x) == 8) for x in row.texts) for row in rows.first()]
    if not any(is_dated):  # A spreadsheet's numbers of days are dates only under a heading.
        is_dated = [False, *(any(map(headings.is_date, row.texts)) for row in rows.first())]
        is_dated = is_dated[: len(rows)]
    if not any(is_dated):
        raise InputError("it has no dates")
    first, width = is_dated.index(True), rows.cells.shape[1]
    names = [text_of(rows[first - 1].at(j)) if first else "" for j in range(width)]
    return pd.DataFrame(rows.cells[first:], columns=names)


def _as_frame(given: Any) -> pd.DataFrame:
    if (frame := as_frame(given)) is not None:
        return frame
    items = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if items and all(isinstance(x, Mapping) for x in items):
        return pd.DataFrame(items)
    return pd.DataFrame({"date": pd.Series(items, dtype=object)})


def _from_frame(frame: pd.DataFrame, order: str | None) -> Events:
    """Read every cell as text, so that each time keeps the clock that it was written on."""
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    given: list[Any] = [*(frame.iloc[:, j] for j in range(frame.shape[1])), *levels]
    columns: dict[str, list[str]] = {}
    for j, own in enumerate(given):
        name = headings.plain("" if own.name is None else str(own.name))
        columns[f"{name} {j}" if name in columns else name] = [*map(_tidy, own.tolist())]
    blank = [""] * len(frame)
    dates = columns.pop(_date_heading(columns)) if len(frame) else blank
    clocks, timings = _timings(columns) or (blank, blank)
    tickers = [k for k in columns if headings.is_ticker(k) and ("name" not in k or k == "name")]
    kind = next(
        (k for k in _KIND_HEADINGS if k in columns and (k == "kind" or _has_few(columns[k]))), ""
    )
    table = pd.DataFrame(
        {
            "ticker": [
                *map(plain_ticker, columns[min(tickers, key="name".__eq__)] if tickers else blank)
            ],
            "kind": [x.casefold() for x in (columns[kind] if kind else blank)],
            "timing": timings,
            "time": [
                f"{x} {y}" if x and y and ":" not in x else x
                for x, y in zip(dates, clocks, strict=True)
            ],
        },
        dtype=object,
    )
    table = table[(table["time"] != "") & ~(table["kind"].isin(_NO_NEWS) & (kind == "event type"))]
    return Events(table.assign(**_times(list(table["time"]), table.index, order)))


def _tidy(cell: Any) -> str:
    text = _SPOKEN.sub(lambda x: f" {x[1]}{x[2] or ':00'} {x[3]}", text_of(cell).strip())
    return "" if text.lower() in _BLANK else text


def _has_few(texts: list[str]) -> bool:
    """Whether these may be kinds, and not the title of each event."""
    return len(set(texts)) <= _core.max_event_kinds + 1 and not any(
        re.search(r"\d{4}", x) for x in texts
    )


def _date_heading(columns: Mapping[str, list[str]]) -> str:
    def holds_dates(name: str) -> bool:
        some = [x for x in columns[name] if x][:50]
        return 2 * sum(is_date(x, bare=headings.is_date(name)) for x in some) > len(some)

    found = [k for k in columns if holds_dates(k) and not _OTHER_DATE.search(k)]
    found = [k for k in found if k == "date" or "earnings" in k] or found
    if len(found) != 1:
        fault = (
            f"several columns of dates, {listed(found)}"
            if found
            else "no column of the dates on which they come"
        )
        raise InputError(f"the events have {fault}; name the right one 'date'")
    return found[0]


def _timings(columns: Mapping[str, list[str]]) -> tuple[list[str], list[str]] | None:
    """Return each row's time of day and its timing, if a column has either."""
    for name, texts in columns.items():
        words = {x: "" if _CLOCK.fullmatch(x) else headings.plain(x) for x in set(texts)}
        found = {
            x: next((k for k, pattern in _TIMINGS.items() if re.fullmatch(pattern, word)), None)
            for x, word in words.items()
        }
        unknown = sorted(x for x, timing in found.items() if timing is None)
        if _TIMING_HEADING.fullmatch(name) and unknown:
            raise InputError(
                f"the events' timing {unknown[0][:40]!r} is unknown; write 'bmo' for before the "
                "open, 'amc' for after the close, or a time"
            )
        is_timing = _TIMING_HEADING.fullmatch(name) or (
            any(found.values()) and not headings.is_ticker(name)
        )
        if is_timing and not unknown:
            return [x if _CLOCK.fullmatch(x) else "" for x in texts], [
                found[x] or "" for x in texts
            ]
    return None


def _times(texts: list[str], rows: Any, order: str | None) -> dict[str, Any]:
    """Read each one's own wall clock, and its offset from UTC in seconds."""
    found = [_OFFSET.fullmatch(x) for x in texts]
    offsets = [
        np.nan
        if x is None
        else (HOUR * int(x[4] or 0) + 60 * int(x[5] or 0)) * (-1 if x[3] == "-" else 1)
        for x in found
    ]
    local = [
        re.sub(r" E[SD]?T$", "", text) if x is None else x[1]
        for x, text in zip(found, texts, strict=True)
    ]
    dates: Any = (
        read_dates(local, lambda i: f"of event {rows[i] + 1}", order).times if texts else []
    )
    return {"time": seconds(pd.DatetimeIndex(dates)), "offset": np.array(offsets, float)}
