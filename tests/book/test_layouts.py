"""One book in many layouts. Each reading gives that book's values, or names its cause."""

import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import Phase, given, settings, strategies as st

import hestoncore as hc
from support import SAMPLES, garch_closes

LAST = {"AAA": 50, "LON": 400, "TKY": 3000, "ES": 5000, "USDJPY": 150, "GBPUSD": 1.25, "VIX": 20}
FIXED = {"mu": 0.05, "kappa": 5, "theta": 0.04, "sigma": 0.5, "rho": -0.7}
BOOK = pd.DataFrame(
    [
        ("AAA", 100, 1, 50, "USD", "stock", 5000),
        ("LON", -2000, 1, 400, "GBX", "stock", -10_000),
        ("TKY", 300, 1, 3000, "JPY", "stock", 6000),
        ("ES", 2, 50, 5000, "USD", "future", 500_000),
        ("AAA240719P00048000", -30, 100, 0.9, "USD", "put", -2700),
    ],
    columns=["asset", "quantity", "multiplier", "price", "currency", "kind", "dollars"],
)
#: The last of each is on no list.
HEADINGS = {
    "asset": ["Symbol", "ticker", "Financial Instrument", "Tunnus"],
    "quantity": ["Qty", "Anzahl", "Position", "Kpl"],
    "multiplier": ["Mult", "Contract Size", "Kerroin"],
    "price": ["Mark", "Kurs", "Last Price", "Hinta"],
    "currency": ["Ccy", "Währung", "Valuutta"],
    "kind": ["Asset Class", "secType", "Laji"],
}
OPTIONS = (
    "AAA240719P00048000",
    "AAA 07/19/2024 48.00 P",
    "AAA 19JUL24 48 PUT",
    "O:AAA240719P00048000",
)
VALUES = {
    "Market Value": lambda x: x["quantity"] * x["multiplier"] * x["price"],
    "Kurswert": lambda x: x["quantity"] * x["multiplier"] * x["price"] / [1, 100, 1, 1, 1],
    "Value (USD)": lambda x: x["dollars"],
    "Value (USD 000s)": lambda x: x["dollars"] / 1000,
    "BaseValue": lambda x: x["dollars"],
    "Value": lambda x: x["dollars"],
    "Arvo": lambda x: x["dollars"],
}
DISTRACTIONS = {
    "Cost Value": 0.97 * BOOK["dollars"],
    "Open Price": 0.9 * BOOK["price"],
    "IV Rank": [None] * 4 + [85],
    "FX Multiplier": [1, 0.0125, 0.006667, 1, 1],
    "Desk": ["Futures", "Options", "NA", "007", "Cash"],
    "Hedge Index": ["VIX"] * 5,
    "Quantity Available": BOOK["quantity"] // 2,
    "Value %": [1, 2, 3, 4, 90],
}


@pytest.fixture(scope="module")
def closes():
    found = garch_closes(np.eye(len(LAST)), 100, seed=1)
    found = (found / found.iloc[-1] * list(LAST.values())).set_axis(list(LAST), axis=1)
    return found.set_axis(pd.bdate_range(end="2024-05-31", periods=len(found)))


@pytest.fixture(scope="module")
def book(closes):
    with warnings.catch_warnings(action="ignore"):
        return hc.Book(hc.fit_many(closes, priors=FIXED, seed=1, threads=1), seed=1)


@pytest.fixture(scope="module")
def ahead(book):
    return book.forecast(paths=1000)


@settings(phases=[Phase.generate])  # Shrinking a failure would take minutes.
@given(st.data())
def test_each_reading_gives_the_books_values_or_names_its_cause(closes, ahead, data):
    def one_of(choices):
        return data.draw(st.sampled_from(list(choices)))

    own = BOOK.assign(asset=[*BOOK["asset"][:4], one_of(OPTIONS)])
    headings = {role: one_of(choices) for role, choices in HEADINGS.items()}
    value, others = one_of(VALUES), data.draw(st.sets(st.sampled_from(list(DISTRACTIONS))))
    table = own[list(HEADINGS)].rename(columns=headings).assign(**{value: VALUES[value](own)})
    table = table.assign(**{name: DISTRACTIONS[name] for name in sorted(others)})
    order = data.draw(st.permutations(range(len(own))))
    table = table.iloc[order][data.draw(st.permutations(list(table)))].reset_index(drop=True)
    source = one_of(
        [
            lambda: io.StringIO(table.to_csv(index=False)),
            lambda: io.StringIO(table.to_csv(index=False, sep=";", decimal=",")),
            lambda: io.StringIO(table.to_json(orient="split")),
            lambda: table,
            lambda: pl.from_pandas(table),
        ]
    )
    unlisted = {role: x for role, x in headings.items() if x == HEADINGS[role][-1]}

    def values(**options):
        held = hc.read_positions(source(), closes, **options)
        if "Desk" in others:
            assert list(held["desk"]) == list(table["Desk"])
        return ahead.values(held, base="USD").to_numpy()

    right = pytest.approx(BOOK["dollars"][order].to_numpy(), rel=1e-6)
    assert values(columns=unlisted) == right
    try:
        assert values() == right
    except (hc.InputError, hc.DataWarning):
        assert unlisted


def test_rows_that_cannot_be_valued_are_named_and_stop_nothing(closes, ahead):
    text = "Symbol,Qty,Kind\nAAA,100,stock\nLON,5,bond\nAAA240517C50,1,\nZZZ,1,\nAAA,7,option\n"
    with pytest.warns(hc.DataWarning) as told:
        found = ahead.values(hc.read_positions(io.StringIO(text), closes))
    assert found.to_dict() == {"AAA": pytest.approx(5000)}
    causes = (
        "'LON'.*'bond'",
        "no asset 'ZZZ'",
        "neither call nor put",
        "2024-05-17 50 call.*expired",
    )
    for warning, cause in zip(told, causes, strict=True):
        assert pd.Series([str(warning.message)]).str.contains(cause).item()


def test_a_position_in_a_rate_is_long_one_currency_and_short_the_other(ahead):
    rate = pd.DataFrame({"asset": ["USDJPY"], "quantity": 1000})
    yen = pd.DataFrame({"asset": ["JPY"], "kind": "cash", "amount": -150_000})
    np.testing.assert_allclose(
        ahead.losses(rate, base="USD"), ahead.losses(yen, base="USD"), atol=1e-9
    )


def test_a_value_in_the_base_keeps_its_own_currencys_risk(ahead):
    stated = hc.read_positions(io.StringIO("Symbol,Ccy,Value (USD)\nTKY,JPY,6000\n"))
    shares = pd.DataFrame({"asset": ["TKY"], "quantity": 300, "currency": "JPY"})
    np.testing.assert_allclose(ahead.losses(stated, base="USD"), ahead.losses(shares, base="USD"))


def test_a_column_of_volatilities_has_one_unit(ahead):
    def values(*implied):
        terms = {"asset": "AAA240719P00048000", "quantity": 1, "implied": implied}
        return ahead.values(pd.DataFrame(terms)).to_numpy()

    np.testing.assert_allclose(values(3.86, 0.46, 0.14), values("386%", "46%", "14%"))
    np.testing.assert_allclose(values(3.86, 46, 14), values("3.86%", "46%", "14%"))


def test_a_premium_in_coins_and_an_option_on_a_future(closes, ahead):
    text = "Symbol,Qty,Mult,Mark (AAA)\nAAA-19JUL24-48-P,1,1,0.02\n"
    assert ahead.values(hc.read_positions(io.StringIO(text), closes)).item() == pytest.approx(1)
    text = "Symbol,Qty,Mult,Kind,IV,Interest\n" + "".join(
        f"ES 19JUL24 5000 {x},1,1,FOP,0.2,5%\n" for x in "CP"
    )
    call, put = ahead.values(hc.read_positions(io.StringIO(text), closes))
    assert call == pytest.approx(put)


def test_a_book_strikes_options_against_the_raw_close_and_saves_it(closes, ahead, tmp_path):
    pd.DataFrame({"Close": closes["AAA"], "Adj Close": 0.8 * closes["AAA"]}).to_csv(
        tmp_path / "A.csv"
    )
    fits = hc.fit_many({"AAA": tmp_path / "A.csv"}, priors=FIXED, seed=1, threads=1)
    hc.Book(fits, seed=1).save(tmp_path / "book")
    held = pd.DataFrame({"asset": ["AAA", "AAA240719P00048000"], "quantity": 1, "implied": 0.2})
    found = hc.load(tmp_path / "book").forecast(paths=1000).values(held)
    pd.testing.assert_series_equal(found, ahead.values(held))


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_an_option_ages_by_the_clock_in_an_intraday_book(zone):
    days = pd.bdate_range(end="2024-05-24", periods=25)
    times = pd.DatetimeIndex(
        [x + pd.Timedelta(hours=h) for x in days for h in range(10, 17)], tz=zone
    )
    prices = hc.simulate(hc.Params(**FIXED), steps=len(times) - 1, dt=1 / 1764, seed=1).prices
    with warnings.catch_warnings(action="ignore"):
        fit = hc.fit(pd.Series(prices, times)[:-2], priors=FIXED)
    timeline = hc.Book({"A": fit}, seed=1)._followed.state.timeline
    # It is 14:00 on a Friday, and the third step ends at 10:00 on Monday.
    assert timeline.days_until(pd.Timestamp("2024-05-24")) == pytest.approx(2 / 24)
    assert timeline.days_until(pd.Timestamp("2024-05-27 09:30")) == pytest.approx(67.5 / 24)
    assert timeline.days_in(3) == pytest.approx(68 / 24)


@pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
def test_the_samples_of_format_4_keep_their_zone_and_their_raw_close():
    fit, book = (hc.load(SAMPLES / f"format4.{kind}") for kind in ("fit", "book"))
    held = pd.DataFrame({"asset": ["A"], "quantity": 1})
    for own in (book, hc.Book({"A": fit}, seed=1)):
        assert own.forecast(paths=1000).values(held).item() == pytest.approx(2 * own.prices["A"])
        own.update({"A": own.prices["A"] * 1.001}, date=pd.Timestamp("2024-03-18 14:00Z"))
        assert own.date == pd.Timestamp("2024-03-18 10:00")
