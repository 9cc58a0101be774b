"""The grammar of symbols and descriptions."""

import pandas as pd
import pytest

import hestoncore as hc
from hestoncore._io.contracts import expiry_dates, future_root, option_readings

TODAY = pd.Timestamp("2024-05-31")


@pytest.mark.parametrize(
    "text",
    [
        *("MAR   240621C00190000", "MAR240621C190", "-MAR240621C190", ".MAR240621C190.0"),
        *("O:MAR240621C00190000", "US.MAR240621C190000", "MAR_062124C190", "MAR21Jun24C190.00"),
        *("MAR21JUN24190CE", "MAR24621190CE", "MAR 21JUN24 190 CE", "MAR-21JUN24-190-C"),
        *("MAR 06/21/2024 190.00 C", "MAR US 06/21/24 C190 Equity", "MAR 2024-06-21 190 call"),
        *("MAR Jun 21 '24 $190 Call", "MAR Jun21'24 190 CALL", "MAR June 21, 2024 190.00 Call"),
        *("MAR 100 (Weeklys) 21 JUN 24 190 CALL", "MAR 190 Call 21-Jun-2024", "MAR 20240621 190C"),
        *("CALL (MAR) S&P HOTELS JUN 21 24 $190 (100 SHS)", "C MAR 20240621 190 M"),
        *("MAR 21 JUN 24 CALL 190", "MAR 21.06.2024 190 C", "MAR-USD-240621-190-C"),
    ],
)
def test_an_option_in_any_usual_spelling(text):
    found = option_readings(text)[0]
    expiry = expiry_dates([found.expiry], None, TODAY)[found.expiry]
    assert (found.root, found.kind, found.strike, f"{expiry:%F}") == (
        "MAR",
        "call",
        190,
        "2024-06-21",
    )


@pytest.mark.parametrize(
    "text",
    ["AAPL", "S&P 500 Covered Call ETF", "7203.T", "US 10Y 4.25 05/15/2034", "BRK-B", "3M CO"],
)
def test_other_names_are_no_contracts(text):
    assert (option_readings(text), future_root(text)) == ((), None)


@pytest.mark.parametrize(
    "text",
    ["/ES", "/ESM24", "ES=F", "ESM24", "ESM2024", "ES1!", "ESM4 Index", "ES JUN24", "ES24JUNFUT"],
)
def test_a_future_in_any_usual_spelling(text):
    assert future_root(text) == "ES"


@pytest.mark.parametrize("text", ["ABEV3", "KLBN11", "MUV2", "AMZO34"])
def test_shares_with_digits_are_no_futures(text):
    assert future_root(text) is None


@pytest.mark.parametrize("text", ["JUN2024", "JUN24", "202406", "Jun 21", "21 June", "6/21"])
def test_a_partial_expiry_is_completed_aloud(text):
    with pytest.warns(hc.DataWarning, match="lacks a day or a year"):
        assert expiry_dates([text], None, TODAY) == {text: pd.Timestamp("2024-06-21")}


def test_expiries_share_one_order_and_lie_in_this_century():
    found = expiry_dates(["05/07/24", "21/06/24", "15DEC28"], None, TODAY)
    assert [f"{x:%F}" for x in found.values()] == ["2024-07-05", "2024-06-21", "2028-12-15"]
