from dataclasses import asdict, replace

import numpy as np
import pytest
from arviz_stats.base import array_stats

import hestoncore as hc
from hestoncore import _core, _gibbs
from hestoncore._params import MODELS, native_model
from hestoncore._series import prepare
from hestoncore._space import Space
from support import BATES, HESTON, prices_from

DT, STEPS = 0.05, 10
# Feller is often violated, so reflection is exercised.
PRIORS = {
    "mu": hc.priors.Normal(0.1, 0.3),
    "kappa": hc.priors.Gamma(4, 1),
    "theta": hc.priors.LogNormal(-3, 0.5),
    "sigma": hc.priors.InverseGamma(6, 2.5),
    "rho": hc.priors.Beta(3, 6),
    "jump_rate": hc.priors.Uniform(1, 7),
    "jump_mean": hc.priors.Normal(-0.05, 0.05),
    "jump_sd": hc.priors.LogNormal(-2.5, 0.5),
}


def draw_everything(p, rng):
    """Returns, signed variances and jumps, from the model's definition."""
    u = [rng.gamma(p.feller_ratio, p.theta / p.feller_ratio)]
    e, own = rng.standard_normal((2, STEPS))
    for shock in p.rho * e + np.sqrt(1 - p.rho**2) * own:
        v = abs(u[-1])
        u.append(v + p.kappa * (p.theta - v) * DT + p.sigma * np.sqrt(v * DT) * shock)
    v = np.abs(u[:-1])
    jumps = (rng.random(STEPS) < p.jump_rate * DT) * rng.normal(p.jump_mean, p.jump_sd, STEPS)
    return (p.mu - v / 2) * DT + np.sqrt(v * DT) * e + jumps, u, jumps


def geweke(model, sweeps, **fixed):
    """Alternate drawing data and sweeping: the parameters must then follow their priors.

    Returns the largest error in their first two moments, in standard errors.
    """
    rng = np.random.default_rng(0)
    priors = {name: fixed.get(name, PRIORS[name]) for name in MODELS[model]}
    space = Space.build(model, priors, prepare([1, 2, 1], DT))
    d = len(space.axes)
    sweeper = _gibbs.Sweeper(space, DT, rng.standard_normal((1, d)), np.eye(d) / 4, rng)
    centre = native_model(space.params(np.zeros(d)), DT)
    scores = []
    for _ in range(sweeps):
        returns, unreflected, jumps = draw_everything(space.params(sweeper.points[0]), rng)
        guide = _core.make_guide(returns, centre, _core.Grid(1, 20))
        paths = _core.HiddenPaths(returns, DT, guide, 1, 16)
        paths.set(0, unreflected, jumps)
        scores.append(sweeper.sweep(paths, 1)[0])
    z = np.transpose(scores)
    errors = [
        x.mean() / sd * array_stats.ess(x[None], method="mean") ** 0.5
        for moments, sd in ((z, 1), (z**2 - 1, 2**0.5))
        for x in moments
    ]
    return np.abs(errors).max()


@pytest.mark.parametrize(
    ("model", "fixed"), [("heston", {}), ("bates", {}), ("bates", {"sigma": 0.6, "jump_sd": 0.0})]
)
def test_geweke(model, fixed):
    assert geweke(model, 3000, **fixed) < 4


def test_geweke_catches_a_missing_jacobian(monkeypatch):
    monkeypatch.setattr(_gibbs.Statistics, "log_correction", _gibbs.Statistics._log_start)
    assert geweke("heston", 3000) > 4


@pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
@pytest.mark.parametrize("model", ["heston", "bates"])
def test_gibbs_and_the_default_agree(model):
    prices = hc.simulate(BATES if model == "bates" else HESTON, steps=200, seed=3).prices
    gibbs = hc.fit(prices, model=model, method="gibbs", draws=2000, seed=1)
    default = hc.fit(prices, model=model, seed=1)
    a, b = gibbs.summary(), default.summary()
    error = b["sd"] * np.sqrt(1 / a["ess_bulk"] + 1 / b["ess_bulk"])
    assert a["ess_bulk"].min() > 50
    assert ((a["50%"] - b["50%"]).abs() < 5 * error).all()
    error = np.hypot(gibbs.log_evidence_error, default.log_evidence_error)
    assert gibbs.log_evidence == pytest.approx(default.log_evidence, abs=4 * error)


@pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
def test_threads_change_no_bit(dated_prices):
    one, two = (
        hc.fit(dated_prices[:60], method="gibbs", draws=20, seed=1, threads=t) for t in (1, 2)
    )
    np.testing.assert_array_equal(one.draws["sigma"], two.draws["sigma"])


def test_one_free_parameter_converges_on_its_own():
    priors = {name: value for name, value in asdict(BATES).items() if name != "jump_rate"}
    returns = np.tile([0.01, -0.01, 0.005, -0.005, -0.15], 12)
    priors["jump_rate"] = hc.priors.Uniform(0, 252)
    fit = hc.fit(prices_from(returns), model="bates", method="gibbs", priors=priors, seed=1)
    assert fit.converged
    rates = np.arange(1, 252, 2)
    heights = [hc.log_likelihood(prices_from(returns), replace(BATES, jump_rate=r)) for r in rates]
    exact = np.average(rates, weights=np.exp(np.subtract(heights, max(heights))))
    row = fit.summary().loc["jump_rate"]
    assert row["mean"] == pytest.approx(exact, abs=4 * row["sd"] / row["ess_bulk"] ** 0.5)
