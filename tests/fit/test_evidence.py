"""Evidence, comparison, maximum likelihood and the checks of a fit."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy import optimize, special, stats

import hestoncore as hc
from support import BATES, DT, HESTON, log_returns, prices_from

FIXED = {name: asdict(HESTON)[name] for name in ("mu", "kappa", "theta", "sigma", "rho")}


def test_evidence_matches_quadrature():
    prices = hc.simulate(HESTON, steps=200, seed=5).prices
    fit = hc.fit(prices, priors={**FIXED, "theta": hc.priors.Uniform(0.01, 0.11)}, seed=1)
    nodes = np.linspace(0.011, 0.109, 50)
    heights = [hc.log_likelihood(prices, replace(HESTON, theta=theta)) for theta in nodes]
    exact = special.logsumexp(heights) - np.log(len(nodes))
    # Weights that are worth 400 draws give their mean to one part in sqrt(400), or better.
    assert 0 < fit.log_evidence_error < 0.05
    assert fit.log_evidence == pytest.approx(exact, abs=4 * fit.log_evidence_error + 0.01)


def test_compare_prefers_jumps_when_there_are_some():
    returns = log_returns(HESTON, 300)
    returns[[50, 200]] = -0.15, 0.14
    fits = [hc.fit(prices_from(returns), model=model, seed=1) for model in ("heston", "bates")]
    table = hc.compare(fits)
    assert list(table.index) == ["bates", "heston"]
    assert table.loc["bates", "probability"] > 0.999
    difference = fits[0].log_evidence - fits[1].log_evidence
    assert list(table["difference"]) == [0, difference]
    assert np.log(table.loc["heston", "probability"]) == pytest.approx(
        special.log_expit(difference)
    )
    assert "Try the Bates model" in repr(fits[0].checks())

    other = hc.fit(prices_from(returns[::-1]), priors=FIXED)
    with pytest.raises(hc.InputError, match="'b' and 'a' were fitted to different returns"):
        hc.compare({"a": fits[0], "b": other})
    with pytest.raises(hc.InputError, match="two or more"):
        hc.compare(fits[0])


def test_maximum_likelihood_has_the_closed_form_when_the_variance_is_constant():
    returns = np.random.default_rng(1).normal(0.001, 0.01, 400)
    found = hc.maximum_likelihood(prices_from(returns), fixed={"kappa": 5, "sigma": 1e-5, "rho": 0})
    theta = returns.var() / DT
    errors = {"mu": (theta / DT / 400) ** 0.5, "theta": theta * (2 / 400) ** 0.5}
    assert found.standard_errors == pytest.approx(errors, rel=0.02)
    assert found.params.theta == pytest.approx(theta, abs=0.05 * errors["theta"])
    assert found.params.mu == pytest.approx(
        returns.mean() / DT + theta / 2, abs=0.05 * errors["mu"]
    )


def test_no_optimiser_climbs_higher():
    prices = hc.simulate(HESTON, steps=1000, seed=2).prices
    found = hc.maximum_likelihood(prices)
    assert found.converged
    assert found.log_likelihood == pytest.approx(hc.log_likelihood(prices, found.params), abs=0.05)
    centre, errors = found.summary().to_numpy().T
    assert (np.abs(centre - list(FIXED.values())) < 4 * errors).all()

    def depth(z):
        values = dict(zip(FIXED, centre + 0.3 * np.tanh(z) * errors, strict=True))
        return -hc.log_likelihood(prices, hc.Params(**values))

    polished = optimize.minimize(depth, np.zeros(5), method="Powell", options={"maxfev": 50})
    assert -polished.fun < found.log_likelihood + 0.02


def test_a_flat_likelihood_is_reported():
    prices = prices_from(np.tile([0.01, -0.01], 100))
    with pytest.warns(hc.ConvergenceWarning, match="no peak in .*kappa"):
        found = hc.maximum_likelihood(prices, fixed={"sigma": 1e-5})
    assert not found.converged
    assert found.standard_errors["kappa"] == np.inf


def test_residuals_are_standard_normal_under_the_true_model():
    prices = hc.simulate(BATES, steps=6000, seed=1).prices
    fit = hc.fit(prices, model="bates", priors=asdict(BATES))
    assert stats.kstest(fit.residuals, "norm").pvalue > 1e-4
    checks = fit.checks()
    assert checks.residuals["p"].min() > 1e-4
    assert checks.residuals.loc["kurtosis", "value"] == pytest.approx(
        stats.kurtosis(fit.residuals, fisher=False)
    )
    assert checks.derived.loc["half_life", "50%"] == pytest.approx(np.log(2) / 6)
    assert checks.derived.loc["feller_ratio", "50%"] == pytest.approx(2 * 6 * 0.04 / 0.5**2)


def test_a_short_series_is_said_not_to_identify_rho():
    fit = hc.fit(prices_from(np.random.default_rng(1).normal(0, 0.01, 40)), seed=1)
    table = fit.checks().parameters
    rho, theta = fit.priors["rho"], fit.priors["theta"]
    scores = {
        "rho": stats.norm.ppf(stats.beta.cdf(fit.draws["rho"], rho.a, rho.b, -1, 2)),
        "theta": (np.log(fit.draws["theta"]) - theta.log_mean) / theta.log_sd,
    }
    for name, z in scores.items():
        assert list(table.loc[name, ["shift", "width"]]) == pytest.approx(
            [z.mean(), z.std()], abs=1e-4
        )
    assert list(table["identified"]) == list(table["width"] < 0.7)
    assert not table.loc["rho", "identified"]
    assert "do not identify rho" in repr(fit)


def test_a_long_series_identifies_sigma(heston_fit):
    assert heston_fit.checks().parameters.loc["sigma", "identified"]
    assert "do not identify sigma" not in repr(heston_fit)
