"""The parts cev, tails, range and realized, against copies in NumPy and SciPy."""

import ast
import inspect
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hestoncore as hc
from support import DT, HESTON, prices_from, weighted_mean

CEV = {"gamma": 1.2, "sigma": 5.0}
TAILS = {"tail": 0.5, "skew": -0.6}
RANGE = {"range_level": 0.8, "range_noise": 0.4, "range_share": 1.1}
REALIZED = {"realized_level": -0.3, "realized_noise": 0.5, "realized_share": 0.2}
JUMPS = {"jump_rate": 20, "jump_mean": -0.02, "jump_sd": 0.02}
ALL = CEV | TAILS | RANGE | REALIZED

RETURNS = np.array([0.004, -0.03, 0.0003, 0.02, -0.008])
RANGES = np.array([0.015, 0.05, np.nan, 0.03, 0.025])
REALIZED_VARIANCES = np.array([1e-4, 4e-4, 2e-4, np.nan, 1e-4])


def params(parts):
    return replace(HESTON, **parts)


def bars(returns, ranges, rv):
    close = prices_from(returns)
    high = np.maximum(close[1:], close[:-1])
    others = {"high": high, "low": high * np.exp(-ranges), "rv": rv}
    return pd.DataFrame({"close": close, **{k: np.append(np.nan, x) for k, x in others.items()}})


def shock_law(p):
    if not p.tail:
        return stats.norm()
    raw = stats.johnsonsu(-p.skew / p.tail, 1 / p.tail)
    return stats.johnsonsu(*raw.args, loc=-raw.mean() / raw.std(), scale=1 / raw.std())


def next_variance(p, v, e, rng):
    shock = p.rho * e + np.sqrt(1 - p.rho**2) * rng.standard_normal(np.shape(v))
    noise = p.sigma * v ** (p.gamma or 0.5) * np.sqrt(DT)
    return np.abs(v + p.kappa * (p.theta - v) * DT + noise * shock)


def measure_law(p, name, v, y):
    level, noise, share = (getattr(p, f"{name}_{x}") for x in ("level", "noise", "share"))
    return stats.t(7, level + np.log(v * DT + share * y**2), noise)


def brute_force(p, paths=300_000):
    rng, v, weights, variances = np.random.default_rng(0), np.full(paths, 0.04), 1, []
    for y, *measures in zip(RETURNS, RANGES**2, REALIZED_VARIANCES, strict=True):
        jumped = rng.random(paths) < p.jump_rate * DT
        jump = jumped * rng.normal(p.jump_mean, p.jump_sd, paths)
        z = (y - jump - (p.mu - v / 2) * DT) / np.sqrt(v * DT)
        weights = (
            weights * np.where(jumped, stats.norm.pdf(z), shock_law(p).pdf(z)) / np.sqrt(v * DT)
        )
        for name, x in zip(("range", "realized"), measures, strict=True):
            if getattr(p, f"{name}_noise") and not np.isnan(x):
                weights = weights * measure_law(p, name, v, y).pdf(np.log(x))
        variances.append(v)
        e = np.where(jumped, z, stats.norm.ppf(shock_law(p).cdf(z)).clip(-9, 9))
        v = next_variance(p, v, e, rng)
    return weights, np.array(variances)


def drawn(p, steps):
    rng = np.random.default_rng(0)
    e, v = rng.standard_normal(steps), [p.theta]
    for normal in e[:-1]:
        v.append(next_variance(p, v[-1], normal, rng))
    v = np.array(v)
    y = (p.mu - v / 2) * DT + np.sqrt(v * DT) * shock_law(p).ppf(stats.norm.cdf(e))
    squares, rv = (
        np.exp(measure_law(p, k, v, y).rvs(random_state=rng)) for k in ("range", "realized")
    )
    return bars(y, np.maximum(squares**0.5, np.abs(y)), rv)


@pytest.mark.parametrize(
    "parts",
    [CEV, TAILS, RANGE, REALIZED, ALL, ALL | JUMPS],
    ids=["cev", "tails", "range", "realized", "all", "with jumps"],
)
def test_every_filter_agrees_with_brute_force(parts):
    p, table = params(parts), bars(RETURNS, RANGES, REALIZED_VARIANCES)
    weights, variances = brute_force(p)
    error = weights.std() / weights.mean() / len(weights) ** 0.5
    expected = pytest.approx(np.log(weights.mean()), abs=4 * error + 0.005)
    last, last_error = weighted_mean(variances[-1], weights)
    near_last = pytest.approx(last, abs=4 * last_error + 0.004 * last)
    assert hc.log_likelihood(table, p, v0=0.04) == expected
    for guided in (False, True):
        run = hc.particle_filter(table, p, v0=0.04, particles=100_000, guided=guided, seed=1)
        assert (run.log_likelihood, run.variance.iloc[-1]) == (expected, near_last)
    assert hc.Tracker(p, v0=0.04, particles=100_000, seed=1).update(table).variance == near_last


@pytest.mark.parametrize("parts", [{"gamma": 0.5}, {"tail": 0, "skew": 0}, RANGE | REALIZED])
def test_neutral_values_and_missing_measures_give_the_base_model(parts):
    table = hc.simulate(HESTON, steps=300, seed=1).bars.assign(high=np.nan, low=np.nan, rv=np.nan)
    assert hc.log_likelihood(table, params(parts)) == pytest.approx(
        hc.log_likelihood(table, HESTON), abs=2e-3
    )


def test_a_gamma_fixed_at_a_half_has_the_base_models_posterior():
    prices = hc.simulate(HESTON, steps=300, seed=1).prices
    base, part = (
        hc.fit(prices, seed=1),
        hc.fit(prices, model="heston+cev", priors={"gamma": 0.5}, seed=1),
    )
    assert asdict(part.priors["sigma"]) == pytest.approx(asdict(base.priors["sigma"]))
    error = np.hypot(base.log_evidence_error, part.log_evidence_error)
    assert part.log_evidence == pytest.approx(base.log_evidence, abs=4 * error + 0.05)


def test_the_simulator_has_each_parts_law():
    p = params(ALL | {"range_level": 3})
    path = hc.simulate(p, steps=20_000, seed=1)
    v, table, y = path.variance, path.bars, np.diff(np.log(path.prices))
    chances = shock_law(p).cdf((y - (p.mu - v / 2) * DT) / np.sqrt(v * DT))
    move = (np.diff(v) - p.kappa * (p.theta - v[:-1]) * DT) / (
        p.sigma * v[:-1] ** p.gamma * DT**0.5
    )
    own = (move - p.rho * stats.norm.ppf(chances[:-1])) / np.sqrt(1 - p.rho**2)
    ranges = np.log(table["high"] / table["low"]).to_numpy()[1:]
    for uniform in (
        chances,
        stats.norm.cdf(own),
        measure_law(p, "range", v, y).cdf(2 * np.log(ranges)),
        measure_law(p, "realized", v, y).cdf(np.log(table["rv"].to_numpy()[1:])),
    ):
        assert stats.kstest(uniform, "uniform").pvalue > 1e-4


@pytest.mark.parametrize(("side", "level"), [("long", 0.99), ("short", 0.975), ("long", 0.6)])
def test_the_risk_is_the_shocks(side, level):
    p, sign = params(TAILS), 1 if side == "long" else -1

    def loss(z):
        return -sign * np.expm1((p.mu - 0.02) * DT + np.sqrt(0.04 * DT) * z)

    edge = shock_law(p).ppf(1 - level if side == "long" else level)
    ends = {"lb": -50, "ub": edge} if side == "long" else {"lb": edge, "ub": 50}
    ahead = hc.Tracker(p, v0=0.04, seed=1).forecast()
    assert ahead.value_at_risk(level, side=side) == pytest.approx(loss(edge), rel=1e-3)
    expected = shock_law(p).expect(loss, **ends) / (1 - level)
    assert ahead.expected_shortfall(level, side=side) == pytest.approx(expected, rel=1e-3)


def test_a_large_gamma_does_not_explode():
    p = params({"gamma": 1.5, "sigma": 15.0} | TAILS)
    ahead = hc.Tracker(p, v0=0.5, seed=1).forecast(60, paths=20_000)
    assert ahead.volatility["mean"].iloc[-1] ** 2 < 0.5


def test_foreign_data_are_recovered_by_every_estimator(tmp_path):
    truth = params(ALL | {"range_level": 1.5})
    table, model = drawn(truth, 600), "heston+cev+tails+range+realized"
    fit = hc.fit(table, model="realized+tails+heston+range+cev", seed=1)
    assert (fit.model, fit.converged) == (model, True)
    for name, row in fit.summary().iterrows():
        assert abs(row["mean"] - getattr(truth, name)) < 4.5 * row["sd"]
    for words in ("its power", "a kurtosis of", "range measures", "realized variance measures"):
        assert words in " ".join(repr(fit).split())
    assert "feller_ratio" not in fit.checks().derived.index

    free = "gamma", "sigma", "range_noise"
    fixed = {name: x for name, x in asdict(truth).items() if name not in free}
    peak = hc.maximum_likelihood(table, model=model, fixed=fixed)
    learner = hc.learn(table[:590], model=model, priors=fixed, seed=1)
    learner.update(table[590:-2]).update(table.iloc[-2]).update(table["close"].iloc[-1])
    for name in free:
        error = peak.standard_errors[name]
        assert getattr(peak.params, name) == pytest.approx(getattr(truth, name), abs=4.5 * error)
        assert getattr(learner.params, name) == pytest.approx(
            getattr(peak.params, name), abs=1.5 * error
        )
    for saved in (fit, learner, hc.Tracker(fit)):
        saved.save(tmp_path / "a")
        assert repr(hc.load(tmp_path / "a").forecast(2)) == repr(saved.forecast(2))


@pytest.mark.parametrize("model", ["bates+cev+tails", "svcj+tails+range"])
def test_they_combine_with_jumps(model):
    truth = params(ALL | JUMPS | {"variance_jump_mean": 0.01})
    table = hc.simulate(truth, steps=100, seed=2).bars
    fit = hc.fit(table, model=model, priors={"mu": 0, "kappa": 6, "rho": -0.5, "skew": 0}, seed=1)
    assert fit.converged
    assert 0 < fit.forecast().value_at_risk() < 0.5


def test_parameters_are_completed_or_refused():
    assert params({"tail": 0.3}).skew == 0
    assert "None" not in repr(HESTON)
    with pytest.raises(hc.InputError, match="range_noise is needed"):
        params({"range_level": 1})
    with pytest.raises(hc.InputError, match=r"gamma must be between 0\.5 and 1\.5"):
        params({"gamma": 2})


def test_only_a_square_root_variance_can_reach_zero():
    wild = replace(HESTON, sigma=2.5)
    assert wild.feller_ratio == replace(wild, gamma=0.5, tail=0.3).feller_ratio < 1
    assert replace(wild, gamma=0.51).feller_ratio == np.inf


def test_type_checkers_see_every_shipped_parameter():
    (declared,) = ast.parse(inspect.getsource(hc.Params)).body
    written = {x.target.id for x in declared.body if isinstance(x, ast.AnnAssign)}
    assert written == set(asdict(HESTON))
