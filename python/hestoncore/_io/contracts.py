"""One grammar for the symbols and descriptions of options and futures."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from hestoncore._base.errors import DataWarning, InputError, warn
from hestoncore._base.lazy import pd
from hestoncore._base.words import first_few
from hestoncore._io.dates.column import read_dates
from hestoncore._io.headings import plain

#: The roots of options that are written on another name.
UNDERLYINGS = {"SPXW": "SPX", "SPXPM": "SPX", "NDXP": "NDX", "RUTW": "RUT", "VIXW": "VIX"}
#: The headings of an option's terms, in positions and in chains.
TERM_HEADINGS = {
    "right": "right put/call call/put p/c c/p cp_flag option_type option_right opt_type optn_tp",
    "strike": "strike strike_price exercise_price strk_pric",
    "expiry": "expiry expiry_date expiration expiration_date exp exp_date exdate "
    "expire_date expiry_dt xpry_dt expires maturity "
    "maturity_date last_trade_date_or_contract_month delivery delivery_month contract_month "
    "verfall verfalltag",
}
#: In a listed option on shares or an index. India's and coins' symbols do not imply that.
_SHARES = 100.0

_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
_MONTH = rf"(?:{_MONTHS.replace(' ', '|')})(?:R?UARY|CH|IL|E|Y|UST|T|T?EMBER|OBER)?(?![A-Z])"
_DAY, _YEAR, _NUMBER = r"[0-3]?\d", r"(?:20\d\d|\d\d)", r"\d*\.?\d+"
_CODE = "[FGHJKMNQUVXZ]"
#: Options without spaces. Each has a root and an expiry, and then a right and a strike.
_CODED = tuple(
    re.compile(rf"(?P<root>[\w^&./]+?){expiry}{terms}")
    for expiry, terms in (
        (r" *(?P<ymd>\d{6})", rf"(?P<right>[CP])(?P<strike>{_NUMBER})"),
        (rf"(?P<text>{_DAY}[A-Z]{{3}}\d\d)", rf"(?P<right>[CP])(?P<strike>{_NUMBER})"),
        (rf"(?P<text>{_DAY}[A-Z]{{3}}\d\d)", r"(?P<strike>[1-9][\d.]{2,})(?P<right>[CP]E?)"),
        (r"(?P<ym>\d\d[A-Z]{3})", rf"(?P<strike>{_NUMBER})(?P<right>[CP]E)"),
        (r"(?P<ymd>\d\d[1-9OND]\d\d)", rf"(?P<strike>{_NUMBER})(?P<right>[CP]E)"),
    )
)
_WHOLE_DATES = (
    r"20\d\d[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]" + _YEAR + r"|(?:20)?\d\d[01]\d[0-3]\d",
    rf"{_DAY}[- ]?{_MONTH}[- ]?'?{_YEAR}",
    rf"{_MONTH}\.?[- ]?{_DAY}(?:ST|ND|RD|TH)?(?:,? ?'|,? |-){_YEAR}",
)
_PARTIAL_DATES = rf"{_MONTH}[- ]?'?(?:20\d\d|\d\d?)", rf"{_DAY} ?{_MONTH}", r"\d\d?/\d\d?"
_RIGHTS = r"(?<![A-Z&])(CALL|PUT)S?(?![A-Z&])", r"(?<![A-Z&])([CP]E?)(?![A-Z&])"
_FUTURE = re.compile(
    rf"/(\w+?)(?:{_CODE}\d\d?)?|(\w+)=F|(\w+?)\d!|(\w{{1,3}}?)\d COMDTY|"
    rf"(\w{{1,3}}){_CODE}(?:(?:20)?(?:1[5-9]|2\d)(?:\.\w+)?|\d\d? (?:INDEX|COMDTY|CURNCY))|"
    rf"([A-Z&]+?) ?(?:\d\d)?[A-Z]{{3}} ?(?:\d\d)? ?FUT|"
    rf"(\w+)[ -](?:{_DAY})?{_MONTH} ?(?:{_DAY})?'?{_YEAR}(?: @\w+)?"
)
#: With one digit for the year, a future's symbol is like a share's in Frankfurt or São Paulo.
_SHORT_FUTURE = re.compile(rf"([A-Z\d][A-Z]?|M[A-Z]{{2}}|RTY){_CODE}\d")


class Contract(NamedTuple):
    """An option. `expiry_dates` reads its expiry."""

    root: str
    kind: str
    strike: float
    expiry: str
    multiplier: float | None


def right_of(text: str) -> str | None:
    """Return "call" or "put", if a cell is just that."""
    found = re.fullmatch(r"(?:\w+ )?(call|put)s?(?: options?)?|([cp])e?", plain(text))
    return found and {"c": "call", "p": "put"}[(found[1] or found[2])[0]]


def future_root(text: str, *, is_future: bool = False) -> str | None:
    """Return the root of a future's symbol. A doubtful one counts only if it `is_future`."""
    found = _FUTURE.fullmatch(text.upper()) or (is_future and _SHORT_FUTURE.fullmatch(text))
    return next(filter(None, found.groups())) if found else None


@lru_cache(maxsize=65_536)
def option_readings(text: str) -> tuple[Contract, ...]:
    """List the options that a symbol or a description may be, the likeliest first."""
    text = text.upper().strip()
    if len(text) > 120 or not re.search(r"\d", text):
        return ()
    market, text = re.fullmatch(r"(?s)([A-Z]+:|(?:US|HK)\.|[-+.]|)(.*)", text).groups()  # type: ignore[union-attr]
    found = list(_coded(text, in_thousandths=market[1:].endswith(".")))
    return tuple(found or _worded(text, _WHOLE_DATES) or _worded(text, _PARTIAL_DATES))


def _contract(root: str, right: str, strike: float, expiry: str, is_listed: bool) -> Contract:
    has_shares = is_listed and right[1:] != "E" and not future_root(root, is_future=True)
    kind = "call" if right[0] == "C" else "put"
    return Contract(root, kind, strike, expiry, _SHARES if has_shares else None)


def _coded(text: str, in_thousandths: bool) -> Iterator[Contract]:
    for found in filter(None, (pattern.fullmatch(text) for pattern in _CODED)):
        own, root, digits = found.groupdict(), found["root"], found["strike"]
        if ymd := own.get("ymd"):
            ymd = ymd[4:] + ymd[:4] if root.endswith("_") else ymd  # AAPL_062124C190
            month = "0123456789OND".index(ymd[2]) if len(ymd) == 5 else int(ymd[2:4])
            expiry = f"20{ymd[:2]}-{month:02}-{ymd[-2:]}"
        else:
            expiry = own.get("text") or f"{own['ym'][2:]}20{own['ym'][:2]}"
        if not (ymd or re.search(_MONTH, expiry)):
            continue
        scales = (1000, 1) if in_thousandths else (1, 1000)
        for scale in (1000,) if len(digits) == 8 else scales[: 1 + digits.isdecimal()]:
            yield _contract(root.rstrip("_"), found["right"], float(digits) / scale, expiry, True)


def _worded(text: str, dates: Iterable[str]) -> list[Contract]:
    """Take the root first, and then the expiry, the right and the strike in any order."""
    # A ticker may be in brackets, and the right may stand before it. Other brackets hold sizes.
    text = re.sub(r"^(CALL|PUT|[CP](?= \D{1,6} ))S? \(?([^ )]+)\)?(.*)", r"\2\3 \1", text)
    text = re.sub(r"(?: \d+)? \([^)]*\)|(?<=\d),(?=\d{3}\b)", "", text)
    root, mark, rest = [*re.split(r"(\s|-(?=\d|USD))", text, maxsplit=1), "", ""][:3]
    found = []
    for date in (x for own in dates for x in re.finditer(rf"(?<![\d$.])(?:{own})(?![\d.])", rest)):
        left = f"{rest[: date.start()]} | {rest[date.end() :]}"
        if right := next(filter(None, (re.search(x, left) for x in _RIGHTS)), None):
            strikes = (
                re.findall(rf"\$ ?({_NUMBER})", left)
                or re.findall(rf"({_NUMBER})[ -]?$", left[: right.start()])
                or re.findall(rf"^ ?({_NUMBER})", left[right.end() :])
                or re.findall(rf"(?<![A-Z\d])({_NUMBER})", left)
            )
            if len(strikes) == 1:
                found.append(_contract(root, right[1], float(strikes[0]), date[0], mark != "-"))
    return found


def expiry_dates(
    texts: Iterable[str], order: str | None, today: pd.Timestamp | None
) -> dict[str, pd.Timestamp]:
    """Read expiries with one order of day and month, and warn of what they leave open.

    A text that is no date is left out.
    """
    texts, today = list(dict.fromkeys(texts)), today or pd.Timestamp.today()
    whole = {x: _completed(x.upper(), order, today) for x in texts}
    if partial := [repr(x) for x, (_, is_whole) in whole.items() if not is_whole]:
        warn(
            f"the expiry {first_few(partial)} lacks a day or a year; took a month's third Friday, "
            "and a day's next year to come; give whole dates if that is wrong",
            DataWarning,
        )
    readings = {
        k: {x: date for x, (text, _) in whole.items() if (date := _date(text, k)) is not None}
        for k in ([order] if order else ["mdy", "dmy"])
    }
    # An order that gives every expiry a date, and none on a weekend, is shown by the texts.
    merits = {k: (len(x), all(d.day_of_week < 5 for d in x.values())) for k, x in readings.items()}
    first, *others = (readings[k] for k in merits if merits[k] == max(merits.values()))
    for text in [x for other in others for x in first if first[x] != other.get(x)][:1]:
        warn(
            f"the expiry {text!r} is ambiguous; took {first[text]:%F}, or set `date_order`",
            DataWarning,
        )
    return first


def _completed(text: str, order: str | None, today: pd.Timestamp) -> tuple[str, bool]:
    """Give a date its century, and say whether it had its day and its year."""
    if month := re.fullmatch(rf"({_MONTH})(?:[- ]?(20\d\d)|(?:-| ?'|)([2-9]\d))", text):
        text = f"{month[2] or '20' + month[3]}{_MONTHS.index(text[:3]) // 4 + 1:02}"
    if month := re.fullmatch(r"(20\d\d)-?(0[1-9]|1[012])", text):
        friday = pd.Timestamp(f"{month[1]}-{month[2]}-14") + pd.offsets.Week(weekday=4)
        return f"{friday:%F}", False
    if re.fullmatch(rf"{_MONTH} ?\d\d?|\d\d?[ -]?{_MONTH}|\d\d?/\d\d?", text):
        date = _date(f"{text} {today.year}", order or "mdy")
        return f"{text} {today.year + (date is not None and date < today.normalize())}", False
    if re.fullmatch(r"\d{6}", text) or (order == "ymd" and re.match(r"\d\d\W\d", text)):
        return f"20{text}", True
    return re.sub(r"^(\d\d?\W?\w+?|[A-Z]+\W*\d\d?[A-Z]*)\W*(?<!\d)(\d\d)$", r"\1 20\2", text), True


def _date(text: str, order: str) -> pd.Timestamp | None:
    try:
        return read_dates([text], str, "ymd" if re.match(r"20\d{6}", text) else order)[0]
    except (InputError, IndexError):
        return None
