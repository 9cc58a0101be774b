"""Currencies as tables name them: by their codes in ISO 4217, or by signs."""

from __future__ import annotations

import re
from functools import cache

from hestoncore import _core
from hestoncore._base.lazy import imported

#: Many other codes are also words or tickers, as ALL, AMD and BND are, so they need to be
#: announced.
_TRADED = re.compile(
    "AED|ARS|AUD|BRL|CAD|CHF|CLP|CNH|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY|KRW|"
    "MXN|MYR|NOK|NZD|PEN|PHP|PLN|QAR|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|USD|VND|ZAR"
)
CURRENCY_HEADINGS = (
    "currency ccy curr cur currency_code currency_primary local_currency price_currency curcdd "
    "quote_currency trading_currency market_currency crncy währung devise valuta moneda divisa"
)
#: What each sign may stand for, the usual one first.
_SIGNS = {
    **{"$": "USD CAD AUD NZD HKD SGD MXN TWD ARS CLP COP", "¥": "JPY CNY CNH", "￥": "JPY CNY CNH"},
    **{"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "US$": "USD", "C$": "CAD", "CA$": "CAD"},
    **{"A$": "AUD", "AU$": "AUD", "NZ$": "NZD", "HK$": "HKD", "S$": "SGD", "R$": "BRL"},
}


@cache
def _iso_codes() -> set[str]:
    # Metals and units of account have no minor unit, and are assets here.
    return {x.code for x in imported("iso4217").Currency if x.exponent is not None}


def currency_of(text: str, *, is_announced: bool = False) -> str | None:
    """Return a currency's code, or that of its hundredths, if that is all that a text holds."""
    if len(text) != 3 or not text.isascii():
        return None
    code = "GBX" if text == "GBp" else text.upper()
    whole = _core.whole_unit(code)
    return code if _TRADED.fullmatch(whole) or (is_announced and whole in _iso_codes()) else None


def currency_in(text: str, usual: str | None = None) -> str | None:
    """Find a code or a sign in a cell. A sign stands for the `usual` currency if it can."""
    for mark in re.findall(r"[A-Za-z]*[$€£¥￥₹₩]|[A-Za-z]+", text):
        codes = _SIGNS.get(mark.upper(), mark.upper() * ("$" in mark)).split()
        if code := usual if usual in codes else next(iter(codes), None):
            return code
        if code := currency_of(mark, is_announced=mark.isupper()):
            return code
    return None


def pair_in(name: str) -> tuple[str, str] | None:
    """Return what an exchange rate prices and what it is priced in, if the name is a rate's."""
    pair = _core.currencies_of(name) if name.isascii() else ("", "")
    return pair if all(currency_of(x, is_announced=True) for x in pair) else None
