"""Positions of every kind and currency, against sums over the scenarios' returns."""

import io

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import hestoncore as hc
from support import HESTON, garch_closes

pytestmark = pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
LEVELS = {"spy": 500, "sony": 3000, "USDJPY": 150, "EURUSD=X": 1.1, "GBP/EUR": 1.2, "vix": 20}
FRIDAY = pd.Timestamp("2024-05-31")
FIXED = {"mu": 0.05, "kappa": 5, "theta": 0.04, "sigma": 0.5, "rho": -0.7}


@pytest.fixture(scope="module")
def closes():
    found = garch_closes(0.7 * np.eye(6) + 0.3, 140, seed=1)
    found = (found / found.iloc[-1] * list(LEVELS.values())).set_axis(list(LEVELS), axis=1)
    return found.set_axis(pd.bdate_range(end=FRIDAY, periods=len(found))).assign(fund=1.0)


@pytest.fixture(scope="module")
def book(closes):
    return hc.Book(hc.fit_many(closes, priors=FIXED, seed=1, threads=1), seed=1)


@pytest.fixture(scope="module")
def ahead(book):
    return book.forecast(paths=20_000)


def table(*rows):
    return pd.DataFrame(rows)


def option(kind="put", days=30, **terms):
    expiry = FRIDAY + pd.Timedelta(days=days)
    return {"asset": "spy", "kind": kind, "quantity": 1, "strike": 490, "expiry": expiry} | terms


def black(kind, price, volatility, days, strike=490, interest=0, dividend=0):
    life, right = max(days, 0) / 365, ql.Option.Call if kind == "call" else ql.Option.Put
    forward, discount = price * np.exp((interest - dividend) * life), np.exp(-interest * life)
    return np.vectorize(lambda x, y: ql.blackFormula(right, strike, x, y * life**0.5, discount))(
        forward, volatility
    )


def test_each_linear_kind_in_each_currency(ahead):
    g = 1 + ahead.returns
    yen, pound = 1 / (150 * g["USDJPY"]), 1.32 * g["EURUSD=X"] * g["GBP/EUR"]
    sony = {"asset": "sony", "quantity": 2, "multiplier": 50, "currency": "JPY"}
    for row, base, gains in [
        (sony, "USD", 3e5 * (g["sony"] * yen - 1 / 150)),
        (sony, None, 3e5 * (g["sony"] - 1)),
        (sony | {"amount": 10, "quantity": None}, "usd", 10 * (g["sony"] * yen - 1 / 150)),
        (sony | {"kind": "future"}, "USD", 3e5 * (g["sony"] - 1) * yen),
        (sony | {"currency": "GBp"}, "USD", 3e3 * (g["sony"] * pound - 1.32)),
        (sony | {"currency": "GBX"}, "GBP", 3e3 * (g["sony"] - 1)),
        (
            {"asset": None, "kind": "cash", "amount": 5, "currency": "GBP"},
            "JPY",
            5 * (pound / yen - 198),
        ),
        ({"kind": "cash", "asset": "JPY", "quantity": 5}, "USD", 5 * (yen - 1 / 150)),
        ({"asset": "fund", "quantity": 9}, "USD", 0 * yen),
        ({"asset": "fund", "quantity": 9, "currency": "JPY"}, "USD", 9 * (yen - 1 / 150)),
    ]:
        np.testing.assert_allclose(ahead.losses(table(row), base=base), -gains, atol=1e-7)


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize(
    ("days", "terms"),
    [(30, {}), (2, {}), (700, {"interest": 0.05, "dividend": 0.02}), (9, {"strike": 400})],
)
def test_options_are_quantlibs(book, kind, days, terms):
    held = table(option(kind, days, implied=0.2, currency="USD", **terms))
    then = book.shift({"EURUSD=X": 0.05}, volatility=0.1)
    now, later = (black(kind, 500, x, days, **terms) for x in (0.2, 0.3))
    assert then.values(held).item() == pytest.approx(now, abs=1e-7)
    assert then.losses(held).item() == pytest.approx(now - later, abs=1e-6)
    in_euros = then.losses(held, base="EUR").item()
    assert in_euros == pytest.approx((now - later / 1.05) / 1.1, abs=1e-6)
    expired = book.shift({"spy": -0.1}, days=days).losses(held).item()
    assert expired == pytest.approx(now - black(kind, 450, 0.2, 0, **terms), abs=1e-6)


def test_a_price_or_a_volatility_fixes_the_level(ahead):
    price = float(black("put", 500, 0.31, 30))
    quoted = ahead.greeks(table(option(price=price, implied="vix")))
    assert list(quoted.iloc[0][["volatility", "source"]]) == [pytest.approx(0.31), "price"]
    for level in (0.31, 31, "31%"):
        assert ahead.values(table(option(implied=level))).item() == pytest.approx(price)
    with pytest.warns(hc.DataWarning, match="implies no volatility"):
        ahead.losses(table(option("call", price=5)))


def test_an_announcement_within_the_horizon_takes_its_variance_out_of_an_option(closes):
    days = [*closes.index[10::30], FRIDAY + pd.Timedelta(days=3)]
    moves = np.log(closes["spy"]).diff().fillna(0)
    moves[days[:-1]] = 0.08 * (-1) ** np.arange(len(days) - 1)
    prices = 500 * np.exp(moves.cumsum() - moves.sum())
    fit = hc.fit(prices, model="heston+events", events=days, priors=FIXED, seed=1)
    calm = hc.Book({"spy": fit}, seed=1).stress({"spy": 0.0}, 2, paths=2000)
    held = table(option(strike=500, days=14))
    assert np.median(calm.losses(held)) > 0.4 * calm.values(held).item()


MIXED = table(
    {"asset": "sony", "quantity": 1e3, "currency": "JPY", "desk": "asia"},
    {"asset": "spy", "quantity": 40, "desk": "us"},
    option(quantity=-2, multiplier=100, implied="vix", desk="us"),
    option("call", quantity=-1, multiplier=100),
    {"kind": "cash", "amount": 1e4, "currency": "EUR", "desk": "asia"},
)


@pytest.mark.parametrize("measure", ["expected_shortfall", "value_at_risk"])
def test_contributions_sum_to_the_whole_however_they_are_grouped(ahead, measure):
    whole = getattr(ahead, measure)(MIXED, 0.975, base="USD")
    parts = ahead.contributions(MIXED, 0.975, measure=measure, base="USD")
    assert list(parts.index[1:3]) == ["spy", "spy 2024-06-30 490 put"]
    for by in ("desk", "currency", ["desk", "kind"]):
        groups = ahead.contributions(MIXED, 0.975, measure=measure, by=by, base="USD")
        assert groups.sum() == pytest.approx(whole) == parts.sum()
    desks = ahead.contributions(MIXED, 0.975, measure=measure, by="desk", base="USD")
    assert desks["us"] == pytest.approx(parts.iloc[1:3].sum())


def test_a_what_if_has_the_error_that_it_states(book):
    hedged = pd.concat([MIXED, table({"asset": "spy", "quantity": -15})])[
        lambda x: x["kind"] != "call"
    ]
    held, runs = hedged[:-1], [book.forecast(paths=4000, seed=seed) for seed in range(60)]
    changes = pd.concat([x.what_if(held, hedged, [0.975], base="USD") for x in runs])
    before, after = (runs[0].risk(x, [0.975], base="USD").iloc[0] for x in (held, hedged))
    for measure in ("value_at_risk", "expected_shortfall"):
        assert changes[measure].iloc[0] == pytest.approx(after[measure] - before[measure])
        assert 0.6 < changes[measure].std() / changes[f"{measure}_error"].mean() < 1.4
    assert changes["expected_shortfall_error"].mean() < before["expected_shortfall_error"] / 3


def test_threads_change_no_bit(book):
    many = pd.concat([MIXED] * 9)
    one, three = (book.forecast(2, paths=9001, threads=n) for n in (1, 3))
    np.testing.assert_array_equal(one.losses(many, base="USD"), three.losses(many, base="USD"))


def test_a_symbol_and_a_file_give_the_options_terms(ahead):
    expected = ahead.losses(table(option(days=21, strike=500, quantity=-300, implied="vix")))
    symbol = table({"asset": "SPY   240621P00500000", "quantity": -3, "implied": "vix"})
    np.testing.assert_array_equal(ahead.losses(symbol), expected)
    text = "Symbol,Qty,Implied,Price,Div yield\nSPY   240621P00500000,-3,VIX,9.5,1%\n"
    text += "SPY   240621C00500000,1,21%,,\nspy,10,,500,\n"
    held = hc.read_positions(io.StringIO(text), LEVELS)
    assert list(held["implied"][:2]) == ["vix", pytest.approx(0.21)]
    assert list(held.loc[0, ["price", "dividend"]]) == [9.5, 0.01]
    assert ahead.values(held).iloc[0] == pytest.approx(-2850)


@pytest.mark.parametrize(
    ("rows", "base", "message"),
    [
        ([{"asset": "spy", "amount": 1, "currency": "CHF"}], "USD", "CHFUSD or USDCHF"),
        (MIXED.to_dict("records"), None, "EUR.*JPY.*set `base`"),
        (MIXED.to_dict("records")[:2], None, "no stated currency"),
        ([{"asset": "spy", "amount": 1}], "dollars", "code such as"),
        ([{"asset": "spy"}], None, "neither a quantity nor an amount"),
        ([{"asset": "spy", "amount": 1, "kind": "swap"}], None, "kind"),
        ([option(days=-1)], None, "expired"),
        ([option(strike=np.nan)], None, "no strike"),
        ([option(strike=490_000)], None, "unit of the price"),
        ([option(expiry=30)], None, "must be a date"),
        ([option(implied="vxx")], None, "no asset 'vxx'; did you mean 'vix'"),
        ([option(implied="sony")], None, "too high"),
        ([option(price=950)], None, "too high for any volatility"),
        ([option(interest=5)], None, "fractions"),
    ],
)
def test_what_cannot_be_valued_is_named(ahead, rows, base, message):
    with pytest.raises(hc.InputError, match=message):
        ahead.losses(table(*rows), base=base)


def test_a_fixed_price_is_kept_and_reported_when_it_moves(book, closes, tmp_path):
    book.save(tmp_path / "book")
    again = hc.load(tmp_path / "book")
    assert again.forecast(paths=2000).value_at_risk({"fund": 1e6}) == 0
    with pytest.raises(hc.InputError, match="'fund' has never moved, so no stress"):
        again.stress({"fund": -0.01})
    with pytest.warns(hc.DataWarning, match="'fund' had never moved"):
        again.update(closes[-1:].shift(1, "B").assign(fund=0.97))


def test_a_backtests_losses_are_those_of_the_positions_restored_each_day(closes):
    """A call less a put is a forward, whatever the smile does."""
    pair = (
        option(k, implied="vix", currency="USD", quantity=x) for k, x in (("call", 1), ("put", -1))
    )
    held = table(*pair, {"asset": "fund", "amount": 9})
    past = hc.backtest_book(closes, held, base="EUR", model="heston", start=130, seed=1, threads=1)
    g = (closes / closes.shift())[130:]
    expected = (10 - (500 * g["spy"] - 490) / g["EURUSD=X"]) / 1.1
    np.testing.assert_allclose(past.forecasts["loss"], expected, atol=1e-4)


def test_prices_without_dates_take_a_span_for_an_expiry():
    fit = hc.fit(hc.simulate(HESTON, steps=60, seed=1).prices, priors=FIXED)
    ahead, held = hc.Book({"spy": fit}).forecast(paths=2000), table(option(strike=100))
    assert ahead.value_at_risk(held.assign(expiry=pd.Timedelta(days=30))) > 0
    with pytest.raises(hc.InputError, match="no dates"):
        ahead.losses(held)


def test_a_week_mask_is_no_array(book, monkeypatch):
    """NumPy 2.3.0 to 2.4.2 refuse one."""
    masks, offset = [], np.busday_offset

    def noting(dates, offsets, roll, weekmask):
        masks.append(weekmask)
        return offset(dates, offsets, roll, weekmask)

    monkeypatch.setattr(np, "busday_offset", noting)
    book.forecast(5, paths=1000)
    assert masks
    assert not any(isinstance(mask, np.ndarray) for mask in masks)
