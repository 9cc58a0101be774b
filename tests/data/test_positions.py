import pandas as pd
import pytest

import hestoncore as hc
from hestoncore._data.reading.positions import read_positions

SIZES = {"AAA": 1500.5, "BBB": -2000}


def read(tmp_path, text, **options):
    (tmp_path / "held.csv").write_text(text)
    return read_positions(str(tmp_path / "held.csv"), **options)


@pytest.mark.parametrize(
    "text",
    [
        "ticker,amount\nAAA,1500.5\nBBB,-2000\n",
        "AAA,1500.5\nBBB,-2000\n",
        "sep=,\nHoldings\nAccount,17\n\nticker,amount\nAAA,1500.5\nBBB,-2000\nTotal,-499.5\n",
        "AAA 1500.5\nBBB -2000\n",
        "\ufeffTicker;Betrag\r\nAAA;1.500,50\r\nBBB;-2.000,00\r\n",
        'Name,Symbol,Shares,Market Value\nA Inc,AAA,10,"$1,500.50"\nB Inc,BBB,-4,"-$2,000.00"\n',
        "asset,side,notional\nAAA,long,1000\nBBB,short,2000\nAAA,buy,500.5\n",
        '[{"ticker": "AAA", "amount": 1500.5}, {"ticker": "BBB", "amount": -2000}]',
    ],
)
def test_layouts(tmp_path, text):
    assert read(tmp_path, text) == (SIZES, False)


def test_a_workbook_of_shares(tmp_path):
    pd.Series(SIZES, name="Quantity").rename_axis("Symbol").to_excel(tmp_path / "held.xlsx")
    assert read_positions(str(tmp_path / "held.xlsx")) == (SIZES, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "positions in"),
        ("ticker,amount\n", "a column of names"),
        ("ticker,amount\nAAA,1\nBBB,lots\n", "line 3, 'lots', is not a number"),
        ("ticker,amount\nAAA,1\nBBB,\n", "line 3"),
        ("ticker,amount\nAAA,1,000,000\n", "line 2"),
        ('ticker,amount\nAAA,"1,500"\n', "may be 1.5 or 1500"),
        ("ticker,price\nAAA,15\n", "head one column 'amount'"),
        ("ticker,side,amount\nAAA,long,-15\n", "side on line 2"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, text, message):
    with pytest.raises(hc.InputError, match=message):
        read(tmp_path, text)
