"""Files that are not plain tables of one asset's closes."""

import io
import json
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest

import hestoncore as hc

DAYS = pd.bdate_range("2021-02-22", periods=30, name="date")
CLOSE = pd.Series(np.round(150 + 7.31 * np.arange(30) ** 1.5 % 9, 2), DAYS, name="close")
BARS = pd.DataFrame(
    {"open": CLOSE.shift(fill_value=150), "high": CLOSE + 10, "low": CLOSE - 10, "close": CLOSE}
)
TEXTS = list(DAYS.strftime("%F"))
SECONDS = DAYS.as_unit("s").asi8.tolist()
LONG = pd.concat({"A": BARS, "NA": 2 * BARS}, names=["symbol"]).reset_index()


def read(data, reader=hc.read_prices, **options):
    return reader(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)


def check(prices, scale=1):
    assert list(prices.index) == list(DAYS)
    np.testing.assert_allclose(prices, scale * CLOSE)


def short(row):
    return {key[0]: value for key, value in row.items()}


RECORDS = BARS.to_dict("records")
DOCUMENTS = {
    **{
        x: BARS.to_json(orient=x, date_format="iso") for x in ("columns", "index", "split", "table")
    },
    "lines": BARS.reset_index().to_json(orient="records", lines=True, date_format="iso"),
    "series": CLOSE.to_json(date_format="iso"),
    "arrays": [
        [1000 * t, *map(str, x.values()), "7"] for t, x in zip(SECONDS, RECORDS, strict=True)
    ],
    "letters": {
        "ticker": "X",
        "results": [short(x) | {"t": t, "v": 5} for t, x in zip(SECONDS, RECORDS, strict=True)],
    },
    "nested": {
        "candles": [{"time": t, "mid": short(x)} for t, x in zip(TEXTS, RECORDS, strict=True)]
    },
    "chart": {
        "chart": {
            "result": [
                {
                    "meta": {"ranges": ["1d", "5d"]},
                    "timestamp": SECONDS,
                    "indicators": {"quote": [BARS.to_dict("list")]},
                }
            ]
        }
    },
    "by date": {
        "Meta": {"1. Symbol": "X"},
        "Daily": {
            t: {"1. open": "1", "4. close": str(x)} for t, x in zip(TEXTS, CLOSE, strict=True)
        },
    },
    "pairs": {"caps": [[t, 9] for t in SECONDS], "prices": list(zip(SECONDS, CLOSE, strict=True))},
}


@pytest.mark.parametrize("form", DOCUMENTS)
def test_json(form):
    text = (
        DOCUMENTS[form]
        if isinstance(DOCUMENTS[form], str)
        else json.dumps(DOCUMENTS[form], indent=1)
    )
    check(read(text))
    with pytest.raises(hc.InputError, match="JSON is damaged"):
        read(text[:-9])


def test_parquet():
    for table in (BARS, BARS.reset_index()[::-1]):
        check(read(table.to_parquet()))
    with pytest.raises(hc.InputError, match="Parquet file is damaged"):
        read(BARS.to_parquet()[:-9])


def test_a_printed_frame_is_cut_under_its_headings():
    table = BARS[["open", "close", "high"]].assign(end=DAYS + pd.Timedelta("23:59:59"))
    check(read(table.to_string()))
    check(read(table.rename(columns={"close": "Adj Close"}).rename_axis(None).to_string()))
    with pytest.raises(hc.InputError, match="parts left out"):
        read(table.to_string(max_rows=10))


@pytest.mark.parametrize(
    ("row", "note"), list(product([0, 12, 29], ['"big day', '5" disk', '"two\nlines"']))
)
def test_a_quote_swallows_no_rows(row, note):
    notes = [note if i == row else '"a, b"' for i in range(30)]
    check(
        read(
            "date,note,close\n"
            + "".join(f"{t},{n},{x}\n" for t, n, x in zip(TEXTS, notes, CLOSE, strict=True))
        )
    )


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("PERMNO,date,PRC,CFACPR", lambda d, x: f"10001,{d:%Y%m%d},{-2 * x},2"),
        ("gvkey,datadate,tic,prccd,ajexdi", lambda d, x: f"1690,{d:%d%b%Y},X,{4 * x},4"),
        ("t,o,h,l,c,v", lambda d, x: f"{d.value // 10**6},1,999,1,{x},5"),
        ("<TICKER>,<PER>,<DATE>,<TIME>,<CLOSE>", lambda d, x: f"X,D,{d:%y%m%d},000000,{x}"),
        (
            "",
            lambda d, x: (
                f"X,{d:%Y%m%d},0,{CLOSE.shift(fill_value=150)[d]},{x + 10},{x - 10},{x},900"
            ),
        ),
        ("日期,收盤價", lambda d, x: f"{d.year - 1911}/{d:%m/%d},{x}"),
    ],
)
def test_short_headings_and_compact_dates(heading, row):
    check(read("\n".join([heading, *(row(d, x) for d, x in CLOSE.items())])))


def test_zones_order_the_hour_that_comes_twice():
    times = "02:15 CEST", "02:45 CEST", "02:00 CET", "02:30 CET"
    text = "date,close\n" + "".join(f"2024-10-27 {t},{i}\n" for i, t in enumerate(times, 1))
    assert list(read(text)) == [1, 2, 3, 4]
    with pytest.raises(hc.InputError, match="several time zones"):
        read(text.replace("CEST", "XYZ"))


@pytest.mark.parametrize("date", ["22.022021", "day one", "7"])
def test_a_column_headed_as_dates_must_hold_them(date):
    with pytest.raises(hc.InputError, match="is not a date"):
        read("Date,Close\n" + f"{date},1.5\n" * 5)


def test_western_text_is_not_taken_for_another_script():
    text = "«\xa0été\xa0»;\nJour;Nestlé\n" + "".join(
        f"{t};{x}\xa0€\n" for t, x in zip(TEXTS, CLOSE, strict=True)
    )
    assert read(text.encode("cp1252")).name == "Nestlé"


def book(*rows):
    made, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        made.active.append(row)
    made.save(file)
    return file.getvalue()


def test_formulas_without_values_are_not_passed_over_in_silence():
    data = book(["Date", "Close", "Adj Close"], *([d, x, "=1"] for d, x in CLOSE.items()))
    with pytest.warns(hc.DataWarning, match="'Adj Close' holds no numbers"):
        check(read(data))


def test_any_damage_to_a_workbook_is_an_input_error():
    data, refused = book(["Date", "Close"], *map(list, CLOSE.items())), 0
    for i in range(0, len(data), 37):
        try:
            prices = read(data[:i] + bytes([data[i] ^ 0x55]) + data[i + 1 :])
        except hc.InputError:
            refused += 1
        else:
            check(prices)
    assert refused > 20


@pytest.mark.parametrize(
    "text",
    [
        LONG.to_csv(),
        LONG.sort_values("date").to_json(orient="records", date_format="iso"),
        pd.concat({"A": BARS, "NA": 2 * BARS}, axis=1).to_csv(),
    ],
)
def test_a_ticker_picks_one_asset(text):
    check(read(text, ticker="NA"), 2)
    np.testing.assert_allclose(read(text, hc.read_bars, ticker="a"), BARS)
    with pytest.raises(hc.InputError, match=r"set (`ticker`|columns=)"):
        read(text)
    with pytest.raises(hc.InputError, match="no ticker 'Z'"):
        read(text, ticker="Z")


def test_a_ticker_that_changes_only_warns():
    with pytest.warns(hc.DataWarning, match="'FB', 'META' in turn"):
        check(read(BARS.assign(ticker=["FB"] * 20 + ["META"] * 10).to_csv()))


def test_returns_in_every_form():
    simple, logs = CLOSE.pct_change().rename("ret"), np.log(CLOSE).diff().rename("ret")
    marked = simple.map("{:.12%}".format, na_action="ignore")
    for form, values in (
        ("simple", simple),
        ("log", logs),
        ("percent", 100 * simple),
        ("log-percent", 100 * logs),
        ("simple", marked),
        ("simple", simple.astype(object).fillna("C")),
    ):
        check(read(values.to_csv(), returns=form), 100 / CLOSE.iloc[0])
    with pytest.raises(hc.InputError, match="set `returns` to their form"):
        read(simple.to_csv())
    with pytest.raises(hc.InputError, match="set `returns` to 'percent'"):
        read((100 * simple).to_csv(), returns="simple")


def test_bars_are_scaled_to_the_adjusted_close():
    factor = np.where(np.arange(30) < 10, 0.5, 1)
    table = BARS.div(factor, axis=0).assign(**{"Adj Close": CLOSE, "volume": 3, "rv": 1e-4})
    bars = read(table[::-1].to_csv(), hc.read_bars)
    assert list(bars) == ["open", "high", "low", "close", "rv"]
    np.testing.assert_allclose(bars, BARS.assign(rv=1e-4))
    assert list(read(CLOSE.to_csv(), hc.read_bars)) == ["close"]


def test_bad_bars_are_reported_by_date():
    with pytest.warns(hc.DataWarning, match="1 bar.*on 2021-02-24"):
        read(BARS.assign(high=BARS["high"].mask(DAYS == "2021-02-24", 1)).to_csv(), hc.read_bars)


@pytest.mark.parametrize("unit", ["s", "ms"])
def test_counts_from_before_1970(unit):
    days = pd.bdate_range("1962-01-02", periods=30)
    text = CLOSE.set_axis(pd.Index(days.as_unit(unit).asi8, name="time")).to_csv()
    assert list(read(text).index) == list(days)
