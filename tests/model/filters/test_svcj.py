from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy import stats

import hestoncore as hc
from hestoncore import _core
from hestoncore._model.params import native_model, native_models, values_of
from support import BATES, DT, SVCJ, brute_force, log_returns, prices_from, weighted_mean

RETURNS = np.array([0.004, -0.07, 0.035, -0.03, 0.045, 0.002])


@pytest.mark.parametrize("slope", [-0.4, 0, 0.2])
def test_every_filter_agrees_with_brute_force(slope):
    p, prices = replace(SVCJ, jump_slope=slope), prices_from(RETURNS)
    weights, variances, jumps = brute_force(RETURNS, p, paths=1_500_000)
    exact, error = np.log(weights.mean()), weights.std() / weights.mean() / len(weights) ** 0.5
    assert error < 0.02
    assert hc.log_likelihood(prices, p) == pytest.approx(exact, abs=4 * error + 0.01)
    for options in ({}, {"guided": True}, {"auxiliary": True}):
        run = hc.particle_filter(prices, p, particles=200_000, seed=1, **options)
        assert run.log_likelihood == pytest.approx(exact, abs=4 * error + 0.02)
        mean, uncertainty = weighted_mean(variances[-1], weights)
        assert run.variance[-1] == pytest.approx(mean, abs=4 * uncertainty + 0.01 * mean)

    smoothed = smooth_at(prices, p)
    for found, values in zip(smoothed, (variances, jumps != 0, jumps), strict=True):
        mean, uncertainty = weighted_mean(values, weights)
        assert (np.abs(found - mean) < 4 * uncertainty + 0.01 * np.abs(mean) + 1e-4).all()


def smooth_at(prices, p):
    data = _core.Observations(np.diff(np.log(prices)), {})
    found = _core.smooth(data, native_model(p, DT), [0.5], _core.Grid(4, 30), 1)
    return (
        found["variance"],
        found["jump_probability"],
        found["jump_probability"] * found["jump_size"],
    )


def test_the_sampler_s_filters_are_unbiased():
    returns = log_returns(SVCJ, 300, seed=2)
    data = _core.Observations(returns, {})
    models = native_models({name: np.full(2000, x) for name, x in values_of(SVCJ).items()}, DT)
    guide = _core.make_guide(data, native_model(SVCJ, DT), _core.Grid(1, 30))
    settings = _core.FilterSettings(64, _core.Resampler.systematic, 1)
    found = _core.guided_log_likelihoods(data, models, guide, settings, 0)
    ratios = np.exp(found - hc.log_likelihood(prices_from(returns), SVCJ))
    assert found.std() < 1
    assert ratios.mean() == pytest.approx(1, abs=4 * ratios.std() / 2000**0.5 + 0.03)


def test_it_reduces_to_bates():
    prices = hc.simulate(BATES, steps=300, seed=1).prices
    faint = replace(BATES, variance_jump_mean=1e-7, jump_slope=-0.5)
    assert hc.log_likelihood(prices, faint) == pytest.approx(
        hc.log_likelihood(prices, BATES), abs=0.002
    )
    a, b = (hc.particle_filter(prices, p, seed=1) for p in (faint, BATES))
    assert a.log_likelihood == pytest.approx(b.log_likelihood, abs=0.05)


def test_simulation_has_the_stated_moments():
    p = replace(SVCJ, mu=0.6)
    path = hc.simulate(p, steps=200_000, seed=1)
    sizes = path.jumps[path.jumps != 0]
    push = p.jump_slope * p.variance_jump_mean
    assert sizes.mean() == pytest.approx(
        p.jump_mean + push, abs=4 * sizes.std() / len(sizes) ** 0.5
    )
    years = path.variance.reshape(100, -1).mean(axis=1)
    assert years.mean() == pytest.approx(p.long_run_variance, abs=4 * years.std() / 10)
    growth = np.expm1(np.diff(np.log(path.prices))) / DT
    assert growth.mean() == pytest.approx(p.expected_return, abs=4 * growth.std() / 200_000**0.5)
    residuals = hc.fit(path.prices[:3000], model="svcj", priors=asdict(p)).residuals
    assert stats.kstest(residuals, "norm").pvalue > 1e-4


@pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])
@pytest.mark.parametrize("slope", [-0.4, 0.5])
def test_forecasts_match_direct_draws(side, sign, slope):
    p, rng, n = replace(SVCJ, jump_slope=slope), np.random.default_rng(0), 2_000_000
    jumps = rng.normal(p.jump_mean + slope * rng.exponential(p.variance_jump_mean, n), p.jump_sd)
    y = rng.normal((p.mu - 0.02) * DT, (0.04 * DT) ** 0.5, n) + jumps * (rng.random(n) < 6 * DT)
    tracker, losses = hc.Tracker(p, v0=0.04, seed=1), sign * np.expm1(y)
    at_risk, _, shortfall, _ = tracker.forecast().risk([0.99], side=side).iloc[0]
    beyond = losses[losses > at_risk]
    assert len(beyond) == pytest.approx(0.01 * n, abs=4 * (0.01 * n) ** 0.5)
    assert beyond.mean() == pytest.approx(shortfall, abs=4 * beyond.std() / len(beyond) ** 0.5)
    expected = p.long_run_variance + (0.04 - p.long_run_variance) * (1 - 6 * DT) ** np.arange(50)
    found = tracker.forecast(50, paths=20_000).volatility["mean"].iloc[-1]
    assert found == pytest.approx(expected.mean() ** 0.5, rel=0.015)


def test_a_fit_finds_variance_jumps_and_is_preferred():
    truth = replace(SVCJ, sigma=0.2, variance_jump_mean=0.25, jump_slope=-0.1)
    prices = hc.simulate(truth, steps=500, seed=1).prices
    fixed = {name: getattr(truth, name) for name in ("mu", "rho", "jump_mean", "jump_sd")}
    fits = [hc.fit(prices, model=m, priors=fixed, seed=1) for m in ("bates", "svcj")]
    row = fits[1].summary().loc["variance_jump_mean"]
    assert abs(row["mean"] - 0.25) < 4 * row["sd"]
    assert fits[1].params.jump_slope == pytest.approx(
        -0.1, abs=4 * fits[1].draws["jump_slope"].std()
    )
    assert hc.compare(fits).index[0] == "svcj"
    assert "SVCJ model" in repr(fits[1])
    with pytest.raises(hc.InputError, match="'pmmh' fits 'heston', 'bates', 'svcj'"):
        hc.fit(prices, model="svcj", method="gibbs")
