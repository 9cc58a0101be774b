"""What a column's heading says about it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import pairwise

from hestoncore._io.currencies import currency_of


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Drop case, accents and punctuation, and separate the words of camelCase."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("%", " percent ")
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", "".join(letters)))).lower()


#: The words of each pattern, by what they announce.
WORDS: dict[str, list[str]] = {}


def _pattern(role: str, words: str, unspaced: str) -> re.Pattern[str]:
    """Match whole words, or in scripts without spaces, any part of the text."""
    WORDS[role] = f"{words} {unspaced}".split()
    spaced = "|".join(map(plain, words.split()))
    return re.compile(rf"\b({spaced})\b|" + "|".join(map(plain, unspaced.split())))


_CLOSE = _pattern(
    "close",
    "close closing adjclose closeprice schluss schlusskurs clôture cierre fechamento chiusura slot "
    "slotkoers zamknięcie kapanış slutkurs stängningskurs sluttkurs закрытие закрытия cls clsprc "
    "clspric closeadj adjprcwd adjprcnd dlyclose prccd prccm preult",
    "收盘 收盤 終値 종가",
)
_LAST = _pattern(
    "last",
    "last último ultima dernier zuletzt letzter laatste ostatnio şimdi settle settlement nav ltp "
    "trdprc",
    "最新 现价 現価",
)
_PRICE = _pattern(
    "price",
    "price prices px kurs preis cours prix precio preço prezzo koers cena fiyat цена курс prc "
    "dlyprc mthprc spindx obs_value",
    "价格 價格 価格 净值 基準価額 가격",
)
_ADJUSTED = _pattern(
    "adjusted",
    "adj adjusted adjclose adjopen adjhigh adjlow closeadj adjprcwd bereinigt bereinigter ajusté "
    "ajustée ajustado rettificata rettificato",
    "复权 調整 调整 수정",
)
#: The other columns of a bar.
_BAR = {
    "open": _pattern(
        "open",
        "open opening adjopen erster eröffnung eröffnungskurs ouverture ouv apertura abertura "
        "otwarcie açılış откр открытие открытия openprc opnprc opn prcod dlyopen",
        "开盘 開盤 始値 시가",
    ),
    "high": _pattern(
        "high",
        "high adjhigh max hoch höchstkurs tageshoch haut máximo máxima massimo hoog najwyższy "
        "yüksek макс максимум askhi hiprc hgh prchd prchm dlyhigh",
        "最高 高値 고가",
    ),
    "low": _pattern(
        "low",
        "low adjlow min tief tiefstkurs tagestief bas mínimo mínima laag najniższy düşük мин "
        "минимум bidlo loprc lw prcld prclm dlylow",
        "最低 安値 저가",
    ),
    "rv": re.compile(r"^(rv ?\d*|reali[sz]ed var(iance)?)$"),
    "implied": re.compile("^implied$"),
}
#: These may stand in a price's heading, as may figures and a currency.
_QUALIFIERS = _pattern(
    "qualifier",
    "bid ask mid spot daily official market traded trade index unadjusted unadjustedclose raw "
    "split splits for and of in de di du mth dly",
    "价 價 前 后 後 指数 单位 元 円",
)
_RETURN = _pattern(
    "return",
    "return returns ret retx rets dlyret mthret vwretd ewretd sprtrn logret logreturn change chg "
    "pct percent rendite rendement retorno",
    "收益率 涨跌幅",
)
_OTHER = _pattern(
    "no price",
    "prev prvs previous prior pre yesterday vortag anterior veille volume vol turnover shares "
    "trades ratio factor dividend umsatz volumen size qty quantity shrout cshoc cshtrd cfacpr "
    "cfacshr ajexdi ajexm trfd 52 52w week weeks",
    "前收 昨收 前日 成交 涨跌 出来高 거래량",
)
#: These announce dates. The wider pattern below also has words for a count of steps.
_DATE = _pattern(
    "date",
    "date dates datetime timestamp datum data fecha tarih дата datadate tradedate caldt dlycaldt "
    "mthcaldt trddt yyyymmdd yyyymm",
    "日期 日付 날짜 일자",
)
_TIME = _pattern(
    "time", "day time period unix epoch zeit uhrzeit hora heure время year month dt ts", "时间 時間"
)
#: A company keeps these when its ticker changes.
_PERMANENT = _pattern("permanent name", "permno gvkey isin figi", "isin")
_TICKER = _pattern(
    "ticker",
    "ticker tickers symbol symbols sym symb tic code secid stkcd ric cusip asset instrument "
    "security stock name pair",
    "代码 代碼 コード 종목",
)
#: A price is divided by these to undo splits.
_SPLIT_FACTOR = re.compile(r"cfacpr|ajexdi|ajexm|(dly|mth) ?cum ?fac ?pr")
#: CRSP marks the middle of bid and ask with a minus sign.
_SIGNED = re.compile(r"prc|askhi|bidlo|openprc")
_LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume", "t": "time"}


def spelt_out(names: Sequence[str]) -> list[str]:
    """Expand the one-letter headings of a bar, such as "c" or "mid.c". Alone, "C" is a ticker."""
    words = [plain(name).rpartition(" ") for name in names]
    letters = {last for _, _, last in words}
    if not ({"h", "l", "c"} <= letters or ({"t", "c"} <= set(names) and letters <= set(_LETTERS))):
        return list(names)
    expanded = [f"{rest} {_LETTERS[x]}".strip() if x in _LETTERS else "" for rest, _, x in words]
    return [
        "ticker" if name == "T" and "t" in names else full or name
        for name, full in zip(names, expanded, strict=True)
    ]


@lru_cache(maxsize=4096)
def rank(heading: str) -> int:
    """Say how good a price a heading announces: below zero for none, and zero if it is silent."""
    words = plain(heading)
    words = re.sub("^unadjusted(?=\\w)", "unadjusted ", words)
    if any(p.search(words) for p in (_OTHER, _RETURN, *_BAR.values())) or is_time(heading):
        return -1
    level = next((3 - i for i, p in enumerate((_CLOSE, _LAST, _PRICE)) if p.search(words)), 0)
    return level + 4 * is_adjusted(heading)


def is_whole(heading: str, shared: Collection[str] = ()) -> bool:
    """Whether all of a heading speaks of a price. `shared` words, such as a ticker, are no part."""
    words = " ".join(x for x in plain(heading).split() if x not in shared and not currency_of(x))
    for pattern in (*_BAR.values(), _CLOSE, _LAST, _PRICE, _ADJUSTED, _QUALIFIERS):
        words = pattern.sub("", words)
    return not words.strip(" 0123456789")


def bar_role(heading: str, close: str) -> str | None:
    """Return "open", "high", "low", "rv" or "implied", if a whole heading announces that."""
    if _OTHER.search(plain(heading)) or not is_whole(heading, plain(close).split()):
        return None
    return next((role for role, pattern in _BAR.items() if pattern.search(plain(heading))), None)


def side_by_side(names: Sequence[str], dates: Sequence[int]) -> list[int]:
    """Say where each table starts, if these columns of dates each head a table of their own."""
    alike = len({plain(names[j]).rstrip(" 0123456789") for j in dates}) == 1
    apart = len(dates) > 1 and all(b > a + 1 for a, b in pairwise([*dates, len(names)]))
    return list(dates) if apart and (alike or max(map(rank, names)) <= 0 == dates[0]) else []


def is_adjusted(heading: str) -> bool:
    """Whether a heading says that splits or dividends are taken out."""
    return bool(_ADJUSTED.search(plain(heading)))


def is_unadjusted(heading: str) -> bool:
    """Whether it says that they are not."""
    return bool(re.search(r"\b(unadj|raw\b)", plain(heading)))


def is_return(heading: str) -> bool:
    """Whether a heading announces returns."""
    return bool(_RETURN.search(plain(heading))) and not _OTHER.search(
        plain(heading).replace("涨跌", "")
    )


def is_date(heading: str) -> bool:
    """Whether a heading announces dates, and nothing else would do."""
    return bool(_DATE.search(plain(heading)))


def is_time(heading: str) -> bool:
    """Whether a heading announces dates, times or a count of steps."""
    return is_date(heading) or bool(_TIME.search(plain(heading)))


def is_ticker(heading: str) -> bool:
    """Whether a heading announces the names of assets."""
    return is_permanent_id(heading) or (bool(_TICKER.search(plain(heading))) and not rank(heading))


def is_permanent_id(heading: str) -> bool:
    """Whether it announces names that outlast a change of ticker."""
    return bool(_PERMANENT.search(plain(heading)))


def is_split_factor(heading: str) -> bool:
    """Whether a heading is a database's for the factor by which prices are divided."""
    return bool(_SPLIT_FACTOR.fullmatch(plain(heading)))


def is_signed(heading: str) -> bool:
    """Whether a minus sign under this heading is a flag, and not a sign."""
    return bool(_SIGNED.fullmatch(plain(heading)))


def is_known(heading: str) -> bool:
    """Whether a heading holds any word that tables of prices use."""
    return rank(heading) != 0
