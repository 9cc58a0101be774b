import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib

import hestoncore as hc
from quantlib_prices import exact_engine, prices_by
from support import DT, exact_heston

HESTON = hc.Params(mu=0.08, kappa=5, theta=0.035, sigma=0.7, rho=-0.75)
BATES = replace(HESTON, jump_rate=3, jump_mean=-0.06, jump_sd=0.1)


def fit_at(p, method="continuous", **priors):
    fixed = {name: value for name, value in vars(p).items() if value} | priors
    model = "bates" if p.jump_rate else "heston"
    return hc.fit(exact_heston(p, 200, seed=1), model=model, method=method, priors=fixed, seed=1)


@pytest.mark.parametrize("p", [HESTON, BATES], ids=["heston", "bates"])
def test_quantlib_and_the_pricer_get_the_same_model(p):
    fit, market = fit_at(p), {"rate": 0.05, "dividend": 0.02, "variance_premium": -3}
    pricer = fit.pricer(**market)
    assert (pricer.kappa, pricer.theta) == pytest.approx((2, 5 * 0.035 / 2))
    strikes = pricer.spot * np.array([0.5, 0.9, 1, 1.08])
    wanted = prices_by(exact_engine(fit.to_quantlib(**market)), strikes, 73)
    assert pricer.price(strikes, 0.2) == pytest.approx(wanted, abs=1e-7)


def test_the_pricer_has_the_law_of_the_fits_own_forecast():
    fit = fit_at(BATES)
    pricer = fit.pricer(
        BATES.mu + BATES.jump_rate * np.expm1(BATES.jump_mean + BATES.jump_sd**2 / 2)
    )
    ahead, years = fit.forecast(20, paths=100_000), 20 * DT
    strike = pricer.spot * (1 - ahead.value_at_risk(0.95))
    low, high = pricer.price(strike * np.array([0.999, 1.001]), years, "put") / pricer.discount(
        years
    )
    # The forecast also doubts today's variance, which moves this by less than a tenth.
    assert (high - low) / (0.002 * strike) == pytest.approx(0.05, rel=0.1)


def test_a_band_spans_todays_variance_and_the_parameters():
    known, doubted = fit_at(HESTON), fit_at(HESTON, theta=hc.priors.LogNormal(-3.3, 0.5))
    years = np.array([1e-4, 10])
    (low, high), (lower, higher) = (
        x.pricer(0).band(x.pricer(0).spot, years) for x in (known, doubted)
    )
    first_step = known.forecast().volatility.iloc[0]
    assert (low[0], high[0]) == pytest.approx((first_step["5%"], first_step["95%"]), abs=0.015)
    assert high[1] - low[1] < 0.01
    thetas = np.quantile(doubted.draws["theta"], [0.05, 0.95])
    assert higher[1] / lower[1] == pytest.approx(np.sqrt(thetas[1] / thetas[0]), rel=0.2)
    pricer = pickle.loads(pickle.dumps(known.pricer(0)))
    cheap, dear = pricer.band(pricer.spot, 0.1, of="put")
    assert cheap < pricer.price(pricer.spot, 0.1, "put") < dear


def test_a_tracker_prices_from_its_latest_state():
    fit = fit_at(HESTON)
    tracker = hc.Tracker(fit, seed=1)
    before = tracker.pricer(0.03)
    assert before.v0 == pytest.approx(fit.pricer(0.03).v0)
    assert tracker.pricer(0.03, draw=0).v0 == pytest.approx(before.v0, rel=0.02)
    after = tracker.update(0.95 * before.spot).pricer(0.03)
    assert after.spot == 0.95 * before.spot
    assert after.v0 > 1.2 * before.v0
    with pytest.raises(hc.InputError, match="no price yet"):
        hc.Tracker(HESTON).pricer(0.03)


def test_earnings_add_the_variance_that_the_forecast_has():
    p = replace(HESTON, sigma=0.3, event_scale=20, event_after=2, event_share=1 / 63)
    path = hc.simulate(p, steps=400, seed=1)
    dates = path.dates[-1] + pd.to_timedelta(np.arange(-5, 2) * 91 + 14, "D")
    fixed = {k: x for k, x in vars(p).items() if x}
    fit = hc.fit(path.bars["close"], model="heston+events", events=dates, priors=fixed, seed=1)
    pricer, ahead = fit.pricer(0), fit.forecast(20, paths=200_000).volatility["mean"] ** 2 * DT
    assert [round(365 * t) for t, _ in pricer.events[:8:2]] == [14, 105, 196, 287]
    for steps, days in ((5, 7), (15, 21)):
        # Calendar days are a 365th of a year, and five steps a 252nd each.
        total = pricer.volatility(pricer.spot, days / 365) ** 2 * days / 365
        assert total == pytest.approx(steps * ahead[steps], rel=0.05)
    with pytest.warns(hc.ModelWarning, match="evenly"):
        model = QuantLib.HestonModel(fit.to_quantlib(0))
    assert model.theta() == pytest.approx(p.theta)


def test_other_models_get_the_nearest_bates_model_and_say_so():
    p = replace(BATES, mu=0.2, variance_jump_mean=0.02, gamma=0.8)
    tracker = hc.Tracker(p, seed=1).update(100.0)
    with pytest.warns(hc.ModelWarning, match="cev.*jumps in the variance"):
        pricer = tracker.pricer(0)
    variance = hc.simulate(p, steps=600_000, seed=1).variance
    assert pricer.theta == pytest.approx(variance.mean(), rel=0.03)
    assert pricer.sigma**2 * pricer.theta / (2 * pricer.kappa) == pytest.approx(
        variance.var(), rel=0.15
    )


def test_several_factors_each_keep_their_variance():
    p = hc.Diffusion(mu=0, kappa=(2, 40), theta=(0.03, 0.01), sigma=(0.2, 0.6))
    fixed = {f"{k}_{i + 1}": getattr(p, k)[i] for k in ("kappa", "sigma") for i in (0, 1)}
    prices = hc.simulate(p, steps=100, seed=1).prices
    fit = hc.fit(
        prices,
        method="continuous",
        factors=2,
        priors=fixed | {"mu": 0, "theta": 0.04, "share_1": 0.75},
        seed=1,
    )
    pricer = fit.pricer(0)
    assert pricer.kappa == (2, 40)
    assert pricer.v0 == pytest.approx(fit.instantaneous_variance.iloc[-1].tolist(), rel=0.1)
    low, high = pricer.band(prices[-1], 0.1)
    assert low < pricer.volatility(prices[-1], 0.1) < high


@pytest.mark.parametrize(("method", "scheme"), [("pmmh", "euler"), ("continuous", "exact")])
def test_simulate_takes_a_fit(method, scheme):
    fit = fit_at(replace(HESTON, sigma=0.3), method)
    wanted = hc.simulate(fit.params, steps=20, dt=fit.dt, scheme=scheme, seed=1)
    assert np.array_equal(hc.simulate(fit, steps=20, seed=1).prices, wanted.prices)


@pytest.mark.parametrize("method", ["continuous", "pmmh"])
def test_it_starts_where_the_prices_end_from_the_mean_or_a_draw(method):
    fit = fit_at(BATES, method, sigma=hc.priors.LogNormal(-0.4, 0.2))
    process = fit.to_quantlib(rate=0.03)
    model = QuantLib.BatesModel(process)
    assert process.s0().value() == pytest.approx(hc.Tracker(fit).price)
    assert model.sigma() == pytest.approx(fit.params.sigma)
    # The next step's average has moved half a step toward theta.
    ahead = model.v0() + (method == "continuous") * BATES.kappa * DT / 2 * (
        BATES.theta - model.v0()
    )
    assert fit.forecast().volatility["mean"].iloc[0] ** 2 == pytest.approx(ahead, rel=0.05)
    drawn = QuantLib.BatesModel(fit.to_quantlib(rate=0.03, draw=7))
    assert drawn.sigma() == pytest.approx(fit.draws_frame()["sigma"].iloc[7])


def test_a_biased_fit_warns():
    fit = hc.fit(exact_heston(replace(HESTON, sigma=0.8), 3000, seed=3), seed=1)
    with pytest.warns(hc.ModelWarning, match='method="continuous"'):
        fit.to_quantlib(rate=0.03)


def test_what_cannot_be_handed_over_is_named():
    fit = fit_at(HESTON)
    with pytest.raises(hc.InputError, match="above -kappa"):
        fit.to_quantlib(rate=0, variance_premium=-5)
    with pytest.raises(hc.InputError, match="draw must be"):
        fit.to_quantlib(rate=0, draw=10**6)
    with pytest.warns(hc.DataWarning, match="0.04"):
        fit.to_quantlib(rate=4)
    fixed = vars(replace(BATES, variance_jump_mean=0.01))
    with pytest.raises(hc.InputError, match="'svcj'"):
        hc.fit(exact_heston(BATES, 100, seed=1), model="svcj", priors=fixed).to_quantlib(rate=0)
