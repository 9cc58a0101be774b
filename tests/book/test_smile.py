"""A book's options move with a smile: against QuantLib, the pricer, and exact shifts."""

import io
import pickle
from copy import copy

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.optimize import brentq

import hestoncore as hc
from support import TIED, garch_closes

pytestmark = pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
FRIDAY = pd.Timestamp("2024-05-31")
FIXED = {"mu": 0.05, "kappa": 5, "theta": 0.04, "sigma": 0.5, "rho": -0.7}
SMILE = {"kappa": 5, "theta": 0.05, "sigma": 0.9, "rho": -0.6}


@pytest.fixture(scope="module")
def closes():
    found = garch_closes(TIED, 140, seed=1).set_axis(["spy", "VIX", "VIX3M"], axis=1)
    found = found / found.iloc[-1] * [500, 20, 22]
    return found.set_axis(pd.bdate_range(end=FRIDAY, periods=len(found)))


@pytest.fixture(scope="module")
def book(closes):
    return hc.Book(hc.fit_many(closes, priors=FIXED, seed=1, threads=1), seed=1)


def options(days=30, **terms):
    usual = {"asset": "spy", "kind": "put", "quantity": 1.0, "strike": 490}
    columns = usual | {"expiry": FRIDAY + pd.to_timedelta(days, "D")} | terms
    return pd.DataFrame(columns, None if any(map(np.ndim, columns.values())) else [0])


def quantlib(kind, spot, strike, days, volatility, rate=0, dividend=0, paid=(), american=True):
    """By finite differences. Cash dividends are held in escrow."""
    ql.Settings.instance().evaluationDate = today = ql.Date(31, 5, 2024)
    count = ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, x, count)) for x in (dividend, rate)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), volatility, count)
        ),
    )
    right, end = ql.Option.Call if kind == "call" else ql.Option.Put, today + days
    exercise = ql.AmericanExercise(today, end) if american else ql.EuropeanExercise(end)
    option = ql.VanillaOption(ql.PlainVanillaPayoff(right, strike), exercise)
    if not american:
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        return option
    dividends = ql.DividendVector([today + k for k, _ in paid], [x for _, x in paid])
    engine = ql.FdBlackScholesVanillaEngine
    scheme = 0, ql.FdmSchemeDesc.Douglas(), False, -ql.nullDouble(), engine.Escrowed
    option.setPricingEngine(engine(process, dividends, 400, 800, *scheme))
    return option


def volatilities_after(then, held, spot, days):
    prices = (then.values(held) - then.contributions(held)).to_numpy()
    years = ((held["expiry"] - FRIDAY).dt.days.to_numpy() - days) / 365
    strikes = held["strike"].to_numpy()
    return hc.implied_volatility(prices, forward=spot, strike=strikes, years=years, kind="put")


def with_a_months_variance(spot, variance):
    def gap(v0):
        share = -np.expm1(-5 * 30 / 365) / (5 * 30 / 365)
        return 0.05 + (v0 - 0.05) * share - variance

    return hc.Pricer(spot=spot, v0=brentq(gap, 0, 1), **SMILE)


def test_where_the_market_is_the_marked_smile_a_shift_gives_its_next_quotes(book):
    now, later = with_a_months_variance(500, 0.2**2), with_a_months_variance(480, 0.26**2)
    strikes, days = np.array([440, 500, 520, 400, 560]), np.array([20, 20, 45, 300, 300])
    held = options(days, strike=strikes, implied="VIX")
    then = copy(book).mark("spy", now).shift({"spy": -0.04, "VIX": 0.3}, days=3)
    np.testing.assert_allclose(then.values(held), now.price(strikes, days / 365, "put"), rtol=1e-6)
    expected = later.volatility(strikes, (days - 3) / 365)
    np.testing.assert_allclose(volatilities_after(then, held, 480, 3), expected, rtol=1e-5)


@pytest.mark.parametrize("kappa", [None, 0.3])
def test_a_move_of_the_index_fades_with_life_whatever_the_smile(book, kappa):
    if kappa:
        book = copy(book).mark("spy", hc.Pricer(spot=500, v0=0.04, **SMILE | {"kappa": kappa}))
    held = options(np.array([30, 91, 365]), strike=500, implied="VIX")
    still, risen = (volatilities_after(book.shift(x), held, 500, 0) for x in ({}, {"VIX": 0.2}))
    month, quarter, year = risen / still - 1
    assert month == pytest.approx(0.2, abs=0.04)
    assert 0 < 2 * year < 1.3 * quarter < 1.3 * month


def test_each_option_follows_its_own_index_at_that_indexs_life(book):
    held = options(np.array([30, 91]), strike=500, implied=["VIX", "VIX3M"])
    still, risen = (volatilities_after(book.shift(x), held, 500, 0) for x in ({}, {"VIX3M": 0.2}))
    np.testing.assert_allclose(risen / still - 1, [0, 0.2], atol=0.04)


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_the_table_of_many_scenarios_agrees_with_exact_shifts(book, exercise):
    held = options(np.array([9, 60, 400]), implied="VIX", interest=0.05, exercise=exercise)
    past = book.replay(horizon=3)
    assert past.paths > 100
    exact = [book.shift(x).losses(held).item() for _, x in past.returns[::9].iterrows()]
    np.testing.assert_allclose(past.losses(held)[::9], exact, atol=0.01 * np.std(exact))


def test_a_butterfly_has_risk_of_its_own_when_the_price_and_the_index_are_given(book):
    held = options(60, strike=[460, 500, 540], quantity=[1.0, -2.0, 1.0], implied="VIX")
    losses = book.stress({"spy": 0.0, "VIX": 0.0}, paths=4000).losses(held)
    vega = book.shift().greeks(held)["vega"].abs().max()
    assert 0.02 * vega < losses.std() < vega


def test_without_an_index_volatility_rises_as_the_price_falls(book):
    def level(move):
        held = options(30, strike=500 * (1 + move), implied=0.2)
        then = book.stress({"spy": move}, paths=2000)
        price = then.values(held).item() - np.median(then.losses(held))
        terms = {"forward": 500 * (1 + move), "strike": 500 * (1 + move), "years": 27 / 365}
        on_smile = book.shift().greeks(held.drop(columns="implied"))["volatility"].item()
        return hc.implied_volatility(price, kind="put", **terms) / 0.2 * on_smile

    assert level(-0.03) > 1.05 * level(0) > 1.1 * level(0.03)


@pytest.mark.parametrize(
    ("kind", "strike", "terms", "paid"),
    [
        ("put", 540, {"interest": 0.06}, ()),
        ("call", 400, {"dividend": 0.06}, ()),
        ("call", 470, {"interest": 0.03}, ((20, 6.0), (111, 6.0))),
    ],
)
def test_american_options_are_quantlibs(book, kind, strike, terms, paid):
    held = options(180, kind=kind, strike=strike, implied=0.2, exercise="American", **terms)
    if paid:
        dates = [FRIDAY + pd.Timedelta(days=k) for k, _ in paid]
        held = held.assign(cash_dividend=6.0, ex_date=[dates])
    rates = terms.get("interest", 0), terms.get("dividend", 0)
    now, later = (quantlib(kind, 500, strike, 180, x, *rates, paid).NPV() for x in (0.2, 0.3))
    then = book.shift(volatility=0.1)
    assert then.values(held).item() == pytest.approx(now, abs=0.03)
    assert then.losses(held).item() == pytest.approx(now - later, abs=0.03)


def test_no_american_option_is_worth_less_than_exercise_in_any_scenario(book):
    ahead = book.forecast(10, paths=5000)
    held = options(300, kind="call", strike=380, dividend=0.08, implied=0.15, exercise="american")
    later = ahead.values(held).item() - ahead.losses(held)
    assert (later >= 500 * (1 + ahead.returns["spy"]) - 380 - 1e-4).all()
    assert ahead.values(held.assign(exercise="european")).item() < 100


def test_an_option_that_is_settled_in_cash_stops_at_its_expiry(book):
    """It is so deep in the money that it moves as a share does, for two steps of ten."""
    ahead, held = book.forecast(10, paths=20_000), options(2, kind="call", strike=300)
    ratio = ahead.losses(held).var() / ahead.losses(held.assign(settlement="physical")).var()
    assert ratio == pytest.approx(0.2, rel=0.1)


def test_the_greeks_are_blacks_in_money_and_sum_by_group(book):
    held = options(np.array([20, 500]), quantity=[-300, 200], implied=0.25, interest=0.03)
    held = pd.concat([held, pd.DataFrame([{"asset": "spy", "quantity": 7}])]).assign(desk=[*"aab"])
    found, own = (
        book.shift().greeks(held),
        quantlib("put", 500, 490, 20, 0.25, 0.03, american=False),
    )
    expected = [500 * own.delta(), 500**2 * own.gamma() / 100, own.vega() / 100, own.theta() / 365]
    np.testing.assert_allclose(
        found.iloc[0, :4].astype(float), -300 * np.array(expected), rtol=0.02
    )
    assert list(found["source"]) == ["volatility", "volatility", ""]
    desks = book.forecast(paths=100).greeks(held, by="desk")
    assert desks.loc["b", "delta"] == pytest.approx(3500)
    spans = desks.loc["a", ["vega_to_1m", "vega_beyond_1y"]]
    np.testing.assert_allclose(spans, found["vega"][:2])


def test_a_mark_survives_a_correction_a_save_and_a_change_of_assets(book, closes):
    marked = copy(book).mark("spy", hc.Pricer(spot=500, v0=0.09, **SMILE))
    held, wrong = options(), closes[-3:] * [1, 1, 1.01]
    wrong.iloc[0] = closes.iloc[-3]
    expected = marked.shift().values(held).item()
    with pytest.warns(hc.DataWarning, match="a correction"):
        again = pickle.loads(pickle.dumps(marked)).update(wrong).remove("VIX3M")
    assert again.shift().greeks(held)["source"].item() == "market smile"
    assert again.shift().values(held).item() == pytest.approx(expected, rel=1e-6)
    assert book.shift().greeks(held)["source"].item() == "model smile"


def test_a_file_gives_the_exercise_the_settlement_and_the_dividends(book):
    text = (
        "Symbol,Qty,Style,Settlement type,Dividend amount,Ex-date,IV\n"
        "SPY   241220C00470000,1,American,Physical,$6.00,2024-06-20; 2024-09-19,20%\nspy,3,,,,,\n"
    )
    held = hc.read_positions(io.StringIO(text), {"spy": 500})
    paid = (20, 6.0), (111, 6.0)
    expected = 100 * quantlib("call", 500, 470, 203, 0.2, paid=paid).NPV()
    assert book.shift().values(held).iloc[0] == pytest.approx(expected, abs=3)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda x: x.shift(days=-1), "days"),
        (lambda x: x.shift(volatility=5), "fraction"),
        (lambda x: x.shift({"spy": -1}), "above -1"),
        (lambda x: x.mark("spy", 0.2), "not a float"),
        (lambda x: x.mark("spx", hc.Pricer(spot=1, v0=0.04, **SMILE)), "no asset 'spx'"),
        (lambda x: x.shift().values(options(exercise="bermudan")), "its exercise"),
        (lambda x: x.shift().values(options(cash_dividend=1.0)), "needs an ex_date"),
    ],
)
def test_bad_input_is_named(book, work, message):
    with pytest.raises(hc.InputError, match=message):
        work(copy(book))


def test_a_smile_from_another_day_is_named(book):
    with pytest.warns(hc.DataWarning, match="from 2025-01-03"):
        copy(book).mark("spy", hc.calibrate(hc.demo_chain(), draws=0))


def test_in_a_crash_from_a_calm_day_shares_fall_by_their_betas():
    rng = np.random.default_rng(1)
    market, own = rng.standard_t(5, (2, 1500)) * [[0.008], [0.01]]
    returns = pd.DataFrame({"index": market, "share": 1.2 * market + own})
    book = hc.Book(hc.fit_many(100 * np.exp(returns.cumsum()), model="heston+tails", seed=1))
    low, middle, high = book.stress({"index": -0.06}).returns["share"].quantile([0.05, 0.5, 0.95])
    assert middle == pytest.approx(-0.07, abs=0.015)
    assert -0.13 < low < high < -0.02
