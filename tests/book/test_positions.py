"""Statements of positions, all made up. The last prices are 50 for AAA and 100 for BBB."""

import csv
import io
import warnings

import numpy as np
import pandas as pd
import pytest

import hestoncore as hc

DAYS = pd.bdate_range("2024-03-01", "2024-04-08")
PRICES = pd.DataFrame(np.outer(np.linspace(0.9, 1, len(DAYS)), [50, 100]), DAYS, ["AAA", "BBB"])
HEDGED = {"AAA": 5000, "BBB": -2000}
#: Each is long 100 of AAA and short 20 of BBB.
LAYOUTS = {
    "plain": "ticker,amount\nAAA,5000\nBBB,-2000",
    "no headings": "AAA,5000\nBBB,-2000",
    "no headings, with a value": "AAA,100,5000\nBBB,-20,-2000",
    "no headings, with a price": "AAA,100,50\nBBB,-20,100",
    "a price in a currency": "Symbol,Quantity,Price (USD)\nAAA,100,50\nBBB,-20,100",
    "a gain": "Symbol,Qty,P&L USD\nAAA,100,188.26\nBBB,-20,14.10",
    "an unsigned value": "Symbol,Quantity,Market Value\nAAA,100,5000\nBBB,-20,2000",
    "an unsigned quantity": "Symbol,Quantity,Market Value\nAAA,100,5000\nBBB,20,(2000)",
    "a side": "ticker,L/S,amount\nAAA,Long,5000\nBBB,Short,2000",
    "a side in words": "Symbol,Side,Qty\nAAA,Buy,100\nBBB,Sell Short,20",
    "an amount of shares": "ticker,amount,price,value\nAAA,100,50,5000\nBBB,-20,100,-2000",
    "a fund with no ticker": "date,ticker,shares,value\n04/08/2024,AAA,100,5000\n"
    "04/08/2024,BBB,-20,-2000\n04/08/2024,,700,700",
    "exponents": "ticker,shares\nAAA,1.00E+02\nBBB,-2.00E+01",
    "a row of units": "ticker,shares\n,(number)\nAAA,100\nBBB,-20",
    "a flag": "Symbol,Qty,Is Short\nAAA,100,False\nBBB,20,True",
    "a sign": "Symbol,Qty,Direction\nAAA,100,1\nBBB,20,-1",
    "a short account": "Symbol,Qty,Type\nAAA,100,Margin\nBBB,20,Short",
    "a holding period": "Symbol,Qty,Term\nAAA,100,Short\nBBB,-20,Long",
    "a side above the headings": "Shorts\nSymbol,Qty\nBBB,20\n\nLongs\nSymbol,Qty\nAAA,100",
    "a table for each class": "Symbol,Qty,Price,Value\nAAA,100,50,5000\n\n"
    "Symbol,Qty,Price,Value,Expenses\nBBB,-20,100,-2000,0.1",
    "the fund's own ticker": "Fund Ticker,Holding Ticker,Value\nFFF,AAA,5000\nFFF,BBB,-2000",
    "a side in letters": "ticker,Pos,shares\nAAA,L,100\nBBB,S,20",
    "a column for each side": "Symbol,Long Qty,Short Qty\nAAA,100,0\nBBB,,20",
    "a heading for each side": "Symbol,Shares\nLong positions\nAAA,100\nShort positions\nBBB,20",
    "a multiplier": "ticker,quantity,multiplier\nAAA,2,50\nBBB,-2,10",
    "a position beside its price": "Instrument,Position,Last\nAAA,100,50\nBBB,-20,100",
    "costs": "Symbol,Shares,Average Cost,Cost Value,Total Return,Equity\n"
    "AAA,100,48,4800,200,5000\nBBB,-20,103,-2060,60,-2000",
    "another language": "Tuote,Tunnus,Kpl,Hankinta,Hankittu,Hinta,Arvo\n"
    "Eka Oy,AAA,100,31,3100,50,5000\nToka Oy,BBB,-20,140,-2800,100,-2000",
    "a fund of bonds": "Ticker,Qty,Class,Value\nAAA,100,Equity,5000\nBBB,-20,Fixed Income,-2000",
    "suffixes": "Ticker,Value\nAAA,5.0K\nBBB,(0.002M)",
    "a heading said twice": "Ticker,Qty (Quantity)\nAAA,100\nBBB,-20",
    "a subtotal by its class": "Symbol,Qty,Value\nAAA,100,5000\nBBB,-20,-2000\nEquities,,3000",
    "a desk called futures": "Symbol,Qty,Desk\nAAA,100,Futures\nBBB,-20,Options",
    "thousands": "Ticker,Value (000s)\nAAA,5\nBBB,-2",
    "weights": "Name,Ticker,Weight (%),Shares Held\nFirst Co,AAA,166.7%,100\n"
    "Second Co,BBB,-66.7%,-20",
    "other numbers": "ISIN,Account,Ticker,Market Value\nXX01,1234,AAA,5000\nXX02,1234,BBB,-2000",
    "a total": "ticker,amount\nAAA,5000\nBBB,-2000\nTotal,3000",
    "a total first": "ticker,amount\nPortfolio total,3000\nAAA,5000\nBBB,-2000",
    "a bare total": "ticker,shares,value\nAAA,100,5000\nBBB,-20,-2000\n,,3000",
    "subtotals": "Desk,Symbol,Shares,Value\nEast,AAA,100,5000\nEast total,,,5000\n"
    "West,BBB,-20,-2000\nWest total,,,-2000\nGrand total,,,3000",
    "cash": "Symbol,Description,Quantity,Price,Value,Type\nMMFXX**,MONEY MARKET,,,900,Cash\n"
    "AAA,FIRST CO,100,50,5000,Cash\nBBB,SECOND CO,-20,100,-2000,Margin\nUSD,,70,1,70,Cash\n"
    "Cash & Cash Investments,--,--,--,30,--\nAccount Total,--,--,--,4000,--",
    "notes": "Holdings as of,2024-04-08\nShares Outstanding,1000\n\nTicker,Shares\n"
    'AAA,100\nBBB,-20\n\n"Holdings may change, and 2 of them did."\nEnd of report',
    "two accounts": "Account,Symbol,Shares\nONE,AAA,50\nTWO,AAA,50\nTWO,BBB,-20",
    "repeated headings": "Account 1\nSymbol,Shares\nAAA,100\n\nAccount 2\nSymbol,Shares\nBBB,-20",
    "marked lots": "Symbol,Quantity,Level\nAAA,100,Summary\nAAA,60,Lot\nAAA,40,Lot\n"
    "BBB,-20,Summary\nBBB,-20,Lot",
    "dated lots": "Symbol,Quantity,Date Acquired\nAAA,100,\nAAA,60,2023-01-17\nAAA,40,2023-05-18\n"
    "BBB,-20,2023-02-21",
    "indented lots": "Symbol,Quantity,Opened\nAAA,100,\n,60,2023-01-17\n,40,2023-05-18\nBBB,-20,",
    "lots alone": "Symbol,Quantity,Purchase Date\nAAA,60,2023-01-17\nAAA,40,2023-05-18\n"
    "BBB,-20,2023-01-17",
    "a date each": "date,ticker,shares\n2024-04-05,AAA,100\n2024-04-08,BBB,-20",
    "other punctuation": "Symbol,Shares\naaa*,100\n BBB ,-20",
}


def read(text, prices=PRICES, **options):
    return hc.read_positions(
        io.BytesIO(text.encode() if isinstance(text, str) else text), prices, **options
    )


def money(table):
    rows = table[table["kind"] != "cash"]
    by_shares = rows["quantity"] * rows["multiplier"] * rows["asset"].map(PRICES.iloc[-1])
    return rows["amount"].fillna(by_shares).groupby(rows["asset"]).sum().to_dict()


def written(text, separator):
    out = io.StringIO()
    csv.writer(out, delimiter=separator).writerows(csv.reader(io.StringIO(text)))
    return out.getvalue()


FORMS = {
    "as it is": str,
    "semicolons": lambda text: "sep=;\n" + written(text, ";"),
    "tabs in UTF-16": lambda text: written(text, "\t").encode("utf-16"),
    "bars in capitals": lambda text: written(text, "|").upper(),
    "titled, in small letters": lambda text: (
        f"Société report\nPrinted,8 April 2024\n\n{text.lower()}".encode("cp1252")
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, form):
    assert money(read(FORMS[form](LAYOUTS[layout]))) == HEDGED


@pytest.mark.parametrize(
    "layout",
    [x for x in LAYOUTS if not x.startswith(("no headings,", "another", "other p", "a fund of"))],
)
def test_most_need_no_prices(layout):
    assert money(read(LAYOUTS[layout], None)) == HEDGED


def test_other_formats():
    sizes = pd.Series({"AAA": 100, "BBB": -20}, name="Quantity").rename_axis("Symbol")
    book = io.BytesIO()
    with pd.ExcelWriter(book) as sheets:
        pd.Series(["About this file"]).to_excel(
            sheets, sheet_name="Notes", header=False, index=False
        )
        sizes.to_excel(sheets, sheet_name="Held")
    for data in (
        book.getvalue(),
        sizes.to_frame().to_parquet(),
        sizes.reset_index().to_json(orient="records"),
        pd.Series(HEDGED).to_json(),
        pd.Series(HEDGED).to_csv(),
        "Positions, April 8, 2024\n" + pd.Series(HEDGED).to_csv(),
        "AAA 5000\nBBB -2000\n",
        "name;quantity;change;amount\nAAA;100,00;0,2;5 000,00\nBBB;-20,00;-0,4;-2 000,00\n",
        "Ticker;Betrag\nAAA;5.000,00\nBBB;-2.000,00\n",
    ):
        assert money(read(data)) == HEDGED
    assert money(read('[{"symbol": "AAA", "qty": "100", "side": "short"}]')) == {"AAA": -5000}


@pytest.mark.parametrize("head", ["", "ticker,shares\n"])
@pytest.mark.parametrize("cell", ["NaN", "#N/A", "inf", "about 100"])
def test_a_faulty_first_row_is_no_heading(head, cell):
    with pytest.raises(hc.InputError, match=f"on line {1 + bool(head)}"):
        read(f"{head}AAA,{cell}\nBBB,-20")


@pytest.mark.parametrize("mark", ".,")
def test_prices_settle_the_decimal_mark(mark):
    assert money(read(f"ticker;shares;value\nAAA;100;5{mark}000\nBBB;-20;-2{mark}000")) == HEDGED


def test_trades_add_up():
    text = "date,ticker,side,qty\n2024-03-01,AAA,buy,120\n2024-03-01,BBB,sell,20\n"
    with pytest.warns(hc.DataWarning, match="they add up"):
        assert money(read(text + "2024-03-20,AAA,sell,20")) == HEDGED


def test_percentages_are_fractions():
    assert money(read("ticker,weight\nAAA,150%\nBBB,-50%")) == {"AAA": 1.5, "BBB": -0.5}


def test_a_futures_multiplier_is_implied_or_missed_aloud():
    text = "Ticker,Class,Qty,Price,Market Value,Notional\nAAA,Equity,100,50,5000,5000\n"
    assert list(read(text + "BBB,Futures,2,100,0,10000")["multiplier"]) == [1, 50]
    with pytest.warns(hc.DataWarning, match="'BBB' has no multiplier"):
        read(text + "BBB,Futures,2,100,0,")


def test_the_table_has_every_term():
    head = "Desk,Symbol,Class,Qty,Mult,Strike,Expiry,Put/Call,Ccy"
    table = read(
        f"{head}\n"
        "East,AAA,STK,100,1,,,,USD\nEast,AAA,OPT,-3,100,45,20240621,P,USD\n"
        "West,BBB,FUT,2,50,,20240920,,JPY\nWest,BBB   240621C00102500,OPT,4,,,,,GBp\n"
    )
    expected = {
        "asset": ["AAA", "AAA", "BBB", "BBB"],
        "quantity": [100, -3, 2, 4],
        "multiplier": [1, 100, 50, 100],
        "currency": ["USD", "USD", "JPY", "GBX"],
        "kind": ["stock", "put", "future", "call"],
        "desk": ["East", "East", "West", "West"],
    }
    assert table[list(expected)].to_dict("list") == expected
    np.testing.assert_array_equal(table["strike"], [np.nan, 45, np.nan, 102.5])
    assert list(table["expiry"][1:].dt.strftime("%F")) == ["2024-06-21", "2024-09-20", "2024-06-21"]
    roles = ["asset", "kind", "quantity", "multiplier", "strike", "expiry", "right", "currency"]
    assert table.attrs["columns"] == dict(zip(roles, head.split(",")[1:], strict=True))
    assert table.attrs["ignored"] == ["Desk"]


@pytest.mark.parametrize(
    "row",
    [
        "-AAA240621P45,,",
        "AAA 06/21/2024 45.00 P,,",
        "AAA 21JUN24 45 P,,",
        "AAA,PUT FIRST CO $45 JUN 21 24,",
        "AAA,,Put",
        "AAA,FIRST CO 06/21/24 P45,",
        "\nPuts\nAAA,,",
        "\nUnderlying,Right,Contracts,Price,Value\nAAA,P",
    ],
)
def test_an_option_is_never_taken_for_stock(row):
    table = read(
        "Symbol,Description,Note,Quantity,Price,Value\n"
        f"BBB,S&P 500 Covered Call ETF,,20,100,2000\n{row},-3,2,-600"
    )
    found = table[["asset", "kind", "quantity", "multiplier"]].to_numpy().tolist()
    assert found == [["BBB", "stock", 20, 1], ["AAA", "put", -3, 100]]


@pytest.mark.parametrize(
    "text",
    [
        "ticker,value\nAAA,$5000\nBBB,¥250000",
        "ticker,value\nAAA,5000 USD\nBBB,250000 JPY",
        "ticker,ccy,value\nAAA,USD,5000\nBBB,JPY.,250000",
        "ticker,,value\nAAA,USD,5000\nBBB,JPY,250000",
    ],
)
def test_currencies_are_found_wherever_they_are(text):
    assert list(read(text)["currency"]) == ["USD", "JPY"]


def test_a_ticker_that_reads_like_cash_or_a_total_is_kept():
    prices = PRICES.set_axis(["CASH", "TOTAL"], axis=1)
    table = read("ticker,amount\nCASH,5000\nTOTAL,5000", prices)
    assert (list(table["asset"]), set(table["kind"])) == (["CASH", "TOTAL"], {"stock"})


def test_the_latest_snapshot_up_to_the_prices_is_taken():
    rows = [
        f"2024-04-{day},AAA,{size}\n2024-04-{day},BBB,-20"
        for day, size in (("05", 70), ("08", 100), ("09", 5))
    ]
    text = "\n".join(["as of,ticker,shares", *rows])
    with pytest.warns(hc.DataWarning, match="snapshots on 3 dates; took that of 2024-04-08"):
        assert money(read(text)) == HEDGED
    with pytest.raises(hc.InputError, match="after the last price"):
        read(text, PRICES[:"2024-04-04"])


def test_trades_beside_the_positions_are_left_out():
    trades = "Trade Date,Symbol,Shares,Price,Amount\n2024-03-01,AAA,30,48,-1440"
    with pytest.warns(hc.DataWarning, match="several tables; took 2"):
        assert money(read(f"{trades}\n\n{LAYOUTS['a price in a currency']}")) == HEDGED


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (
            "ticker,sod amount,eod amount\nAAA,1,5000\nBBB,2,-2000",
            "columns={'amount': 'sod amount'} .or 'eod amount'",
            {"columns": {"amount": "EOD amount"}},
        ),
        (
            'ticker,amount\nAAA,"5,000"\nBBB,"-2,000"',
            "may be 5000 or 5; set `decimal`",
            {"decimal": "."},
        ),
        (
            "ticker,shares\nAAA,1\n\nsymbol,amount\nAAA,5000\nBBB,-2000",
            r"`table` to 1 \(from line 2\) or 2",
            {"table": 2},
        ),
        (
            "ticker,price\nAAA,5000\nBBB,-2000",
            "no column seems to hold the sizes",
            {"amount_column": 1},
        ),
    ],
)
def test_a_refusal_names_what_settles_it(text, message, options):
    with pytest.raises(hc.InputError, match=message):
        read(text)
    assert money(read(text, **options)) == HEDGED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a column of names"),
        ("ticker,amount\n", "a column of names"),
        ("ticker,amount\nAAA,1\nBBB,lots\n", "line 3, 'lots', is not a number"),
        ("AAA,1.5X\nBBB,200\n", "line 1, '1.5X', is not a number"),
        ("ticker,amount\nAAA,1\nBBB,\n", "line 3, 'BBB', has no size"),
        ("ticker,amount\nAAA,1\n,7\nBBB,2\n", "line 3 names no asset"),
        ("ticker,amount\nAAA,1,000,000\n", "line 2"),
        ("ticker,side,amount\nAAA,long,-15\n", "line 2, 'AAA', is long by its side"),
        ("ticker,qty,price\nAAA,100 L,50\n", "line 2, '100 L', is not a number"),
        ("ticker,side,amount\nAAA,up,15\n", "line 2, 'AAA', has a side that is neither"),
        ("date,AAA,BBB\n2024-04-08,5000,2000\n", "a row for each position"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(hc.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ticker,qty,price\nAAA,100,50\nBBB,-2,3", "price of 'BBB' is 0.03 times the market's"),
        ("ticker,position\nAAA,5000", "for money, which nothing proves.*'quantity': 'position'"),
        ("ticker,shares,value\nAAA,100,5", "1,000 times below.*thousands; took the quantity"),
        ("ticker,shares,value\nAAA,2,5000", "50 times above.*a multiplier"),
        ("ticker,qty,strategy\nAAA,1,Long\nBBB,2,Short", "if 'strategy' gives the sides"),
        ("ticker,Kpl\nAAA,5000", "took 'Kpl' for money"),
        ("ticker,qty,dividend\nAAA240621C50,2,0.26", "dividend '0.26' may be money"),
        ("ticker,qty\nAAA 05/07/2024 50 C,2", "ambiguous; took 2024-05-07"),
        ("ticker,qty\nESM4,2", "if it is one, 'ESM4' has no multiplier"),
        ("ticker,shares\nAAA,100\nAAA,60\nAAA,40", "line 2 is the sum"),
    ],
)
def test_a_doubt_is_told(text, message):
    with pytest.warns(hc.DataWarning, match=message):
        read(text)


def test_scenarios_take_the_table(dated_prices, heston_fit):
    ahead = hc.Book({"AAA": heston_fit}, seed=1).forecast(paths=2000)
    table = read("ticker,shares\nAAA,-30\nAAA,10\nCASH,500", None)
    held = {"AAA": -20 * dated_prices.iloc[-1]}
    with warnings.catch_warnings(action="error"):
        assert ahead.value_at_risk(table) == pytest.approx(ahead.value_at_risk(held))
        assert list(ahead.contributions(table).index) == ["AAA", "AAA", "CASH"]
    with pytest.raises(hc.InputError, match="'AAA', 'CASH', it is a put with no strike"):
        ahead.risk(table.assign(kind="put"))
    with pytest.raises(hc.InputError, match=r"JPY \('AAA'\), USD"):
        ahead.risk(table.assign(currency=["USD", "JPY", None]))
