"""What a column's heading says about it."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache


def plain(text: str) -> str:
    """Drop case, accents and punctuation, and separate the words of camelCase."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("%", " percent ")
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", "".join(letters)))).lower()


def _pattern(words: str, unspaced: str) -> re.Pattern[str]:
    """Match whole words, or in scripts without spaces, any part of the text."""
    spaced = "|".join(map(plain, words.split()))
    return re.compile(rf"\b({spaced})\b|" + "|".join(map(plain, unspaced.split())))


_CLOSE = _pattern(
    "close closing adjclose closeprice schluss schlusskurs clôture cierre fechamento chiusura slot "
    "slotkoers zamknięcie kapanış slutkurs stängningskurs sluttkurs закрытие закрытия",
    "收盘 收盤 終値 종가",
)
_LAST = _pattern(
    "last último ultima dernier zuletzt letzter laatste ostatnio şimdi settle settlement nav",
    "最新 现价 現価",
)
_PRICE = _pattern(
    "price prices px kurs preis cours prix precio preço prezzo koers cena fiyat цена курс",
    "价格 價格 価格 净值 基準価額 가격",
)
_ADJUSTED = _pattern(
    "adj adjusted adjclose bereinigt bereinigter ajusté ajustée ajustado rettificata rettificato",
    "复权 調整 调整 수정",
)
_OTHER = _pattern(
    "prev previous prior pre yesterday vortag anterior veille open opening high low max min "
    "volume vol turnover shares trades change chg percent pct return returns ratio factor dividend "
    "erster eröffnung hoch tief umsatz volumen ouverture haut bas apertura abertura máximo máxima "
    "mínimo mínima size qty quantity",
    "前收 昨收 前日 开盘 開盤 始値 最高 最低 成交 涨跌 出来高 거래량",
)
_TIME = _pattern(
    "date dates day time datetime timestamp period unix epoch datum zeit uhrzeit data fecha hora "
    "heure tarih дата время",
    "日期 时间 時間 日付 날짜 일자",
)


@lru_cache(maxsize=4096)
def rank(heading: str) -> int:
    """Say how good a price a heading promises: below zero for none, and zero if it is silent."""
    words = plain(heading)
    if _OTHER.search(words) or _TIME.search(words):
        return -1
    level = next((3 - i for i, p in enumerate((_CLOSE, _LAST, _PRICE)) if p.search(words)), 0)
    return level + 4 * bool(_ADJUSTED.search(words))


def is_time(heading: str) -> bool:
    """Whether a heading announces dates or times."""
    return bool(_TIME.search(plain(heading)))


def is_known(heading: str) -> bool:
    """Whether a heading holds any word that tables of prices use."""
    return rank(heading) != 0
