from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hestoncore as hc
from hestoncore._fit.likelihoods.fourier import PublishedLikelihood
from hestoncore._fit.result import posterior_of

STEPS = 2**17
HESTON = hc.Diffusion(mu=0, kappa=5, theta=0.04, sigma=0.5, rho=-0.6)
EXP_OU = replace(HESTON, model="exp_ou", theta=-1.6, sigma=1)
INVERSE_GAMMA = replace(HESTON, model="inverse_gamma", theta=0.2, sigma=1)
MODELS = pytest.mark.parametrize("p", [HESTON, EXP_OU, INVERSE_GAMMA], ids=lambda p: p.model)


def fitted(p, seed, **options):
    path = hc.simulate(p, steps=STEPS, dt=1 / STEPS, seed=seed)
    options = {"model": p.model, "method": "fourier", "seed": 1, **options}
    return path, hc.fit(path.prices, dt=path.dt, **options)


@pytest.mark.parametrize(
    ("p", "level", "law"),
    [
        (EXP_OU, lambda v: np.log(v) / 2, stats.norm(-1.6, 0.1**0.5)),
        (INVERSE_GAMMA, np.sqrt, stats.invgamma(11, scale=2)),
    ],
    ids=["exp_ou", "inverse_gamma"],
)
def test_long_steps_are_refined_to_the_stationary_law(p, level, law):
    path = hc.simulate(replace(p, beta=0), steps=4000, dt=1.5, seed=1)
    assert stats.kstest(level(path.instantaneous_variance[:, 0]), law.cdf).pvalue > 1e-4
    first = [hc.simulate(p, steps=1, dt=1e-9, seed=s).variance[0] for s in range(500)]
    assert stats.kstest(level(np.array(first)), law.cdf).pvalue > 1e-4


@MODELS
def test_sigma_and_rho_are_recovered_with_honest_errors(p):
    scores, covered = [], []
    for seed in range(8):
        path, fit = fitted(p, seed)
        assert fit.converged
        rows = fit.summary().loc[["sigma", "rho"]]
        scores.append((rows["mean"] - [p.sigma, p.rho]) / rows["sd"])
        low, *_, high = fit.variance_bands.to_numpy().T
        covered.append(np.mean((low < path.variance) & (path.variance < high)))
    assert (np.abs(np.mean(scores, axis=0)) < 4 / 8**0.5).all()
    assert np.sum(np.square(scores)) < stats.chi2.ppf(1 - 1e-4, 16)
    assert np.mean(covered) == pytest.approx(0.9, abs=0.05)


@MODELS
def test_the_published_likelihood_is_the_papers_sum(p):
    path = hc.simulate(p, steps=4096, dt=1 / 4096, seed=2)
    spot = hc.spot_variance(path.prices, dt=path.dt, cutoff=16)
    at = np.rint(spot.times / path.dt).astype(int)
    moves, years, f = np.diff(np.log(path.prices[at])), np.diff(at) * path.dt, spot.variance**0.5
    level = {"heston": f**2, "exp_ou": np.log(f), "inverse_gamma": f}[p.model]
    g = {"heston": f, "exp_ou": np.ones_like(f), "inverse_gamma": f}[p.model]

    def height(mu, beta, rho, kappa, theta, sigma):
        shocks = (np.diff(level) - kappa * (theta - level[:-1]) * years) / (sigma * g[:-1])
        mean = (mu + beta * f[:-1] ** 2) * years + rho * f[:-1] * shocks
        return stats.norm.logpdf(moves, mean, f[:-1] * np.sqrt((1 - rho**2) * years)).sum()

    rows = np.array([[0.1, 0, -0.3, 5, 0.02, 0.5], [-0.2, -0.5, 0.6, 2, 0.3, 1.5]])
    likelihood = PublishedLikelihood(p.model, np.diff(np.log(path.prices)), spot)
    values = dict(zip(("mu", "beta", "rho", "kappa", "theta", "sigma"), rows.T, strict=True))
    assert np.diff(likelihood.log_likelihoods(values))[0] == pytest.approx(
        height(*rows[1]) - height(*rows[0])
    )


def test_what_the_published_likelihood_cannot_identify_is_marked():
    _, fit = fitted(HESTON, 3, likelihood="published", priors="published")
    identified = fit.checks().parameters["identified"]
    assert not identified[["mu", "theta"]].any()
    assert identified["rho"]
    assert "do not identify mu and theta" in repr(fit)


def test_jumps_closures_and_standstills_leave_the_answer_alone():
    path, clean = fitted(HESTON, 4)
    returns = np.diff(np.log(path.prices))
    returns[5000::20_000] += 0.02
    returns = np.insert(returns, [30_000] * 300 + [60_000], [0] * 300 + [0.1])
    minutes = np.arange(len(returns) + 1)
    minutes[60_301:] += 1000
    prices = pd.Series(
        100 * np.exp(np.append(0, returns.cumsum())), pd.to_datetime(minutes, unit="m")
    )
    with pytest.warns(hc.DataWarning, match="stands still 1 time"):
        fit = hc.fit(prices, dt=path.dt, method="fourier", seed=1)
    assert fit.info["closed_steps"] == 302
    assert fit.residuals.iloc[60_300] == 0
    gap = (fit.summary()["mean"] - clean.summary()["mean"]) / clean.summary()["sd"]
    assert (gap.abs() < 2).all()


def test_the_result_forecasts_saves_and_shows(tmp_path):
    path, fit = fitted(EXP_OU, 5)
    assert fit.params.model == "exp_ou"
    assert fit.log_evidence is None
    low, *_, high = fit.forecast(1).volatility.iloc[0, 1:]
    assert abs(np.sqrt(path.variance[-1]) - (low + high) / 2) < 1.3 * (high - low) < 0.1
    fit.save(tmp_path / "a.fit")
    loaded = hc.load(tmp_path / "a.fit")
    assert repr(loaded) == repr(fit)
    assert repr(loaded.forecast(5)) == repr(fit.forecast(5))
    loaded.report(tmp_path / "a.html")
    assert "Ornstein" in (tmp_path / "a.html").read_text()


def test_a_forecast_starts_near_the_last_variance_whatever_the_parameters():
    priors = {"mu": 0, "kappa": 5, "theta": 0.2, "sigma": 300, "rho": 0}
    path, fit = fitted(INVERSE_GAMMA, 6, priors=priors)
    assert 0.5 < np.median(posterior_of(fit).estimate.last_states) / path.variance[-1] < 2
    assert 0 < fit.forecast(1, paths=2000).value_at_risk() < 0.1


def test_spikes_widen_the_intervals_and_are_reported():
    wild = replace(EXP_OU, kappa=2000, sigma=50)
    _, fit = fitted(wild, 7, model="heston")
    assert fit.info["likelihood_weight"] < 0.3
    assert 'model="exp_ou" allows larger spikes' in " ".join(repr(fit).split())


def test_bad_requests_are_named(dated_prices):
    with (
        pytest.warns(hc.DataWarning, match="a step is a day or more"),
        pytest.raises(hc.InputError, match="at least 2,000 returns"),
    ):
        hc.fit(dated_prices, method="fourier")
    with pytest.raises(hc.InputError, match="'fourier' fits 'heston', 'exp_ou', 'inverse_gamma'"):
        hc.fit(dated_prices, model="exp_ou")
    with pytest.raises(hc.InputError, match="did you mean 'published'"):
        hc.fit(dated_prices, method="fourier", likelihood="publish")
