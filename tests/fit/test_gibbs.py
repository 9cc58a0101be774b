from dataclasses import asdict, replace

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import special, stats

import hestoncore as hc
from hestoncore import _core
from hestoncore._fit.estimators.gibbs import Statistics, Sweeper
from hestoncore._market.series import prepare
from hestoncore._model.catalogue import BASES
from hestoncore._model.params import native_model
from hestoncore._model.space import discrete_space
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
    """Alternate drawing data and sweeping, which must keep their joint law.

    So the parameters follow their priors, and a function of parameters and data has the same mean
    before and after a sweep. Returns the largest error in either, in standard errors.
    """
    rng = np.random.default_rng(0)
    priors = {name: fixed.get(name, PRIORS[name]) for name in BASES[model].names}
    space = discrete_space(model, priors, prepare([1, 2, 1], DT))
    d = len(space.axes)
    points = rng.standard_normal((1, d))
    centre = native_model(space.params(np.zeros(d)), DT)
    sweeper, before, after, summaries = Sweeper(space, DT, points, np.eye(d) / 4, rng), [], [], []
    for _ in range(sweeps):
        before.append(sweeper.points[0])
        y, unreflected, jumps = draw_everything(space.params(before[-1]), rng)
        guide = _core.make_guide(_core.Observations(y, {}), centre, _core.Grid(1, 20))
        paths = _core.HiddenPaths(y, guide, 1, 16)
        paths.set(0, unreflected, jumps)
        after.append(sweeper.sweep(paths, 1)[0])
        summaries.append([y.mean(), np.log(y.var()), y.min(), y[:-1] @ y[1:] ** 2])
    z, moves = np.transpose(after), np.transpose(after) - np.transpose(before)
    data = stats.norm.ppf((stats.rankdata(summaries, axis=0).T - 0.5) / sweeps)
    series = [*z, *(z**2 - 1), *(move * summary for move in moves for summary in data)]
    errors = [x.mean() / x.std() * array_stats.ess(x[None], method="mean") ** 0.5 for x in series]
    return np.abs(errors).max()


@pytest.mark.parametrize(
    ("model", "fixed"),
    [
        ("heston", {}),
        ("bates", {}),
        ("bates", {"sigma": 0.6, "jump_sd": 0.0}),
        ("bates", {"jump_sd": hc.priors.Uniform(0.001, 0.01)}),
    ],
)
def test_geweke(model, fixed):
    assert geweke(model, 7000 if model == "heston" else 3000, **fixed) < 4.5


def test_geweke_catches_a_missing_jacobian(monkeypatch):
    monkeypatch.setattr(Statistics, "log_correction", Statistics.log_start)
    assert geweke("heston", 7000) > 4.5


def test_geweke_catches_a_parameter_that_ignores_the_data(monkeypatch):
    monkeypatch.setattr(Statistics, "log_jumps", lambda _, p, dt: 0 * p["jump_rate"])
    assert geweke("bates", 3000) > 4.5


def test_jumps_of_one_size_teach_that_size():
    truth = replace(BATES, jump_mean=-0.06, jump_sd=0)
    prices = hc.simulate(truth, steps=600, seed=1).prices
    priors = {name: value for name, value in asdict(truth).items() if name != "jump_mean"}
    fit = hc.fit(prices, model="bates", method="gibbs", priors=priors, seed=1)
    assert fit.converged
    row = fit.summary().loc["jump_mean"]
    sizes, prior = np.linspace(-0.15, 0.15, 301), fit.priors["jump_mean"]
    heights = [hc.log_likelihood(prices, replace(truth, jump_mean=size)) for size in sizes]
    weights = special.softmax(heights + stats.norm.logpdf(sizes, prior.mean, prior.sd))
    levels = np.array([0.25, 0.5, 0.75])
    below = np.interp(
        np.quantile(fit.draws["jump_mean"], levels), sizes, weights.cumsum() - weights / 2
    )
    assert (np.abs(below - levels) < 4.5 * 0.5 / row["ess_bulk"] ** 0.5).all()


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
