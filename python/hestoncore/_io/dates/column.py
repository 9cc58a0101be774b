"""Reading a column of dates, with one order of day, month and year for all of it."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._io.dates.spelling import ORDERS, ZEROS, Fields, Spelling, cleaned, spelling_of
from hestoncore._io.dates.zones import AMBIGUOUS, HOUR, offsets_in, zoned

#: Microseconds since 1970.
Times: TypeAlias = NDArray[np.int64]
#: Says where a row is, such as "on line 7".
Where: TypeAlias = Callable[[int], str]

DAY = 24 * HOUR
_NONE = np.iinfo(np.int64).min
_FIRST_YEAR, _LAST_YEAR = 1700, 2250
_NUMBER = re.compile(r"-?0+([.,]0+)?([eE]\+?0+)?")


def shapes_of(texts: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """Yield each shape, and what selects the texts that have it."""
    shapes = "\0".join(texts).translate(ZEROS).split("\0")
    if len(shapes) != len(texts):
        shapes = [text.translate(ZEROS) for text in texts]
    if shapes and shapes.count(shapes[0]) == len(shapes):
        yield shapes[0], slice(None)
        return
    codes, distinct = pd.factorize(np.array(shapes, dtype=object))
    order = np.argsort(codes, kind="stable")
    yield from zip(
        distinct, np.split(order, np.flatnonzero(np.diff(codes[order])) + 1), strict=False
    )


@lru_cache(maxsize=4096)
def is_date(text: str, *, bare: bool = False) -> bool:
    """Whether a text is a date in some order. Plain numbers count only if `bare`."""
    if re.search("[;|\t]", text[:8]):  # Pieces of cells, from a wrong separator.
        return False
    text = cleaned(text)
    shape = text.translate(ZEROS)
    if _NUMBER.fullmatch(shape):
        if not bare:
            return False
        if 1e4 <= (size := abs(float(text.replace(",", ".")))) < 8e4 or 1e7 <= size < 5e18:
            return True
    elif re.fullmatch(r"0{1,3}( 000)+([.,]0+)?", shape):
        return False

    def possible(fields: Fields) -> bool:
        value = {k: x if isinstance(x, int) else int(text[x]) for k, x in fields.items()}
        return bool(
            _valid(
                _full_year(value["year"], _width(fields["year"])),
                _month(value),
                value.get("day", 1),
            )
        )

    return any(map(possible, spelling_of(shape).readings.values()))


def read_dates(texts: Sequence[str], where: Where, order: str | None = None) -> pd.DatetimeIndex:
    """Read every text, or name the first that is no date. Times keep any zone that they state."""
    joined = "\0".join(texts)
    if not joined.isascii() or re.search(r"""['="]""", joined[:10_000]):
        texts = [cleaned(text) for text in texts]
    if re.fullmatch(r"(\d{6}|\d{8,14})\.0", texts[0]):  # Digits that were saved as floats.
        texts = [text.removesuffix(".0") for text in texts]
    count, groups = len(texts), list(shapes_of(texts))
    readings: dict[str, Times] = {}
    clocks, offsets = np.zeros(count, np.int64), np.full(count, _NONE)
    # Three digits count years in Taiwan's calendar, and then so do two.
    years = (x.get("year") for shape, _ in groups for x in spelling_of(shape).readings.values())
    taiwan = all(shape.strip("0") for shape, _ in groups) and any(_width(x) == 3 for x in years)
    zones: dict[str, NDArray[np.bool_]] = {}
    for shape, rows in groups:
        spelling = spelling_of(shape)
        if not spelling.readings:
            continue
        own = texts if isinstance(rows, slice) else [texts[i] for i in rows]
        digits = np.frombuffer("".join(own).encode("ascii", "replace"), np.uint8).reshape(
            len(own), -1
        )
        clocks[rows], sound, offsets[rows] = _clock(digits, spelling)
        days = {repr(x): x for x in spelling.readings.values()}
        read = {key: np.where(sound, _days(digits, x, taiwan), _NONE) for key, x in days.items()}
        for name, fields in spelling.readings.items():
            readings.setdefault(name, np.full(count, _NONE))[rows] = read[repr(fields)]
        if spelling.zone and not spelling.offset_sign:
            zones.setdefault(spelling.zone, np.zeros(count, bool))[rows] = True

    fitting = {name: x for name, x in readings.items() if (x != _NONE).all()}
    if all(_NUMBER.fullmatch(shape) for shape, _ in groups):
        serials = all(len(shape.partition(".")[0]) == 5 for shape, _ in groups)
        if (not fitting or (serials and not order)) and (
            counted := _counted(texts, readings)
        ) is not None:
            return pd.DatetimeIndex(counted.astype("datetime64[us]"))
    if order is not None:
        fitting = {
            name: x
            for name, x in fitting.items()
            if name == order or (name not in ORDERS and order not in fitting)
        }
    if not fitting:
        raise _first_fault(texts, where, readings, order)
    whole = next((name for name in fitting if name not in ORDERS), None)
    times = fitting[whole or _settled(fitting, texts, where)] + clocks
    return _in_zone(times, clocks, offsets, zones, texts, where)


def _width(span: slice | int | None) -> int:
    return span.stop - span.start if isinstance(span, slice) else 0


def _values(digits: NDArray[np.uint8], fields: Fields) -> dict[str, Any]:
    def value(span: slice) -> Any:
        total = np.zeros(len(digits), np.int64)
        for place in range(span.start, span.stop):
            total = 10 * total + (digits[:, place] - 48)
        return total

    return {name: x if isinstance(x, int) else value(x) for name, x in fields.items()}


def _full_year(year: Any, digits: int, taiwan: bool = False) -> Any:
    if digits == 3 or (taiwan and digits == 2):
        return (year + 1911) * (year < 150)
    if digits == 2:
        return year + 2000 - 100 * (2000 + year > datetime.date.today().year + 1)
    return year - 543 * ((year > 2450) & (year < 2650))  # Thailand counts in the Buddhist era.


def _month(value: dict[str, Any]) -> Any:
    return 3 * value["quarter"] - 2 if "quarter" in value else value.get("month", 1)


def _valid(year: Any, month: Any, day: Any) -> Any:
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    length = 30 + (month + month // 8) % 2 - (month == 2) * (2 - leap)
    return (
        (year >= _FIRST_YEAR)
        & (year <= _LAST_YEAR)
        & (month >= 1)
        & (month <= 12)
        & (day >= 1)
        & (day <= length)
    )


def _time_of_day(value: dict[str, Any], half: int | None) -> tuple[Any, Any]:
    """Return it, and whether it is possible."""
    hour, minute, second = (value.get(name, 0) for name in ("hour", "minute", "second"))
    possible = (hour <= (24 if half is None else 12)) & (minute < 60) & (second <= 60)
    hour = hour if half is None else hour % 12 + half
    return ((hour * 60 + minute) * 60 + second) * 1_000_000, possible


def _days(digits: NDArray[np.uint8], fields: Fields, taiwan: bool) -> Times:
    value = _values(digits, fields)
    year = _full_year(value["year"], _width(fields["year"]), taiwan)
    month = _month(value)
    day = value.get("day", 1)
    first = (12 * (year - 1970) + month - 1).astype("datetime64[M]").astype("datetime64[D]")
    clock, possible = _time_of_day(value, None)
    return np.where(
        _valid(year, month, day) & possible, (first.astype(np.int64) + day - 1) * DAY + clock, _NONE
    )


def _clock(digits: NDArray[np.uint8], spelling: Spelling) -> tuple[Any, Any, Any]:
    """Return the time of day, whether it is possible, and the offset from UTC."""
    value = _values(digits, spelling.clock)
    clock, possible = _time_of_day(value, spelling.half)
    if "fraction" in value:
        clock = clock + np.rint(
            value["fraction"] * 10.0 ** (6 - _width(spelling.clock["fraction"]))
        ).astype(np.int64)
    if not spelling.offset_sign:
        return clock, possible, _NONE
    minutes = 60 * value["offset_hour"] + value.get("offset_minute", 0)
    return clock, possible, spelling.offset_sign * minutes * 60_000_000


def _counted(texts: Sequence[str], readings: dict[str, Times]) -> Any:
    """Read years with a fraction, a spreadsheet's days, or seconds to nanoseconds since 1970."""
    counts: NDArray[np.float64] = np.array(
        "\0".join(texts).replace(",", ".").split("\0"), dtype=float
    )
    low, high, size = counts.min(), counts.max(), np.abs(counts).max()
    if low >= _FIRST_YEAR and high <= _LAST_YEAR:
        return np.rint((counts - 1970) * 365.2425 * 86_400).astype(np.int64) * 1_000_000
    if 10_000 <= high < 80_000 and low > 0:
        return np.rint((counts - 25_569) * 86_400).astype(np.int64) * 1_000_000
    # Nearly all valid as digits of a date, they are that with a misprint.
    if any(np.mean(x != _NONE) > 0.8 for x in readings.values()) or not 1e7 <= size < 5e18:
        return None
    # A file may change its unit midway, far from 1970.
    sizes = np.abs(counts) if low > 1e8 else size
    return np.rint(
        counts * 1e6 / 1000.0 ** np.ceil(np.log10(np.maximum(sizes / 5e9, 1)) / 3)
    ).astype(np.int64)


def _first_fault(
    texts: Sequence[str], where: Where, readings: dict[str, Times], order: str | None
) -> InputError:
    none = np.full(len(texts), _NONE)
    usual = order or max(readings, key=lambda name: (readings[name] != _NONE).sum(), default="")
    i = int(np.argmax(readings.get(usual, none) == _NONE))
    otherwise = any(readings.get(name, none)[i] != _NONE for name in ORDERS)
    fault = f"is not in the order {usual!r}" if otherwise else "is not a date"
    return InputError(f"the date {where(i)}, {texts[i][:40]!r}, {fault}")


def _in_zone(
    times: Times,
    clocks: Times,
    offsets: Times,
    zones: dict[str, NDArray[np.bool_]],
    texts: Sequence[str],
    where: Where,
) -> pd.DatetimeIndex:
    """Daily prices keep their dates alone across a change of clocks."""
    for zone, rows in zones.items():
        if (found := offsets_in(zone, times[rows])) is not None:
            offsets[rows] = found
    unknown = offsets == _NONE
    is_vague = len(zones) <= 1 and (unknown.all() or bool(zones.keys() & AMBIGUOUS))
    if is_vague or (np.ptp(clocks) == 0 and offsets.min() != offsets.max()):
        return pd.DatetimeIndex(times.astype("datetime64[us]"))
    if unknown.any():
        i = int(unknown.argmax())
        raise InputError(
            f"the dates are in several time zones, and that of {texts[i][:40]!r} {where(i)} is not "
            "known; write them with offsets such as +01:00"
        )
    return zoned(times, offsets)


def _settled(days: dict[str, Times], texts: Sequence[str], where: Where) -> str:
    """Choose among orders that all give valid dates: only if one alone spaces them evenly."""
    first, *rest = days
    if all(np.array_equal(days[first], days[order]) for order in rest):
        return first

    def raggedness(values: Times) -> float:
        gaps = np.diff(np.unique(values))
        return float(gaps.mean() / np.median(gaps)) if len(gaps) else 1.0

    # Reading two-digit days as years makes every row a year from the last.
    plausible = [
        o for o, x in days.items() if np.mean(np.abs(np.diff(x, append=x[-1])) > 300 * DAY) < 0.5
    ]
    best, *others = sorted(plausible or days, key=lambda order: raggedness(days[order]))
    others = [order for order in others if not np.array_equal(days[order], days[best])]
    if not others or (raggedness(days[best]) < 2 and raggedness(days[others[0]]) > 10):
        return best
    i = int(np.argmax(days[best] != days[others[0]]))
    choices = " or ".join(
        f"{order!r} for {np.datetime64(int(days[order][i] // DAY), 'D')}"
        for order in sorted([best, *others])
    )
    raise InputError(
        f"the dates are ambiguous, such as {texts[i]!r} {where(i)}; set `date_order` to {choices}"
    )
