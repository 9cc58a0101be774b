from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy import stats

import hestoncore as hc
from support import BATES, HESTON, brute_force, log_returns, prices_from, weighted_mean


def test_a_default_fit_converges_around_the_truth(heston_fit, dated_prices):
    summary = heston_fit.summary()
    assert heston_fit.converged
    assert summary["ess_bulk"].min() >= 400
    assert heston_fit.info["tail_index"] < heston_fit.info["tail_limit"] <= 0.7
    for name, row in summary.iterrows():
        assert abs(row["mean"] - getattr(HESTON, name)) < 4 * row["sd"]
    assert heston_fit.draws["kappa"].shape[0] == 4
    assert heston_fit.variance.index.equals(dated_prices.index[1:])
    assert (np.diff(heston_fit.variance_bands, axis=1) > 0).all()
    assert not heston_fit.jump_probability.any()


@pytest.mark.parametrize("particles", [None, 32])
def test_draws_match_the_posterior_found_by_quadrature(particles):
    prices = hc.simulate(BATES, steps=150, seed=4).prices
    free = {"sigma": hc.priors.Uniform(0.1, 1.1), "jump_rate": hc.priors.Gamma(3, 0.5)}
    priors = {**asdict(BATES), **free}
    fit = hc.fit(prices, model="bates", priors=priors, draws=2500, particles=particles, seed=1)
    assert (fit.info["likelihood_noise"] > 0) == (particles is not None)
    nodes = {"sigma": np.linspace(0.15, 1.05, 10), "jump_rate": np.linspace(1, 25, 13)}
    log_density = stats.gamma.logpdf(nodes["jump_rate"], 3, scale=2) + [
        [
            hc.log_likelihood(prices, replace(BATES, sigma=s, jump_rate=r))
            for r in nodes["jump_rate"]
        ]
        for s in nodes["sigma"]
    ]
    density = np.exp(log_density - log_density.max())
    for axis, (name, x) in enumerate(nodes.items()):
        weights = density.sum(axis=1 - axis)
        mean = np.average(x, weights=weights)
        sd = np.sqrt(np.average((x - mean) ** 2, weights=weights))
        row = fit.summary().loc[name]
        error = 4 / np.sqrt(row["ess_bulk"])
        assert row["mean"] == pytest.approx(mean, abs=error * sd)
        assert row["sd"] == pytest.approx(sd, rel=error)


def test_smoothing_matches_brute_force():
    returns = np.array([0.004, -0.012, -0.06, 0.02, -0.03, 0.025, *[0.01, -0.01] * 12])
    fit = hc.fit(prices_from(returns), model="bates", priors=asdict(BATES))
    assert fit.params == BATES
    weights, variances, jumps = brute_force(returns, BATES, paths=600_000)

    mean, error = weighted_mean(variances, weights)
    assert (np.abs(fit.variance - mean) < 4 * error + 0.01 * mean).all()
    mean, error = weighted_mean(jumps != 0, weights)
    assert (np.abs(fit.jump_probability - mean) < 4 * error + 0.003).all()
    mean, error = weighted_mean(jumps, weights)
    assert (np.abs(fit.jump_probability * fit.jump_size - mean) < 4 * error + 2e-4).all()
    for column, level in [("5%", 0.05), ("50%", 0.5), ("95%", 0.95)]:
        band = fit.variance_bands[column].to_numpy()[:, None]
        below, error = weighted_mean(variances < band, weights)
        assert (np.abs(below - level) < 4 * error + 0.01).all()


def test_bates_finds_planted_jumps():
    returns = log_returns(HESTON, 500)
    returns[[100, 300]] = -0.15, 0.12
    fit = hc.fit(prices_from(returns), model="bates", seed=1)
    assert fit.converged
    assert set(np.argsort(fit.jump_probability)[-2:]) == {100, 300}
    np.testing.assert_allclose(fit.jump_size[[100, 300]], [-0.15, 0.12], atol=0.03)


def test_a_seed_gives_the_same_bits_on_any_number_of_threads(dated_prices, heston_fit):
    for threads in (1, 3):
        again = hc.fit(dated_prices, seed=1, threads=threads)
        for name, draws in heston_fit.draws.items():
            np.testing.assert_array_equal(again.draws[name], draws)
        assert again.variance_bands.equals(heston_fit.variance_bands)


def test_too_few_draws_warn_and_a_fixed_parameter_stays_put(dated_prices):
    with pytest.warns(hc.ConvergenceWarning, match="bulk ESS is"):
        fit = hc.fit(dated_prices, priors={"rho": -0.3}, draws=20, chains=2)
    assert not fit.converged
    assert fit.draws["mu"].shape == (2, 20)
    assert (fit.draws["rho"] == -0.3).all()
    assert "fixed" in repr(fit)
    assert "have not converged" in repr(fit)


def test_progress_goes_to_standard_error(dated_prices, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    hc.fit(dated_prices[:100], seed=1)
    assert capsys.readouterr() == ("", "")
    hc.fit(dated_prices[:100], seed=1, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "Smoothing" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "Bates"}, "did you mean 'bates'"),
        ({"method": "nuts"}, "'pmmh', 'gibbs', 'mean_path'"),
        ({"chains": 0}, "chains"),
        ({"draws": 10**9}, "draws must be between"),
        ({"backend": "numpy"}, "only to"),
    ],
)
def test_bad_settings_are_named(dated_prices, options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.fit(dated_prices, **options)
