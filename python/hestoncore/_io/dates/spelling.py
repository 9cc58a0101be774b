"""Where the parts of a date stand in its text.

That depends only on the text's shape, which is the text with every digit turned to zero. A column
has few shapes, however long it is.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TypeAlias

from hestoncore._io.headings import plain

ORDERS = "dmy", "mdy", "ymd"
ZEROS = str.maketrans("123456789", "0" * 9)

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
    r"|mittwoch|mo|di|mi|do|fr|sa|so|st|nd|rd|th|de|of|at|uhr|民國|[年月日년월일]"
)
_ZONE = r"(?:\s?(?P<zone>[A-Z][A-Za-z]*/[A-Za-z_/]+|[A-Z]{1,5}))?"
_OFFSET = r"(?:\s?(?P<sign>[-+])(?P<offset_hour>00?):?(?P<offset_minute>00)?)?(?:\s?[(\[].*[)\]])?"
_CLOCKS = (
    re.compile(
        r"(?:^|[T\s,_:]+)(?:(?P<before>上午|下午|오전|오후)\s?)?(?P<hour>00?)[:h](?P<minute>00)"
        r"(?::(?P<second>00)(?:[.,:](?P<fraction>0+))?)?(?!:?0)"
        r"(?:\s?(?P<half>[AaPp])\.?\s?[Mm]\b\.?)?" + _ZONE + _OFFSET + r"(?=$|[\s,])"
    ),
    # After a whole date, a time needs no colons.
    re.compile(
        r"(?:(?<=^0{8})[T\s_-]|(?<=^0{6})[T\s_]|(?<=0[-/.]00[-/.]00)[T\s]|(?<=0[-/.]0{4})\s)"
        r"(?P<hour>00)\.?(?P<minute>00)(?:\.?(?P<second>00)\.?(?P<fraction>0{3,9})?)?"
        + _ZONE
        + _OFFSET
        + "$"
    ),
)
#: The layouts of dates that are all digits, by their length.
_COMPACT = {
    4: {"years": "yyyy"},
    5: {"dmy": "dmmyy", "mdy": "mddyy"},
    6: {"months": "yyyymm", "ymd": "yymmdd", "dmy": "ddmmyy", "mdy": "mmddyy"},
    7: {"dmy": "dmmyyyy", "mdy": "mddyyyy", "ymd": "yyymmdd"},
    8: {"ymd": "yyyymmdd", "dmy": "ddmmyyyy", "mdy": "mmddyyyy"},
    10: {"ymd": "yyyymmddHH"},
    12: {"ymd": "yyyymmddHHMM"},
    14: {"ymd": "yyyymmddHHMMSS"},
}
_LETTERS = {"y": "year", "m": "month", "d": "day", "H": "hour", "M": "minute", "S": "second"}

#: For each field, where its digits stand, or its value if it is spelt in letters.
Fields: TypeAlias = Mapping[str, slice | int]


@dataclass(frozen=True)
class Spelling:
    """How to read the texts of one shape."""

    #: The year, month and day under each order that the shape allows.
    readings: Mapping[str, Fields]
    clock: Fields = field(default_factory=dict)
    #: 0 or 12, on a twelve-hour clock.
    half: int | None = None
    zone: str | None = None
    offset_sign: int = 0


def cleaned(text: str) -> str:
    """Drop what a spreadsheet puts around text, and use ordinary digits and spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u200e", "").replace("\u200f", "")
    return text.strip().lstrip("'=").strip('"')


@lru_cache(maxsize=4096)
def spelling_of(shape: str) -> Spelling:
    """Find the fields of a cleaned shape. One that is no date has no readings."""
    found = None if len(shape) > 80 else _CLOCKS[0].search(shape) or _CLOCKS[1].search(shape)
    if found is None:
        return Spelling({} if len(shape) > 80 else _readings(shape))
    parts = {name: text for name, text in found.groupdict().items() if text}
    clock = {name: slice(*found.span(name)) for name, text in parts.items() if text[0] == "0"}
    half = parts.get("half", "").lower() or parts.get("before")
    rest = shape[: found.start()] + " " * len(found[0]) + shape[found.end() :]
    return Spelling(
        _readings(rest.rstrip()),
        clock,
        None if half is None else 12 * (half in ("p", "下午", "오후")),
        parts.get("zone"),
        {"+": 1, "-": -1}.get(parts.get("sign", ""), 0),
    )


def unspoken(text: str) -> str:
    """Rewrite a time as web pages have it, "April 25, 2024 at 4 PM EDT", in a form that is read."""
    spoken = r" at (\d\d?)(:\d\d)? ?([AP]M)( [A-Z]{2,4})?$"
    return re.sub(spoken, lambda x: f" {x[1]}{x[2] or ':00'} {x[3]}{x[4] or ''}", text)


def is_clock(text: str) -> bool:
    """Whether a text is a time of day alone."""
    return bool(_CLOCKS[0].fullmatch(cleaned(text).translate(ZEROS)))


def _readings(shape: str) -> dict[str, Fields]:
    if set(shape) == {"0"}:
        return {order: _compact(layout) for order, layout in _COMPACT.get(len(shape), {}).items()}
    if period := re.fullmatch(r"(0{4})[- ]?(?:[Mm](00?)|[Qq](0))|[Qq](0)[- /]?(0{4})", shape):
        names = "year", "month", "quarter", "quarter", "year"
        spans = {name: slice(*period.span(i)) for i, name in enumerate(names, 1) if period[i]}
        return dict.fromkeys(ORDERS, spans)
    if re.fullmatch(r"[-+]?0+[.,]0+|.*0,0{1,3}[,.]0.*", shape):
        return {}  # A number, such as 1,234.56.
    tokens = [t for t in re.finditer(r"0+|[^\W\d]+", shape) if not _FILLER.fullmatch(plain(t[0]))]
    named = [plain(token[0]) for token in tokens if token[0][0] != "0"]
    numbers = [slice(*token.span()) for token in tokens if token[0][0] == "0"]
    if len(named) > 1 or not set(named) <= _MONTHS.keys() or len(tokens) not in (2, 3):
        return {}
    readings: dict[str, Fields] = {}
    for order in ORDERS:
        # A name is the month, and three or four digits are the year, whatever the order.
        slots = "ymd" if len(shape[numbers[0]]) > 2 else order
        slots = slots.replace("m", "") if named else slots
        slots = slots.replace("d", "") if len(tokens) == 2 else slots
        spans = {_LETTERS[letter]: span for letter, span in zip(slots, numbers, strict=True)}
        digits = {name: len(shape[span]) for name, span in spans.items()}
        # "Mar 15" is as likely a day as a year, but spreadsheets write months as "Mar-15".
        short_year = len(tokens) == 3 or (bool(named) and "-" in shape)
        if (
            digits.pop("year") in ((2, 3, 4) if short_year else (4,))
            and max(digits.values(), default=0) <= 2
        ):
            readings[order] = {**spans, **({"month": _MONTHS[named[0]]} if named else {})}
    return readings


def _compact(layout: str) -> Fields:
    return {_LETTERS[x]: slice(layout.index(x), layout.rindex(x) + 1) for x in set(layout)}
