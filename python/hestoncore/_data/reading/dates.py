"""Reading a column of dates, with one order of day, month and year for all of it."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.errors import InputError
from hestoncore._data.reading.headings import plain
from hestoncore._data.reading.numbers import Cell

ORDERS = "dmy", "mdy", "ymd"

# English, German, French, Spanish, Portuguese, Italian and Dutch.
_MONTH_NAMES = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, 11)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|(mon|diens|donners|frei|sams|sonn)tag"
    r"|mittwoch|mo|di|mi|do|fr|sa|so|st|nd|rd|th|de|of|at|[年月日년월일]"
)
_CLOCK = re.compile(
    r"(?:^|[T ,_]+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([AP])\.?M\.?)?"
    r" ?(?:Z|UTC|GMT|[A-Z]{1,3}T)? ?(?:([-+])(\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:18|19|20)\d\d[01]\d[0-3]\d)[T _]?([0-2]\d)([0-5]\d)([0-5]\d)?Z?")
_DAY = 86_400_000_000  # microseconds


def text_of(cell: Cell) -> str:
    """Write a cell as a person sees it."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def is_clock(cell: Cell) -> bool:
    """Whether a cell is a time of day alone."""
    return isinstance(cell, str) and bool(_CLOCK.fullmatch(cell))


def is_date(cell: Cell, *, bare: bool = False) -> bool:
    """Whether a cell is a date in some order. Plain numbers count only if `bare`."""
    text = text_of(cell)
    if len(text) > 60 or (not bare and re.fullmatch(r"[\d ]+([.,]\d+)?", text)):
        return False
    return bool(_days(_parts(text)[0]))


def _parts(text: str) -> tuple[str, int, int]:
    """Split off the time of day and the offset from UTC, both in microseconds."""
    text = unicodedata.normalize("NFKC", text).lstrip("'=").strip('"')
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}"
    found = _CLOCK.search(text)
    if found is None:
        return text, 0, 0
    hour, minute, second = int(found[1]), int(found[2]), float((found[3] or "0").replace(",", "."))
    if hour > (12 if found[4] else 24) or minute > 59 or second >= 61:
        return "", 0, 0
    if found[4]:
        hour = hour % 12 + 12 * (found[4] in "pP")
    offset = (int(found[6] or 0) * 60 + int(found[7] or 0)) * (-1 if found[5] == "-" else 1)
    clock = round((hour * 3600 + minute * 60 + second) * 1e6)
    return text[: found.start()], clock, offset * 60_000_000


@lru_cache(maxsize=1 << 16)
def _days(text: str) -> dict[str, int]:
    """Return microseconds since 1970, under each order that fits."""
    if re.fullmatch(r"\d{5,19}([.,]\d+)?", text) and (count := _counted(text)) is not None:
        return dict.fromkeys(ORDERS, count)
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?|(\d{4})[- ]?(?:M(\d\d?)|Q([1-4]))", text):
        month = compact[2] or compact[5] or 3 * int(compact[6]) - 2
        text = f"{compact[1] or compact[4]}-{month}-{compact[3] or 1}"
    if re.fullmatch(r"[-+]?\d+[.,]\d+|.*\d,\d\d?\d?[,.]\d.*", text):
        return {}  # A number, such as 1,234.56.
    tokens = [t for t in re.findall(r"\d+|[^\W\d]+", plain(text)) if not _FILLER.fullmatch(t)]
    named = [token for token in tokens if not token.isdecimal()]
    numbers = [token for token in tokens if token.isdecimal()]
    if len(named) > 1 or not set(named) <= _MONTHS.keys() or len(tokens) not in (2, 3):
        return {}
    readings = {}
    for order in ORDERS:
        # A name is the month, and four digits are the year, whatever the order.
        slots = "ymd" if numbers and len(numbers[0]) == 4 else order
        slots = slots.replace("m", "") if named else slots
        slots = slots.replace("d", "") if len(tokens) == 2 else slots
        fields = dict(zip(slots, numbers, strict=True))
        # "Mar 15" is as likely a day as a year, but spreadsheets write months as "Mar-15".
        short_year = len(tokens) == 3 or (bool(named) and "-" in text)
        if len(fields["y"]) == 4 or (len(fields["y"]) == 2 and short_year):
            month = _MONTHS[named[0]] if named else int(fields["m"])
            if (day := _day(int(fields["y"]), month, int(fields.get("d", 1)))) is not None:
                readings[order] = day
    return readings


def _day(year: int, month: int, day: int) -> int | None:
    if year < 100:
        year += 1900 if 2000 + year > datetime.date.today().year + 1 else 2000
    try:
        days = (datetime.date(year, month, day) - datetime.date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        return None
    return days * _DAY if 1700 <= year <= 2250 else None


def _counted(text: str) -> int | None:
    """Read a spreadsheet's days since 1900, or seconds to nanoseconds since 1970."""
    count = float(text.replace(",", "."))
    if 10_000 <= count < 80_000:
        return round((count - 25_569) * 86_400) * 1_000_000
    for scale in (1e6, 1e3, 1, 1e-3):
        if 1e14 <= count * scale < 5e15:
            return round(count * scale)
    return None


def read_dates(cells: Sequence[str], lines: Sequence[int], order: str | None) -> NDArray[Any]:
    """Read a column as local times without a zone."""
    texts, clocks, offsets = zip(*map(_parts, cells), strict=True)
    known = {text: _days(text) for text in set(texts)}
    choices = [order] if order else ORDERS
    orders = [o for o in choices if all(o in readings for readings in known.values())]
    if not orders:
        usual = max(choices, key=lambda o: sum(o in readings for readings in known.values()))
        i = next(i for i, text in enumerate(texts) if usual not in known[text])
        fault = f"is not in the order {usual!r}" if known[texts[i]] else "is not a date"
        raise InputError(f"the date on line {lines[i]}, {cells[i][:40]!r}, {fault}")
    days = {o: np.array([known[text][o] for text in texts]) for o in orders}
    times = days[_settled(days, cells, lines)] + clocks
    if len(set(clocks)) > 1:  # Intraday prices must stay in order across a change of clocks.
        times += offsets[int(times.argmin())] - np.array(offsets)
    return np.asarray(times.astype("datetime64[us]"))


def _settled(days: dict[str, NDArray[np.int64]], cells: Sequence[str], lines: Sequence[int]) -> str:
    """Choose among orders that all give valid dates: only if one alone spaces them evenly."""

    def raggedness(values: NDArray[np.int64]) -> float:
        gaps = np.diff(np.unique(values))
        return float(gaps.mean() / np.median(gaps)) if len(gaps) else 1.0

    # Reading two-digit days as years makes every row a year from the last.
    plausible = [
        o for o, x in days.items() if np.mean(np.abs(np.diff(x, append=x[-1])) > 300 * _DAY) < 0.5
    ]
    best, *others = sorted(plausible or days, key=lambda order: raggedness(days[order]))
    others = [order for order in others if not np.array_equal(days[order], days[best])]
    if not others or (raggedness(days[best]) < 2 and raggedness(days[others[0]]) > 10):
        return best
    i = int(np.argmax(days[best] != days[others[0]]))
    choices = " or ".join(
        f"{order!r} for {np.datetime64(int(days[order][i] // _DAY), 'D')}"
        for order in sorted([best, *others])
    )
    raise InputError(
        f"the dates are ambiguous, such as {cells[i]!r} on line {lines[i]}; "
        f"set `date_order` to {choices}"
    )
