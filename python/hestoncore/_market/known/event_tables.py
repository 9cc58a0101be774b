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
from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._io import headings
from hestoncore._io.dates.column import is_date, read_dates
from hestoncore._io.dates.labels import text_of
from hestoncore._io.dates.spelling import is_clock, unspoken
from hestoncore._io.files.cells import opened
from hestoncore._io.files.rows import MOST_BYTES, Rows
from hestoncore._io.roles import Stated, Vocabulary, checked_roles, heading_of
from hestoncore._io.tables.frames import as_frame
from hestoncore._io.tables.table import Table, named_columns
from hestoncore._market.known.events import SPARE, Events, plain_ticker
from hestoncore._market.known.hours import seconds
from hestoncore._market.prices.assets import files_in

_BLANK = {"", "nan", "nat", "none", "null", "n/a", "na", "<na>", "-", "--", "tbd", "tba"}
_TIMINGS = {
    "amc": r"amc|ac|atc|post|after|"
    r"(time )?(after|post) ?(the )?(market|close|hours|bell|market close)",
    "bmo": r"bmo|bo|bto|pre|(time )?(before|pre) ?(the )?(market|open|bell|market open)|before",
    "": r"|dm[ht]|during.*|intraday|tas|tns|tmc|unknown|unconfirmed|"
    r"(time )?not (supplied|confirmed)",
}
EVENT_HEADINGS = Vocabulary(
    date="earnings_date report_date reported_date reporting_date announcement_date release_date "
    "event_date rdq anndats date",
    timing="timing report_time earnings_time earnings_call_time call_time release_time time "
    "time_of_day time_of_the_day hour when session anntims",
    kind="kind event_type type event",
    ticker="ticker symbol ticker_symbol tic code ric asset underlying instrument security stock "
    "company company_name name",
    ignored="fiscal_date_ending fiscal_period fiscal_quarter_ending fiscal_year_end period "
    "period_end period_ending quarter quarter_end quarter_ending datadate updated "
    "last_updated as_of",
)
EVENT_ROLES = "date", "timing", "kind", "ticker"
_ZONE = re.compile(
    r"(?:(?<=:\d\d)|(?<=:\d\d [AP]M)|(?<=\.\d{6})|(?<=\.\d{3}))"
    r" ?(?![AP]M)([A-Z][\w/]*|[-+]\d\d:?\d\d)$"
)
#: yfinance lists these beside each announcement, though they bring no figures.
_NO_NEWS = "call", "meeting"


def read_events(
    source: Any, *, columns: Stated | None = None, date_order: str | None = None
) -> Events:
    """Read events in any form that `fit` takes, to pass as its `events`.

    That is needed only to state `columns`, whose roles are date, timing, kind and ticker, or a
    `date_order` as for `read_prices`. Print the result to see what was read.
    """
    return events_from(source, date_order, columns)


def events_from(given: Any, date_order: str | None = None, columns: Stated | None = None) -> Events:
    """Take dates, a table, a mapping from tickers to either, or a file or a folder of them."""
    if isinstance(given, Events):
        return given
    if isinstance(given, os.PathLike) or (isinstance(given, str) and not is_date(given)):
        return _from_file(Path(given).expanduser(), date_order, columns)
    if isinstance(given, Mapping):
        if "quarterlyEarnings" in given:  # From Alpha Vantage.
            given = pd.DataFrame(given["quarterlyEarnings"]).assign(symbol=given.get("symbol", ""))
        elif dated := [k for k in given if columns or headings.is_date(str(k))]:
            # The calendar of yfinance has single dates of dividends beside a list.
            given = {k: x for k, x in given.items() if k not in dated or np.ndim(x)} or given
            given = pd.DataFrame(given, None if any(map(np.ndim, given.values())) else [0])
        else:
            return _by_ticker(
                {k: x for k, x in given.items() if x is not None}, date_order, columns
            )
    return _from_frame(_as_frame(given), date_order, columns)


def _by_ticker(assets: Mapping[Any, Any], order: str | None, columns: Stated | None) -> Events:
    tables = [events_from([]).table]
    for name, own in assets.items():
        try:
            tables.append(events_from(own, order, columns).table.assign(ticker=plain_ticker(name)))
        except InputError as error:
            raise InputError(f"for {name!r}, {error}") from None
    return Events(pd.concat(tables, ignore_index=True))


def _from_file(path: Path, order: str | None, columns: Stated | None) -> Events:
    if path.is_dir():
        return _by_ticker(files_in(path), order, columns)
    # A table of the document's rows would lose the ticker that stands above them.
    document = None
    with suppress(OSError, ValueError, RecursionError), path.open("rb") as file:
        document = json.loads(file.read(MOST_BYTES))
    if isinstance(document, dict) and "quarterlyEarnings" in document:
        return events_from(document, order, columns)
    with opened(path, order, None, None) as found:
        frame = _frame_of(next(iter(found.values()))) if isinstance(found, dict) else found
        return _from_frame(frame, order, columns)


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


def _from_frame(frame: pd.DataFrame, order: str | None, columns: Stated | None) -> Events:
    """Read every cell as text, so that each time keeps the clock that it was written on."""
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    given: list[Any] = [*(frame.iloc[:, j] for j in range(frame.shape[1])), *levels]
    texts = {j: [*map(_tidy, own.tolist())] for j, own in enumerate(given)}
    names = {j: "" if own.name is None else str(own.name) for j, own in enumerate(given)}
    table = Table(named_columns(texts, [names])).with_roles(checked_roles(columns, EVENT_ROLES))
    roles = _roles(table, texts) if len(frame) else {}
    cells = {
        role: texts[roles[role]] if role in roles else [""] * len(frame) for role in EVENT_ROLES
    }
    if unknown := [x for x in cells["timing"] if _timing(x) is None]:
        raise InputError(
            f"the events' timing {unknown[0][:40]!r} is unknown; write 'bmo' for before the "
            "open, 'amc' for after the close, or a time"
        )
    zone = heading_of(names[roles["timing"]]).note.upper() if "timing" in roles else ""
    clocks = [
        f"{x} {zone}" if is_clock(f"{x} {zone}") else x * is_clock(x) for x in cells["timing"]
    ]
    pairs = zip(cells["date"], clocks, strict=True)
    own = {
        "ticker": [*map(plain_ticker, cells["ticker"])],
        "kind": [x.casefold() for x in cells["kind"]],
        "timing": [*map(_timing, cells["timing"])],
        "time": [f"{x} {y}".strip() if x and ":" not in x else x for x, y in pairs],
    }
    # Without a ticker, any other column may prove to hold the assets' names.
    spare = [j for j in texts if "ticker" not in roles and j not in roles.values() and names[j]]
    found = pd.DataFrame(
        own | {f"{SPARE}{j}": [*map(plain_ticker, texts[j])] for j in spare}, dtype=object
    )
    is_yahoo = heading_of(names.get(roles.get("kind", -1), "")).key == "eventtype"
    found = found[(found["time"] != "") & ~(found["kind"].isin(_NO_NEWS) & is_yahoo)]
    return Events(found.assign(**_times(list(found["time"]), found.index, order)))


def _tidy(cell: Any) -> str:
    text = unspoken(text_of(cell).strip())
    return "" if text.lower() in _BLANK else text


def _timing(text: str) -> str | None:
    """Return "amc", "bmo", or nothing for a time or a blank. None is for any other text."""
    words = "" if is_clock(text) else headings.plain(text)
    return next((k for k, pattern in _TIMINGS.items() if re.fullmatch(pattern, words)), None)


def _roles(table: Table, texts: Mapping[int, list[str]]) -> dict[str, int]:
    """Go by what is stated, then by whole headings, and then by what the cells prove."""
    roles, filled = dict(table.stated), {j: list(filter(None, x))[:200] for j, x in texts.items()}

    def free(role: str | None = None) -> list[int]:
        fields = {j: x for j, x in table.fields.items() if j not in roles.values() and filled[j]}
        if role is not None:
            return EVENT_HEADINGS.find(role, fields, any_note=role == "timing")
        return [j for j, x in fields.items() if not EVENT_HEADINGS.knows(x, "ignored", "ticker")]

    def holds_dates(j: int) -> bool:
        is_bare = headings.is_date(table.fields[j])
        return 2 * sum(is_date(x, bare=is_bare) for x in filled[j]) > len(filled[j])

    if "date" not in roles:
        dated = [*filter(holds_dates, free("date"))][:1] or [*filter(holds_dates, free())]
        if len(dated) != 1:
            fault = (
                "several columns of dates" if dated else "no column of the dates on which they come"
            )
            raise InputError(f"the events have {fault}; {table.stating('date', dated or texts)}")
        roles["date"] = dated[0]
        for j in (
            [*filter(holds_dates, free())][:1] if table.fields[dated[0]].lower() == "date" else ()
        ):
            advice = f"if they come on {table.names([j])}, {table.stating('date', [j])}"
            warn(f"took {table.names(dated)} for the events' dates; {advice}", DataWarning)
    for role in ("ticker", "timing", "kind"):
        found = free(role)
        if role == "timing":
            found = found or [
                j for j in free() if any(_timing(x) or is_clock(x) for x in filled[j])
            ]
        elif role == "kind":
            found = [j for j in found if table.fields[j].lower() == "kind" or _has_few(filled[j])]
        if found and role not in roles:
            roles[role] = found[0]
    return roles


def _has_few(texts: list[str]) -> bool:
    """Whether these may be kinds, and not the title of each event."""
    has_years = any(re.search(r"\d{4}", x) for x in texts)
    return len(set(texts)) <= _core.max_event_kinds + 1 and not has_years


def _times(texts: list[str], rows: Any, order: str | None) -> dict[str, Any]:
    """Read each one's own wall clock, and its offset from UTC in seconds."""
    # Calendars write EST and EDT alike for New York's time.
    texts = [re.sub(r" E[SD]T$", " ET", x) for x in texts]
    local = [_ZONE.sub("", x) for x in texts]
    dates = (
        read_dates(local, lambda i: f"of event {rows[i] + 1}", order)
        if texts
        else pd.DatetimeIndex([])
    )
    stamps = (
        f"{date:%F %T}{x.removeprefix(y)}" for date, x, y in zip(dates, texts, local, strict=True)
    )
    offsets = [read_dates([x], str)[0].utcoffset() for x in stamps]
    return {
        "time": seconds(dates),
        "offset": [np.nan if x is None else x.total_seconds() for x in offsets],
    }
