"""What a position's texts say: its side, its currency, and the kind of contract."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import pd
from hestoncore._io import headings

_SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}
_SIDE = rf"^({'|'.join(_SIDES)})(?: (?:short|long|to \w+|stock|equity|position|sale|put|call))?$"
_FLAGS = dict.fromkeys(["y", "yes", "true", "1", "x"], 1) | dict.fromkeys(
    ["n", "no", "false", "0"], -1
)
#: A heading over some rows that gives their side or their kind.
SECTION = r"(?i)^(?:(long|short)s?\b[ \w]{0,12}|(?:\w+ )?(option|future|put|call)s(?: contracts)?)$"
#: Unless a column says otherwise, for an option that is named by its symbol.
SHARES_IN_AN_OPTION = 100
_SIGNS = {"$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY", "￥": "JPY", "₹": "INR", "₩": "KRW"}
#: An option's symbol as the OCC writes it or shorter, and as words: SPY 06/21/2024 500.00 P.
_SYMBOLS = (
    r"(?i)^[-.]?(?:O:)?(?P<asset>[A-Z][A-Z\d./]*?) *"
    r"(?P<expiry>\d{6})(?P<kind>[CP])(?P<strike>[\d.]+)$",
    r"(?i)^(?P<asset>\S+) +(?P<expiry>.*\d.*?) +\$?(?P<strike>[\d.]+) *(?P<kind>[CP])(?:all|ut)?$",
)
_RIGHT = r"^(call|put)s?(?: options?)?$|^(call|put) .*\d|\d.* (call|put)$|\d ([cp])$|"
_RIGHT += r"\d\d \d+ ([cp])\d"
#: The headings of an option's further terms.
OPTION_TERMS = {
    "implied": r"^impl|^iv\b|^vol(atility)?$",
    "interest": r"^(interest( rate)?|risk ?free( rate)?)$",
    "dividend": r"^div(idend)?s?( yield)?$",
}
_TERM = "term|period|duration|horizon|maturity|rating|recommend"
_KINDS = {
    "option": r"(\w+ )*(options?|opt|fop|warrants?)( and \w+)*",
    "future": r"(\w+ )?(futures?|fut)",
    "cash": r"(\w{3} )?cash\b.*|.*\b(cash|sweep)|.*money market.*|pending activity",
}


def sides(texts: pd.DataFrame, fields: dict[Any, str]) -> tuple[pd.Series[Any], list[Any]]:
    """Return each row's sign, or NaN, and the column that holds them."""
    for j, cells in texts.items():
        words, field = cells.map(headings.plain), headings.plain(fields[j])
        found = words.str.extract(_SIDE)[0].map(_SIDES)
        is_flag = re.fullmatch("(?:is ?)?(long|short)(?: sale| flag| ind\\w*)?", field)
        if is_flag and words.isin([*_FLAGS, ""]).all():
            return _SIDES[is_flag[1]] * words.map(_FLAGS), [j]
        if re.search(r"\bside|side\b|direction|long ?short|^l s$|^sign$", field):
            found = found.fillna(cells.map({"1": 1, "+1": 1, "-1": -1}))
            for line in words.index[(words != "") & found.isna()][:1]:
                raise InputError(f"the side on line {line} must be long or short")
            return found, [j]
        # Short is also a kind of account beside margin, but a holding period is no side.
        is_spelt = (words.str.len() > 1) & found.notna()
        is_whole = (found.notna() | words.isin(["", "cash", "margin"])).all()
        if (
            is_whole
            and (is_spelt.any() or {"l", "s"} <= set(words))
            and not re.search(_TERM, field)
        ):
            return found, [j]
    return pd.Series(np.nan, texts.index), []


def under_headings(texts: pd.DataFrame) -> pd.DataFrame:
    """Give rows the side and the kind from headings such as "Short positions" and "Options"."""
    is_alone = (texts != "").sum(axis=1) == 1
    found = texts.sum(axis=1).where(is_alone, "").str.lower().str.extract(SECTION)
    return pd.DataFrame(
        {
            "is_heading": found.notna().any(axis=1),
            "side": found[0].map(_SIDES).ffill(),
            "kind": found[1].groupby(is_alone.cumsum()).ffill(),
        }
    )


def currencies(
    texts: pd.DataFrame, fields: dict[Any, str], sizes: Any, heading: str | None
) -> tuple[pd.Series[Any], list[Any]]:
    """Take them from a column of codes, or else from the sizes' signs, or their heading."""
    for j, cells in texts.items():
        codes = cells.map(headings.currency_of)
        is_headed = re.search("currenc|ccy|wahrung|devise|valuta", headings.plain(fields[j]))
        are_codes = 2 * codes.count() > (cells != "").sum()
        if are_codes or (is_headed and cells.str.fullmatch("[A-Za-z]{3}").any()):
            return cells.map(lambda x: _currency_in(x) or x.upper() or None), [j]

    cells = pd.Series("", texts.index) if sizes is None else sizes
    return cells.map(lambda cell: _currency_in(cell) or _currency_in(heading or "")), []


def _currency_in(text: str) -> str | None:
    marks = re.findall(r"[A-Za-z]*[$€£¥￥₹₩]|[A-Za-z]+", text.replace("US$", "$"))
    codes = (
        _SIGNS.get(x) or headings.currency_of(x) or (x.upper() if "$" in x else None) for x in marks
    )
    return next(filter(None, codes), None)


def filled(words: pd.Series[Any], others: pd.Series[Any]) -> pd.Series[Any]:
    """Fill gaps from the same rows of `others`. pandas 2's `fillna` warns if all stay gaps."""
    return pd.Series(np.where(words.isna(), others, words), words.index, dtype=object)


def kinds(words: pd.DataFrame, fields: dict[Any, str], names: pd.Series[str]) -> pd.Series[Any]:
    """Say "call", "put", "option", "future" or "cash" where some cell does, and else NaN."""
    found: pd.Series[Any] = pd.Series(np.nan, words.index, dtype=object)
    # Cash and margin are kinds of account too.
    told = {
        j: x
        for j, x in words.items()
        if re.search("(?i)class|kind|asset", fields[j]) or set(x) - {"cash", "margin", "short", ""}
    }
    for j, cells in told.items():
        is_right = re.search(
            "right|put|call|option|type|kind|^[cp] ?[cp]", headings.plain(fields[j])
        )
        rights = cells.str.extract(_RIGHT + "|^([cp])$" * bool(is_right)).fillna("").sum(axis=1)
        found = filled(found, rights.str[:1].map({"c": "call", "p": "put"}))
    for kind, pattern in _KINDS.items():
        for cells in (*told.values(), names.map(headings.plain)):
            found = found.mask(found.isna() & cells.str.fullmatch(pattern), kind)
    return found


def option_symbols(names: pd.Series[str]) -> pd.DataFrame:
    """Read the asset, expiry, kind and strike of each name that is an option's, and else NaN."""
    coded, worded = (names.str.extract(pattern) for pattern in _SYMBOLS)
    found = coded.fillna(worded)
    strikes = pd.to_numeric(found["strike"], errors="coerce")
    dates = pd.to_datetime(coded["expiry"], format="%y%m%d", errors="coerce")
    return found.assign(
        expiry=dates.fillna(pd.to_datetime(worded["expiry"], format="mixed", errors="coerce")),
        kind=found["kind"].map({"C": "call", "c": "call", "P": "put", "p": "put"}),
        strike=strikes.mask(coded["strike"].str.len() == 8, strikes / 1000),
    )
