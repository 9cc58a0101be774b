import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import hestoncore as hc
from hestoncore._io.files import cells, rows as row_limits

DAYS = pd.bdate_range("2021-02-22", periods=30)
CLOSES = np.round(1500 + 7.31 * np.arange(30) ** 1.5 % 97, 2)


def lines(row, heading=None, reverse=False):
    body = [row(day, close) for day, close in zip(DAYS, CLOSES, strict=True)]
    return "\n".join([*([heading] if heading else []), *(body[::-1] if reverse else body)]) + "\n"


def german(x):
    return f"{x:,.2f}".translate(str.maketrans(".,", ",."))


def read(data, **options):
    return hc.read_prices(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)


def check(prices, name=None):
    assert list(prices.index) == list(DAYS)
    np.testing.assert_array_equal(prices, CLOSES)
    assert name in (None, prices.name)


PLAIN = lines(lambda d, x: f"{d:%F},{x}", "date,close")
LAYOUTS = {
    "Adj Close": lines(lambda d, x: f"{d:%F},1,{2 * x},{x},9", "Date,Open,Close,Adj Close,Volume"),
    "CLOSE": lines(lambda d, x: f"{d:%F},1,2,{x}", "DATE,PREV. CLOSE,LAST,CLOSE"),
    "close": lines(lambda d, x: f"{d:%F}T00:00Z;{d:%F}T23:59Z;{x}", "timeOpen;timeClose;close"),
    "Close": "Price,Close,Low\nTicker,X,X\nDate,,\n" + lines(lambda d, x: f"{d:%F},{x},1"),
    "Schlusskurs": lines(lambda d, x: f"{d:%d.%m.%Y};{german(x)} €", "Datum;Schlusskurs", True),
    "Close/Last": lines(lambda d, x: f'{d:%m/%d/%Y}, "${x:,}", 7', "Date, Close/Last, Volume"),
    "ACME": "Prices\nFrom,2021-01-01\n\n,ACME\n"
    + lines(lambda d, x: f"{d:%F},{x}")
    + "\nEnd, 2021",
    "price": lines(lambda d, x: f"{d.day_of_year}\t{d:%Y%m%d}\t{x}", "\tday\tprice"),
    "Last": lines(lambda d, x: f"{d:%d %b %Y}    {x}   ", "Trade date     Last"),
    "x.Close": lines(lambda d, x: f'"{d:%F}" 3 {x}', '"x.Open" "x.Close"'),
    "PX_LAST": lines(lambda d, x: f'"{d:%F},{x}"', '"Date,PX_LAST"'),
    "4": lines(lambda d, x: f"{d.value // 10**6},{x - 3},{x + 1},{x - 5},{x},88"),
    "1": lines(lambda d, x: f"{d:%F}|{x:_}".replace("_", "'")),
}


@pytest.mark.filterwarnings("ignore:ignored the figures")
@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    check(read(LAYOUTS[name]), name)


@pytest.mark.parametrize(
    "form",
    [
        "%Y/%m/%d",
        "%d/%m/%y",
        "%m/%d/%y",
        "%y-%m-%d",
        "%d-%b-%y",
        "%A, %B %d, %Y",
        "%Y年%m月%d日",
        "%m/%d/%Y 12:00:00 AM",
        "%F 00:00:00-%m:00",
        "%Y%m%d 000000",
    ],
)
def test_date_spellings(form):
    check(read(lines(lambda d, x: f'"{d.strftime(form)}",{x}', "date,close")))


@pytest.mark.parametrize(
    ("encoding", "heading"),
    [
        ("utf-8-sig", "Clôture"),
        ("utf-16", "終値"),
        ("utf-16-be", "Clôture"),
        ("cp1252", "Clôture"),
        ("cp1254", "Kapanış"),
        ("cp1251", "Цена"),
        ("gbk", "收盘价"),
        ("cp932", "終値"),
    ],
)
def test_encodings(encoding, heading):
    text = lines(lambda d, x: f"{d:%F},5,{x}", f"date,code,{heading}").replace("\n", "\r\n")
    check(read(text.encode(encoding)), heading)


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["About these prices"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in [["Title"], ["Date", "Close"], *rows]:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def test_containers():
    rows = list(zip(DAYS.to_pydatetime(), CLOSES.tolist(), strict=True))
    serials = [((day - pd.Timestamp("1899-12-30")).days, x) for day, x in rows]
    zipped = io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as archive:
        archive.writestr("a.csv", PLAIN)
    for data in (gzip.compress(PLAIN.encode()), zipped.getvalue(), workbook(a=rows)):
        check(read(data))
        with pytest.raises(hc.InputError, match="damaged"):
            read(data[:-40])
    check(read(workbook(a=rows[:20], b=serials), sheet="b"))
    with pytest.raises(hc.InputError, match=r"`sheet` to one of \['a', 'b'\]"):
        read(workbook(a=rows, b=rows))


def test_a_time_column_and_a_change_of_clocks():
    bars = read("<DATE>\t<TIME>\t<CLOSE>\n2021.03.01\t9:30\t1.5\n2021.03.01\t13:00\t1.6\n")
    assert list(bars.index.hour) == [9, 13]
    assert list(read("date,time,close\n20210301,930,1\n20210301,1300,2").index) == list(bars.index)
    night = read("t,close\n2021-10-31 02:45+02:00,1\n2021-10-31 02:00+01:00,2\n")
    assert list(night) == [1, 2]
    assert night.index[1] - night.index[0] == pd.Timedelta("15min")


@pytest.mark.parametrize(
    ("text", "message", "options", "last"),
    [
        (
            "date,close\n01/02/2021,5\n02/02/2021,6\n03/02/2021,7",
            "`date_order` to 'dmy' for 2021-02-01 or 'mdy' for 2021-01-02",
            {"date_order": "mdy"},
            ("2021-03-02", 7),
        ),
        (
            "date;close\n2021-01-04;1,234\n2021-01-05;1,240",
            "may be 1234 or 1.234; set `decimal`",
            {"decimal": ","},
            ("2021-01-05", 1.24),
        ),
        (
            "date,LOW,B,C\n2021-01-04,1,2,3\n2021-01-05,4,5,6",
            r"'close': 'LOW'} \(or 'B', 'C'",
            {"column": "b"},
            ("2021-01-05", 5),
        ),
        (
            "Price,Close,Close,Low,Low\nTicker,A,B,A,B\n2021-01-04,1,2,3,4\n2021-01-05,5,6,7,8",
            r"'Close A'} \(or 'Close B'\)$",
            {"column": "B"},
            ("2021-01-05", 6),
        ),
        (
            "date,close\n2020-04-17,18\n2020-04-20,(37.5)",
            "2020-04-20 is negative",
            {"end": "2020-04-19"},
            ("2020-04-17", 18),
        ),
    ],
)
def test_a_refusal_names_what_settles_it(text, message, options, last):
    with pytest.raises(hc.InputError, match=message):
        read(text)
    prices = read(text, **options)
    assert (prices.index[-1], prices.iloc[-1]) == (pd.Timestamp(last[0]), last[1])


def test_other_columns_and_continuity_settle_the_decimal_mark():
    assert list(read('d,Último,Var%\n13.01.2021,"119.380","0,11%"\n')) == [119_380]
    assert list(read("d;close\n2021-01-04;999\n2021-01-05;1.001")) == [999, 1001]
    assert list(read("d,close\n2021-01-04,1.234\n2021-01-05,1.240")) == [1.234, 1.24]


def test_missing_and_zero_prices_are_dropped_with_a_warning():
    marks = ["null", ".", "", "N/A", "#N/A N/A", "ND", "-", "0"]
    extra = "".join(f"2020-01-{day:02},{mark}\n" for day, mark in enumerate(marks, 1))
    with pytest.warns(hc.DataWarning) as caught:
        check(read(PLAIN + extra))
    assert [str(w.message) for w in caught] == [
        "dropped 1 zero price(s), the first on 2020-01-08",
        "dropped 7 missing price(s), the first on 2020-01-01",
    ]


def test_a_period_keeps_whole_months():
    assert list(read(PLAIN, start="2021-03", end="2021-03").index.day[[0, -1]]) == [1, 31]


def test_prices_without_dates():
    with pytest.warns(hc.DataWarning, match="no dates"):
        assert list(read("close\n1,5\n1,25\n")) == [1.5, 1.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("<html><body>Too many requests</body></html>", "no table.*<html>"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (PLAIN + "2021-05-03,1,500.5\n", "line 32 has 3 cells"),
        (PLAIN + "2021-05-03,15O0\n", "line 32, '15O0', is not a number"),
        (PLAIN + "2021-05-03,1.5K\n", "is not a number"),
        (PLAIN + "2021-02-30,5\n", "line 32, '2021-02-30', is not a date"),
        (PLAIN.replace("2021-02-22", "2021-22-22"), "line 2, '2021-22-22', is not a date"),
        (PLAIN.replace("2021-02-22", "Monday"), "line 2 has figures, but no date"),
        (PLAIN.replace("2021-03-01", ""), "line 7 has figures, but no date"),
        (PLAIN + "2021-02-22,9\n", "2021-02-22 has two different prices"),
        (PLAIN.replace("close", "volume"), "no column seems to hold the prices"),
        ("date,close\n13/01/2021,1\n01/14/2021,1\n15/01/2021,1", "line 3.*not in the order 'dmy'"),
        ("date;close\n2021-01-04;1,5\n2021-01-05;1.5\n2021-01-06;1,6", "line 3.*decimal mark"),
        ("date,close,a,b\n2021-01-04,150,1,1\n2021-01-05,15", "may be cut short"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(hc.InputError, match=message):
        read(text)


def test_the_size_limit_holds_for_sparse_and_compressed_files(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(10**11)
    with pytest.raises(hc.InputError, match="over 100 MB"):
        hc.read_prices(tmp_path / "big.csv")
    for module in (cells, row_limits):
        monkeypatch.setattr(module, "MOST_BYTES", 10**6)
    with pytest.raises(hc.InputError, match="over 1 MB"):
        read(gzip.compress(b"1" * 10**7))
