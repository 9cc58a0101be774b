import mpmath
import numpy as np
import pandas as pd
import pytest

import hestoncore as hc


def test_the_inverse_is_right_to_rounding():
    rng = np.random.default_rng(0)
    widths = np.exp(rng.uniform(np.log(1e-6), np.log(4), 400))
    strikes = np.exp(widths * rng.choice([0, 1e-3, 1, 10, 35], 400) * rng.uniform(-1, 1, 400))

    def exact(strike, width):
        sign, d = 1 if strike > 1 else -1, -mpmath.log(strike) / width + width / 2
        return float(sign * (mpmath.ncdf(sign * d) - strike * mpmath.ncdf(sign * (d - width))))

    with mpmath.workdps(40):
        prices = list(map(exact, map(mpmath.mpf, strikes), map(mpmath.mpf, widths)))
    kinds = np.where(strikes > 1, "call", "put")
    found = hc.implied_volatility(prices, forward=1, strike=strikes, years=1, kind=kinds)
    assert min(prices) < 1e-200
    assert found == pytest.approx(widths, rel=2e-14, abs=0)


def test_it_inverts_the_pricer_in_the_money_too():
    pricer = hc.Pricer(spot=100, v0=0.04, kappa=2, theta=0.05, sigma=0.7, rho=-0.6, rate=0.05)
    strikes = pd.Series([50.0, 100, 140], list("abc"))
    market = {"forward": pricer.forward(2), "discount": pricer.discount(2), "years": 2}
    for kind in ("call", "put"):
        found = hc.implied_volatility(
            pricer.price(strikes, 2, kind), strike=strikes, kind=kind, **market
        )
        pd.testing.assert_series_equal(found, pricer.volatility(strikes, 2), rtol=1e-12)


def test_a_price_outside_its_bounds_is_nan_with_one_warning():
    prices = pd.Series([12, 9, 10, 100, np.nan, -1, np.inf, 12], list("abcdefgh"))
    with pytest.warns(hc.DataWarning, match="7 of 8 price.* first at 'b'") as caught:
        found = hc.implied_volatility(prices, forward=100, strike=90, years=[1] * 7 + [0])
    assert len(caught) == 1
    assert found.notna().tolist() == [True] + [False] * 7


def test_bad_terms_are_refused():
    with pytest.raises(hc.InputError, match=r"forward\[1\]"):
        hc.implied_volatility(5, forward=[100, -1], strike=100, years=1)
    with pytest.raises(hc.InputError, match="needs the spot"):
        hc.implied_volatility(5, forward=100, strike=100, years=1, exercise="american")
