import numpy as np
import pytest
import QuantLib as ql

import hestoncore as hc
from quantlib_prices import INDEX, black_process, prices_by, today

STRIKES = np.array([75.0, 95, 100, 110, 140])
SIGNS = {"call": 1, "put": -1}


def flat_smile(volatility, **market):
    variance = volatility**2
    return hc.Pricer(spot=100, v0=variance, kappa=1, theta=variance, sigma=0, rho=0, **market)


@pytest.mark.parametrize("kind", SIGNS)
@pytest.mark.parametrize(
    ("volatility", "rate", "dividend", "days"),
    [
        (0.3, 0.055, 0.01, 365),
        (0.05, 0.1, 0.02, 3000),
        (1.2, 0.03, 0.03, 700),
        (0.2, 0.02, -0.03, 5),
    ],
)
def test_a_yield_gives_quantlibs_price(kind, volatility, rate, dividend, days):
    process = black_process(volatility, rate, dividend)
    engine = ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme())
    found = flat_smile(volatility, rate=rate, dividend=dividend).price(
        STRIKES, days / 365, kind, "american"
    )
    assert found == pytest.approx(prices_by(engine, STRIKES, days, SIGNS[kind], True), abs=3e-4)


def by_binomial_tree(sign, strike, rate, dividend, paid, steps=3000, volatility=0.25):
    """One year. The ex-dates fall on its steps."""
    up, dt = np.exp(volatility / steps**0.5), 1 / steps
    chance = (np.exp((rate - dividend) * dt) - 1 / up) / (up - 1 / up)

    def escrow(time):
        return sum(x * np.exp(-rate * (t - time)) for t, x in paid.items() if t > time)

    levels = (100 - escrow(0)) * up ** np.arange(-steps, steps + 1)
    values = np.zeros((len(strike), steps + 2))
    for i in range(steps, -1, -1):
        held = np.exp(-rate * dt) * (chance * values[:, 1:] + (1 - chance) * values[:, :-1])
        price = levels[steps - i : steps + i + 1 : 2] + escrow(i * dt - sign * 1e-9)
        values = np.maximum(held, sign * (price - strike[:, None]))
    return values[:, 0]


@pytest.mark.parametrize(
    ("kind", "rate", "dividend", "paid"),
    [
        ("call", 0.04, 0, {0.3: 2.0, 0.8: 3.0}),
        ("put", 0.04, 0, {0.3: 2.0, 0.8: 3.0}),
        ("call", 0.01, 0.01, {1.0: 4.0}),
        ("put", -0.01, -0.06, {}),
        ("call", -0.03, 0, {}),
    ],
)
def test_cash_dividends_and_negative_rates_agree_with_a_fine_tree(kind, rate, dividend, paid):
    pricer = flat_smile(0.25, rate=rate, dividend=dividend, cash_dividends=paid)
    found = pricer.price(STRIKES, 1, kind, "american")
    assert (found - pricer.price(STRIKES, 1, kind)).max() > 0.2
    assert found == pytest.approx(
        by_binomial_tree(SIGNS[kind], STRIKES, rate, dividend, paid), abs=3e-3
    )


def test_cash_dividends_are_escrowed_as_in_quantlib():
    schedule = ql.DividendVector([today() + 73], [3.0])
    escrowed = ql.FdBlackScholesVanillaEngine.Escrowed
    engine = ql.FdBlackScholesVanillaEngine(
        black_process(0.25, 0.04, 0),
        schedule,
        800,
        800,
        0,
        ql.FdmSchemeDesc.Douglas(),
        False,
        1e9,
        escrowed,
    )
    found = flat_smile(0.25, rate=0.04, cash_dividends={0.2: 3}).price(
        STRIKES, 0.4, "call", "american"
    )
    assert found == pytest.approx(prices_by(engine, STRIKES, 146, 1, True), abs=3e-3)


@pytest.mark.parametrize("paid", [{}, {0.1: 1.5, 0.35: 1.5}])
@pytest.mark.parametrize("kind", SIGNS)
def test_the_inverse_recovers_the_smile(kind, paid):
    pricer = hc.Pricer(
        spot=100, rate=0.05, dividend=0.03, cash_dividends=paid, **INDEX | {"v0": 0.09}
    )
    strikes, years = np.array([80, 90, 100, 106.0]), np.array([[0.2], [1.5]])
    market = {"forward": pricer.forward(years), "discount": pricer.discount(years), "spot": 100}
    prices = pricer.price(strikes, years, kind, "american")
    assert (prices >= pricer.price(strikes, years, kind)).all()
    found = hc.implied_volatility(
        prices,
        strike=strikes,
        years=years,
        kind=kind,
        exercise="american",
        cash_dividends=paid,
        **market,
    )
    np.testing.assert_allclose(found, pricer.volatility(strikes, years), atol=1e-6)


def test_a_put_at_its_exercise_value_has_no_volatility():
    pricer = flat_smile(0.1, rate=0.08)
    assert pricer.price(150, 1, "put", "american") == 50
    market = {"forward": pricer.forward(1), "discount": pricer.discount(1), "spot": 100}
    with pytest.warns(hc.DataWarning, match="3 of 4"):
        found = hc.implied_volatility(
            [49, 50, 150, 50.5], strike=150, years=1, kind="put", exercise="american", **market
        )
    assert flat_smile(found[3], rate=0.08).price(150, 1, "put", "american") == pytest.approx(50.5)


def test_without_dividends_a_call_is_never_exercised_early():
    pricer = hc.Pricer(spot=100, rate=0.05, **INDEX)
    assert np.array_equal(pricer.price(STRIKES, 1, "call", "american"), pricer.price(STRIKES, 1))
