from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.integrate import solve_ivp
from scipy.stats import poisson

import hestoncore as hc
from hestoncore.reference._prices import log_moment
from quantlib_prices import INDEX, JUMPS, black, exact_engine, heston_process, prices_by

STRIKES = np.array([60.0, 85, 100, 104, 130])
TWO = {
    "v0": (0.01, 0.02),
    "kappa": (20, 0.5),
    "theta": (0.02, 0.03),
    "sigma": (2, 0.3),
    "rho": (-0.9, 0.2),
}
EVERYTHING = hc.Pricer(
    spot=100,
    **TWO,
    **JUMPS,
    rate={0.25: 0.05, 2: 0.03},
    dividend={0.5: 0.01, 1: 0.02},
    cash_dividends={0.1: 0.8, 0.6: 1.0},
    events={0.2: 0.003},
)


def spread(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


MODELS = st.builds(
    hc.Pricer,
    spot=st.just(1),
    v0=spread(1e-5, 3),
    kappa=spread(1e-3, 300) | st.just(0),
    theta=spread(1e-4, 3),
    sigma=spread(1e-3, 15) | st.just(0),
    rho=st.floats(-1, 1),
    jump_rate=st.just(0) | spread(0.01, 100),
    jump_mean=st.floats(-0.3, 0.2),
    jump_sd=spread(0.02, 0.5),
)


@pytest.mark.parametrize(
    "p", [INDEX, INDEX | JUMPS, INDEX | {"kappa": 0.2, "sigma": 2.5, "rho": 0.6}]
)
@pytest.mark.parametrize("days", [2, 30, 400, 5000])
def test_prices_are_quantlibs(p, days):
    wanted = prices_by(exact_engine(heston_process(p, 100, 0.03, 0.01)), STRIKES, days, -1)
    pricer = hc.Pricer(spot=100, rate=0.03, dividend=0.01, **p)
    assert pricer.price(STRIKES, days / 365, "put") == pytest.approx(wanted, abs=1e-7)


@pytest.mark.parametrize("kind", ["call", "put"])
def test_every_feature_together_is_the_references(kind):
    wanted = [hc.reference.european_price(EVERYTHING, k, 0.7, kind) for k in STRIKES]
    assert EVERYTHING.price(STRIKES, 0.7, kind) == pytest.approx(wanted, abs=5e-8)


def test_the_references_moments_solve_the_riccati_equation():
    v0, kappa, theta, sigma, rho = (p := INDEX | {"kappa": 0.3, "rho": 0.8}).values()
    for z in (0.5 + 0.3j, 0.5 + 25j):

        def slopes(_, y, z=z):
            return z * (z - 1) / 2 - (kappa - rho * sigma * z) * y[0] + (sigma * y[0]) ** 2 / 2, y[
                0
            ]

        slope, integral = solve_ivp(slopes, (0, 9), [0j, 0j], rtol=1e-11, atol=1e-12).y[:, -1]
        wanted = v0 * slope + kappa * theta * integral
        assert log_moment(hc.Pricer(spot=1, **p), z, 9) == pytest.approx(wanted, abs=1e-8)


@pytest.mark.parametrize("jump_sd", [0, 0.1])
def test_without_noise_in_the_variance_it_is_mertons_series(jump_sd):
    pricer = hc.Pricer(
        spot=100,
        v0=0.04,
        kappa=0,
        theta=0,
        sigma=0,
        rho=0,
        jump_rate=2,
        jump_mean=-0.1,
        jump_sd=jump_sd,
    )
    strikes, counts, gain = (
        np.array([2, 50, 100, 150, 900]),
        np.arange(150)[:, None],
        -0.1 + jump_sd**2 / 2,
    )
    forwards, sign = 100 * np.exp(counts * gain - np.expm1(gain)), np.where(strikes < 100, -1, 1)
    each = black(sign, forwards, strikes, np.sqrt(0.02 + counts * jump_sd**2))
    wanted = (poisson.pmf(counts, 1) * each).sum(axis=0)
    assert wanted.min() < 1e-15
    found = black(sign, 100, strikes, pricer.volatility(strikes, 0.5) * 0.5**0.5)
    assert found == pytest.approx(wanted, rel=1e-6, abs=0)


def test_a_volatility_exists_where_the_price_underflows():
    """Lee's moment formula gives the wing's slope, from the moment that explodes at this life."""
    pricer = hc.Pricer(spot=1, v0=0.04, kappa=0, theta=0, sigma=1, rho=0)
    power = 0.5 + np.sqrt(0.25 + (np.pi / 0.1) ** 2)
    variances = 0.1 * pricer.volatility(np.exp([150, 200]), 0.1) ** 2
    assert pricer.price(np.exp(150), 0.1) == 0
    slope = 2 - 4 * (np.sqrt(power * (power - 1)) - (power - 1))
    assert np.diff(variances)[0] / 50 == pytest.approx(slope, rel=0.05)


@settings(max_examples=300)
@given(MODELS, spread(1e-3, 40))
def test_no_model_allows_arbitrage(pricer, years):
    width = min(np.sqrt(max(pricer.v0, pricer.theta) * years), 2)
    strikes = np.exp(np.linspace(-5, 5, 21) * width)
    calls, slack = pricer.price(strikes, years), 2e-9 * np.maximum(strikes, 1)
    assert ((calls >= np.maximum(1 - strikes, 0)) & (calls <= 1)).all()
    assert calls - pricer.price(strikes, years, "put") == pytest.approx(
        1 - strikes, rel=1e-14, abs=1e-14
    )
    share = np.diff(strikes)[1:] / (strikes[2:] - strikes[:-2])
    assert (calls[1:-1] <= share * calls[:-2] + (1 - share) * calls[2:] + slack[2:]).all()
    assert (np.diff(calls) <= slack[1:]).all()
    assert (calls <= pricer.price(strikes, 1.02 * years) + slack).all()
    # A lone strike has another contour and other nodes.
    alone = [pricer.price(k, years) for k in strikes[::5]]
    assert (abs(calls[::5] - alone) <= slack[::5]).all()


def test_a_price_that_cannot_be_found_says_so():
    """The variance is nearly nothing, and the jumps of one size make the law a row of spikes."""
    pricer = hc.Pricer(
        spot=1, v0=1e-9, kappa=0, theta=0, sigma=10, rho=0, jump_rate=30, jump_mean=-0.05
    )
    with pytest.warns(hc.ConvergenceWarning, match="the first at position"):
        assert np.isnan(pricer.price(np.linspace(0.5, 1.5, 9), 1)).any()


def test_curves_and_cash_dividends_give_the_forward():
    assert EVERYTHING.discount([0, 0.1, 0.25, 2, 5]) == pytest.approx(
        np.exp(-np.array([0, 0.005, 0.0125, 0.06, 0.15]))
    )
    assert EVERYTHING.discount(1.125) == pytest.approx(np.exp(-(0.0125 + 0.06) / 2))
    wanted = (100 - 0.8 * np.exp(-0.005)) * np.exp(0.0125 - 0.0025)
    assert EVERYTHING.forward(0.25) == pytest.approx(wanted)


def test_an_event_adds_its_variance_to_the_expiries_that_span_it():
    pricer = hc.Pricer(spot=100, v0=0.04, kappa=1, theta=0.04, sigma=0, rho=0, events={0.1: 0.01})
    years = np.array([0.099, 0.1, 1])
    assert pricer.volatility(95, years) ** 2 * years == pytest.approx(
        0.04 * years + [0, 0.01, 0.01]
    )


def moved(name, step):
    pricer, (field, _, factor) = (
        EVERYTHING,
        name.partition("_") if name[-1].isdigit() and "_" in name else (name, "", ""),
    )
    value = getattr(pricer, field)
    if factor:
        value = tuple(x + step * (i + 1 == int(factor)) for i, x in enumerate(value))
    else:
        value = [(t, x + step) for t, x in value] if isinstance(value, tuple) else value + step
    return replace(pricer, **{field: value})


@pytest.mark.parametrize("kind", ["call", "put"])
def test_greeks_are_differences_of_prices(kind):
    found = EVERYTHING.greeks(STRIKES, 0.7, kind)

    def price(name, step):
        return moved(name, step).price(STRIKES, 0.7, kind)

    names = [x for x in found if x.startswith("d_")]
    assert len(names) == 15
    for name in names:
        slope = (price(name[2:], 1e-4) - price(name[2:], -1e-4)) / 2e-4
        assert found[name].to_numpy() == pytest.approx(slope, rel=1e-4, abs=2e-4), name
    up, middle, down = (price("spot", x) for x in (0.1, 0, -0.1))
    assert found["price"].to_numpy() == pytest.approx(middle, abs=1e-12)
    assert found["delta"].to_numpy() == pytest.approx((up - down) / 0.2, abs=1e-5)
    assert found["gamma"].to_numpy() == pytest.approx((up + down - 2 * middle) / 0.01, abs=1e-5)
    width, forward = EVERYTHING.volatility(STRIKES, 0.7) * 0.7**0.5, EVERYTHING.forward(0.7)
    vega = (
        black(1, forward, STRIKES, width + 1e-6) - black(1, forward, STRIKES, width - 1e-6)
    ) / 2e-6
    assert found["vega"].to_numpy() == pytest.approx(
        vega * 0.7**0.5 * EVERYTHING.discount(0.7), rel=1e-6
    )


def test_decay_rolls_down_the_curves_and_toward_the_dates():
    def price_after(passed):
        def rolled(curve):
            return [(t - passed, (t * x - passed * curve[0][1]) / (t - passed)) for t, x in curve]

        p = EVERYTHING
        dated = {
            k: [(t - passed, x) for t, x in getattr(p, k)] for k in ("events", "cash_dividends")
        }
        return replace(p, rate=rolled(p.rate), dividend=rolled(p.dividend), **dated).price(
            STRIKES, 0.7 - passed
        )

    wanted = (price_after(1e-3) - price_after(-1e-3)) / 2e-3
    assert EVERYTHING.greeks(STRIKES, 0.7)["decay"].to_numpy() == pytest.approx(wanted, abs=1e-4)


def test_the_minimum_variance_delta_regresses_the_option_on_the_asset():
    pricer = hc.Pricer(spot=100, **INDEX, **JUMPS)
    found = pricer.greeks(STRIKES, 0.3)
    points, weights = np.polynomial.hermite_e.hermegauss(120)
    gains, chances = np.expm1(-0.1 + 0.12 * points), 0.3 * weights / weights.sum()
    jumped = (1 + gains) * pricer.price(STRIKES[:, None] / (1 + gains), 0.3) - found[
        ["price"]
    ].to_numpy()
    diffusive = 0.012 * (100 * found["delta"] - 0.72 * found["d_v0"])
    wanted = (diffusive + jumped @ (chances * gains)) / (100 * (0.012 + chances @ gains**2))
    assert found["minimum_variance_delta"].to_numpy() == pytest.approx(wanted, abs=2e-3)


def test_both_rules_give_the_same_greeks():
    """The law decays too slowly for one strike's even nodes, but not for those that many share."""
    pricer = hc.Pricer(spot=1, v0=0.004, kappa=0.2, theta=0.01, sigma=1.5, rho=-0.8, **JUMPS)
    strikes = np.linspace(0.7, 1.2, 400)
    together = pricer.greeks(strikes, 3, "put").iloc[::133]
    alone = [pricer.greeks(k, 3, "put").iloc[0] for k in strikes[::133]]
    assert not np.array_equal(together, alone)
    np.testing.assert_allclose(together, alone, rtol=2e-4, atol=1e-7)
