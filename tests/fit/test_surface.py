"""The default sampler on prices, against quadrature over the parameters."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy import special, stats

import hestoncore as hc
from hestoncore._fit.likelihoods.discrete import GridSurface
from hestoncore._market.screening import fittable
from hestoncore._model.space import discrete_space
from hestoncore._sampler.modes import climb, log_prior
from support import BATES, HESTON, SVCJ, log_returns, prices_from


def surface_of(prices, model, priors=None):
    series = fittable(prices, None)[0]
    return GridSurface(series, discrete_space(model, priors, series), 0)


@pytest.mark.parametrize(
    ("model", "params"), [("heston", HESTON), ("bates", BATES), ("svcj", SVCJ)]
)
def test_the_surrogate_is_near_the_grids(model, params):
    surface = surface_of(prices_from(log_returns(params, 1000)), model)
    point = surface.space.points(asdict(params))[None]
    surface.resolution, surface.depth = 2, 20
    gaps = surface.surrogate(point) - surface.log_densities(point)
    assert np.sqrt((gaps**2).mean()) < 0.2
    assert np.isneginf(surface.surrogate(point + np.inf)).all()


@pytest.mark.filterwarnings("ignore::hestoncore.DataWarning")
def test_a_lone_crash_gets_all_its_explanations():
    returns = log_returns(replace(HESTON, sigma=0.3), 400, seed=3)
    returns[200] = -0.4
    prices, fixed = prices_from(returns), {"mu": 0.05, "rho": -0.3, "kappa": 40.0}
    surface = surface_of(prices, "heston", fixed)
    surface.resolution, surface.depth = 2, 40
    theta, sigma = np.linspace(-3.5, 1.5, 16), np.linspace(0, 1.6, 17)
    points = np.stack(np.meshgrid(theta, sigma), axis=-1).reshape(-1, 2)
    heights = surface.log_densities(points).sum(axis=1) + log_prior(points)
    weights = np.exp(heights - np.logaddexp.reduce(heights))
    fit = hc.fit(prices, priors=fixed, seed=1)
    found = surface.space.points(fit.draws).reshape(-1, 2)
    sd = np.sqrt(weights @ (points - weights @ points) ** 2)
    # The grid's own error, near zero variance, is about one Monte Carlo error more.
    np.testing.assert_array_less(np.abs(found.mean(axis=0) - weights @ points), 5 * sd / 20)
    np.testing.assert_allclose(found.std(axis=0), sd, rtol=0.25)


def test_a_narrow_peak_far_from_the_start_is_found():
    returns = log_returns(HESTON, 60)
    returns[[10, 30, 50]] -= 0.15
    priors = asdict(HESTON) | {"jump_rate": 10.0, "jump_mean": hc.priors.Normal(0, 0.1)}
    fit = hc.fit(prices_from(returns), model="bates", priors=priors, seed=1)
    nodes, model = np.linspace(-0.21, -0.09, 41), replace(HESTON, jump_rate=10)
    heights = [hc.log_likelihood(prices_from(returns), replace(model, jump_mean=x)) for x in nodes]
    weights = special.softmax(heights + stats.norm.logpdf(nodes, 0, 0.1))
    mean, found = weights @ nodes, fit.summary().loc["jump_mean"]
    assert found["mean"] == pytest.approx(mean, abs=4 * found["mcse_mean"])
    sd = np.sqrt(weights @ (nodes - mean) ** 2)
    assert found["sd"] == pytest.approx(sd, rel=4 / np.sqrt(2 * found["ess_bulk"]))


def test_a_warm_start_takes_the_new_returns_into_account(dated_prices):
    # Few returns, since many can move the posterior so far that a cold start is rightly chosen.
    earlier = hc.fit(dated_prices[:-5], seed=1)
    warm, cold = (hc.fit(dated_prices, seed=2, warm_start=x) for x in (earlier, None))
    assert warm.info["started_warm"]
    error = np.hypot(warm.log_evidence_error, cold.log_evidence_error)
    assert warm.log_evidence == pytest.approx(cold.log_evidence, abs=4 * error + 0.02)
    ours, theirs = warm.summary(), cold.summary()
    errors = np.hypot(ours["mcse_mean"], theirs["mcse_mean"])
    np.testing.assert_array_less(np.abs(ours["mean"] - theirs["mean"]), 4.5 * errors)
    narrow = hc.fit(dated_prices[:-1], seed=1, priors={"rho": hc.priors.Uniform(-0.7, -0.6)})
    assert not hc.fit(dated_prices, seed=2, warm_start=narrow).info["started_warm"]


def test_a_warm_start_searches_again_once_the_returns_have_grown(dated_prices):
    fit, searched = hc.fit(dated_prices[:-60], seed=1), []
    for end in (-40, -20):
        fit = hc.fit(dated_prices[:end], seed=2, warm_start=fit)
        searched.append(fit.info["searched_returns"])
    assert searched == [690, 730]


def test_a_peak_of_the_surrogates_own_making_is_left(monkeypatch):
    surface = surface_of(prices_from(log_returns(HESTON, 1000)), "heston")
    true = surface.find_modes(np.random.default_rng(0))[0]
    honest = surface.surrogate
    monkeypatch.setattr(surface, "surrogate", lambda x: honest(x) + 0.9 * np.tanh(x[:, :1]))
    assert true.distance(climb(surface.surrogate, true.point[None])[0].point) > 10
    assert true.distance(surface.find_modes(np.random.default_rng(0))[0].point) < 2
