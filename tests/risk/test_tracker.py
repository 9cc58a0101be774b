import pickle
import re
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hestoncore as hc
from support import BATES, DT, HESTON, SAMPLES, SVCJ, weighted_mean

STEADY = hc.Params(mu=0.1, kappa=5, theta=0.04, sigma=1e-6, rho=0)


def test_a_tracker_is_the_particle_filter():
    prices = hc.simulate(BATES, steps=50, seed=1).prices
    tracker, run = hc.Tracker(BATES, seed=3), hc.particle_filter(prices, BATES, seed=3)
    seen = [(tracker.update(price).variance, tracker.jump_probability) for price in prices]
    np.testing.assert_allclose(seen[1:], np.c_[run.variance, run.jump_probability], rtol=1e-6)


def test_it_starts_where_the_fit_ended(dated_prices, heston_fit):
    tracker = hc.Tracker(heston_fit, seed=1)
    assert tracker.price == dated_prices.iloc[-1]
    assert tracker.variance == pytest.approx(heston_fit.variance.iloc[-1], rel=0.08)


def test_a_price_after_a_gap_spans_the_gap():
    """Brute force: two hidden steps are drawn, and the third must make up the rest."""
    p, n, rng = HESTON, 400_000, np.random.default_rng(0)
    v, hidden = np.full(n, 0.04), 0
    for _ in range(2):
        e, own = rng.standard_normal((2, n))
        hidden += (p.mu - v / 2) * DT + np.sqrt(v * DT) * e
        shock = p.rho * e + np.sqrt(1 - p.rho**2) * own
        v = np.abs(v + p.kappa * (p.theta - v) * DT + p.sigma * np.sqrt(v * DT) * shock)
    weights = stats.norm.pdf(np.log(0.95) - hidden, (p.mu - v / 2) * DT, np.sqrt(v * DT))
    expected, error = weighted_mean(v, weights)
    tracker = hc.Tracker(p, v0=0.04, particles=n, seed=1).update(100).update(None).update(pd.NA)
    assert tracker.update(95).variance == pytest.approx(expected, abs=6 * error)


def test_missing_prices_let_the_variance_revert():
    tracker = hc.Tracker(HESTON, v0=0.2, particles=20_000, seed=1).update([100] + [np.nan] * 41)
    assert tracker.variance == pytest.approx(0.04 + 0.16 * (1 - 6 * DT) ** 40, abs=0.002)


@pytest.mark.parametrize("bad", [0, -1.0, np.inf, "12", True, [101, -1], [[1]], 1j])
def test_a_bad_price_changes_nothing(bad):
    tracker = hc.Tracker(BATES).update([100, 101, np.nan])
    before = pickle.dumps(tracker)
    with pytest.raises(hc.InputError):
        tracker.update(bad)
    assert pickle.dumps(tracker) == before


def test_saving_and_continuing_gives_the_same_bits(tmp_path, heston_fit, dated_prices):
    last = dated_prices.iloc[-1]
    tracker = hc.Tracker(heston_fit, draws=5, particles=77).update([last, np.nan])
    tracker.save(tmp_path / "a.tracker")
    resumed = hc.load(tmp_path / "a.tracker")
    for one in (tracker, resumed):
        one.update(last * np.array([0.97, 0.99, 0.98]))
    assert pickle.dumps(resumed) == pickle.dumps(tracker)
    assert resumed.forecast(5).value_at_risk() == tracker.forecast(5).value_at_risk()


def test_the_sample_of_format_1_opens():
    tracker = hc.load(SAMPLES / "format1.tracker")
    assert (tracker.price, tracker.seed, tracker.dt) == (98, 7, DT)
    assert 0.01 < tracker.update(97).variance < 0.1


@pytest.mark.parametrize("horizon", [1, 20])
@pytest.mark.parametrize(("side", "sign"), [("long", 1), ("short", -1)])
def test_constant_variance_gives_the_lognormal_risk(horizon, side, sign):
    forecast = hc.Tracker(STEADY, seed=1).forecast(horizon)
    law = stats.norm(0.08 * horizon * DT, (0.04 * horizon * DT) ** 0.5)
    x = law.ppf(0.5 - sign * 0.49)
    tail = law.expect(lambda r: -sign * np.expm1(r), **{"ub" if sign > 0 else "lb": x}) / 0.01
    at_risk, error, shortfall, shortfall_error = forecast.risk([0.99], side=side).iloc[0]
    assert at_risk == pytest.approx(-sign * np.expm1(x), abs=4 * error + 1e-6)
    assert shortfall == pytest.approx(tail, abs=4 * shortfall_error + 1e-6)
    assert error < (1e-6 if horizon == 1 else 1e-3)


@pytest.mark.filterwarnings("ignore:a level of")
def test_one_step_risk_with_jumps_matches_the_mixture():
    p = replace(STEADY, jump_rate=10, jump_mean=-0.1, jump_sd=0.05)
    for level in (1e-6, 0.5, 0.96, 0.99, 1 - 1e-9):
        x = np.log1p(-hc.Tracker(p, seed=1).forecast().value_at_risk(level)) - 0.08 * DT
        calm, jump = stats.norm.cdf(x, [0, -0.1], np.sqrt(0.04 * DT + np.array([0, 0.05**2])))
        assert (1 - 10 * DT) * calm + 10 * DT * jump == pytest.approx(1 - level, rel=1e-4)


def test_the_reported_error_is_the_spread_over_seeds():
    tracker = hc.Tracker(BATES, v0=0.04)
    rows = np.array(
        [tracker.forecast(5, paths=5000, seed=s).risk([0.95]).iloc[0] for s in range(200)]
    )
    np.testing.assert_allclose(rows[:, ::2].std(axis=0), rows[:, 1::2].mean(axis=0), rtol=0.2)


def test_the_term_structure_reverts_as_it_should():
    forecast = hc.Tracker(HESTON, v0=0.16, seed=1).update(50).forecast(100, scenarios=5000)
    expected = np.cumsum(0.04 + 0.12 * (1 - 6 * DT) ** np.arange(100)) / np.arange(1, 101)
    np.testing.assert_allclose(forecast.volatility["mean"], np.sqrt(expected), rtol=0.01)
    below = forecast.scenario_prices[:, -1] < forecast.price_bands["25%"].iloc[-1]
    assert below.mean() == pytest.approx(0.25, abs=0.03)
    np.testing.assert_allclose(forecast.scenario_variance[:, 0], 0.16, rtol=1e-6)


@pytest.mark.parametrize(
    ("params", "method"),
    [
        (replace(BATES, jump_sd=0.1), None),
        (replace(BATES, jump_sd=0.1), "continuous"),
        (replace(SVCJ, jump_slope=-1), None),
        (replace(BATES, mu=3, jump_rate=150, jump_mean=-0.02, jump_sd=0.005), None),
    ],
)
def test_the_printed_volatility_is_that_of_the_paths(params, method):
    ahead = hc.Tracker(params, method=method, seed=1).forecast(20, paths=20_000, scenarios=20_000)
    returns = np.diff(np.log(ahead.scenario_prices), prepend=0)
    squares = ((returns - returns.mean()) ** 2).mean(axis=1) / DT
    shown, *_, calm = (
        float(x) / 100 for x in re.findall(r"([\d.]+)%", repr(ahead).split("\n\n")[0])
    )
    assert shown**2 == pytest.approx(squares.mean(), abs=4 * stats.sem(squares) + 0.005 * shown**2)
    assert calm == pytest.approx(ahead.volatility["mean"].iloc[-1], abs=0.0005)


def test_a_forecast_is_frozen_and_ignores_threads():
    tracker = hc.Tracker(BATES, seed=1).update(100)
    early, known = tracker.forecast(3, threads=1), tracker.forecast(3, threads=2).value_at_risk()
    tracker.update(80)
    assert early.value_at_risk() == known


def test_a_fit_carries_its_uncertainty(dated_prices):
    """With a constant variance and an unknown drift, a year's log return is normal."""
    priors = {**asdict(STEADY), "mu": hc.priors.Normal(0, 0.5)}
    fit = hc.fit(dated_prices[:60], priors=priors, seed=1)
    ahead = hc.Tracker(fit, draws=1000, particles=16, seed=1).forecast(
        252, paths=5000, scenarios=5000
    )
    doubt = 1 / (1 / 0.5**2 + 59 * DT / 0.04)
    error = doubt * (2 / 400 + 2 / 1000) ** 0.5
    assert np.log(ahead.scenario_prices[:, -1]).var() == pytest.approx(0.04 + doubt, abs=4 * error)


def test_bad_requests_are_named():
    tracker = hc.Tracker(HESTON)
    for call, words in [
        (lambda: tracker.forecast().value_at_risk(99), "probability such as 0.99"),
        (lambda: tracker.forecast(2).value_at_risk(0.99999), "at least 1000000 paths"),
        (lambda: tracker.forecast(0), "horizon"),
        (lambda: tracker.forecast().risk(side="sell"), "'long', 'short'"),
        (lambda: hc.Tracker([1, 2]), "Fit or Params"),
        (lambda: hc.Tracker(HESTON, particles=10**9), "particles"),
    ]:
        with pytest.raises(hc.InputError, match=words):
            call()


def test_a_warm_start_gives_the_same_posterior(dated_prices, heston_fit):
    warm = hc.fit(dated_prices, warm_start=hc.fit(dated_prices[:-1], seed=2), seed=3)
    assert warm.info["started_warm"]
    a, b = warm.summary(), heston_fit.summary()
    assert ((a["mean"] - b["mean"]).abs() < 4 * b["sd"] * (2 / 400) ** 0.5).all()
    other = hc.fit(dated_prices[:300] ** 0.2, warm_start=heston_fit, seed=1)
    assert other.converged
    assert not other.info["started_warm"]
