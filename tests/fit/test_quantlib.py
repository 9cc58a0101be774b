from dataclasses import replace

import numpy as np
import pytest
import QuantLib

import hestoncore as hc
from support import DT, exact_heston

HESTON = hc.Params(mu=0.08, kappa=5, theta=0.035, sigma=0.7, rho=-0.75)
BATES = replace(HESTON, jump_rate=3, jump_mean=-0.06, jump_sd=0.1)


def fit_at(p, method="continuous", **priors):
    fixed = {name: value for name, value in vars(p).items() if value} | priors
    model = "bates" if p.jump_rate else "heston"
    return hc.fit(exact_heston(p, 200, seed=1), model=model, method=method, priors=fixed, seed=1)


def call_price(process, strike, days):
    if isinstance(process, QuantLib.BatesProcess):
        engine = QuantLib.BatesEngine(QuantLib.BatesModel(process))
    else:
        engine = QuantLib.AnalyticHestonEngine(QuantLib.HestonModel(process))
    expiry = QuantLib.EuropeanExercise(QuantLib.Settings.instance().evaluationDate + days)
    option = QuantLib.VanillaOption(
        QuantLib.PlainVanillaPayoff(QuantLib.Option.Call, strike), expiry
    )
    option.setPricingEngine(engine)
    return option.NPV()


@pytest.mark.parametrize("p", [HESTON, BATES], ids=["heston", "bates"])
@pytest.mark.parametrize("premium", [0, -3])
def test_quantlibs_prices_are_those_of_simulated_paths(p, premium):
    rate, dividend, days, steps = 0.05, 0.02, 73, 4
    process = fit_at(p).to_quantlib(rate=rate, dividend=dividend, variance_premium=premium)
    spot, v0, years = process.s0().value(), QuantLib.HestonModel(process).v0(), days / 365
    growth = p.jump_rate * np.expm1(p.jump_mean + p.jump_sd**2 / 2)
    kappa = p.kappa + premium
    neutral = replace(p, mu=rate - dividend - growth, kappa=kappa, theta=p.kappa * p.theta / kappa)
    options = {"steps": steps, "dt": years / steps, "scheme": "exact", "v0": v0, "start": spot}
    ends = np.array([hc.simulate(neutral, seed=i, **options).prices[-1] for i in range(12_000)])
    for strike in spot * np.array([0.5, 0.9, 1, 1.08]):
        paid = np.exp(-rate * years) * np.maximum(ends - strike, 0)
        error = paid.std() / len(paid) ** 0.5
        assert call_price(process, strike, days) == pytest.approx(paid.mean(), abs=4 * error)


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
