"""A new return density, variance noise or observation is one C++ file and one Python entry.

The files are beside this one, and the entries below. `make test-parts` builds a core with them.
"""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import hestoncore as hc
from hestoncore._cli import main
from hestoncore._model.parts import PARTS
from hestoncore._model.spec import Part
from hestoncore.priors import LogNormal, Uniform
from support import DT, HESTON, prices_from, weighted_mean

PARTS["power_noise"] = Part(
    priors={"power": lambda scale: Uniform(0.5, 0.9)},
    neutral={"power": 0.5},
    meaning=lambda means: f"The variance's noise grows as its power {means['power']:.2f}.",
)
PARTS["sinh_shock"] = Part(
    priors={"stretch": lambda scale: Uniform(0.05, 1)},
    meaning=lambda means: f"Shocks are stretched by {means['stretch']:.2f}.",
)
PARTS["proxy"] = Part(
    priors={"proxy_sd": lambda scale: LogNormal(-0.5, 0.5)},
    meaning=lambda means: f"The proxy errs by {means['proxy_sd']:.0%}.",
)

MODEL = "heston+power_noise+sinh_shock+proxy"
EACH = [{"power": 0.8}, {"stretch": 0.6}, {"proxy_sd": 0.5}]
ALL = EACH[0] | EACH[1] | EACH[2]
RETURNS = np.array([0.004, -0.03, 0.0003, 0.02, -0.008])
PROXIES = np.array([0.03, 0.05, np.nan, 0.08, 0.04])


def params(**parts):
    return hc.Params(**{**asdict(HESTON), **parts})


def bars(returns, proxies):
    return pd.DataFrame({"close": prices_from(returns), "proxy": np.append(np.nan, proxies)})


def next_variance(p, v, e, rng):
    shock = p.rho * e + np.sqrt(1 - p.rho**2) * rng.standard_normal(np.shape(v))
    noise = p.sigma * np.sqrt(p.theta * DT) * (v / p.theta) ** (p.power or 0.5)
    return np.abs(v + p.kappa * (p.theta - v) * DT + noise * shock)


def shock_law(p):
    if p.stretch is None:
        return stats.norm()
    return stats.johnsonsu(0, 1 / p.stretch, scale=1 / stats.johnsonsu(0, 1 / p.stretch).std())


def brute_force(p, paths=400_000):
    rng, v, weights, variances = np.random.default_rng(0), np.full(paths, 0.04), 1, []
    for y, proxy in zip(RETURNS, PROXIES, strict=True):
        z = (y - (p.mu - v / 2) * DT) / np.sqrt(v * DT)
        weights = weights * shock_law(p).pdf(z) / np.sqrt(v * DT)
        if p.proxy_sd and not np.isnan(proxy):
            weights = weights * stats.norm.pdf(np.log(proxy), np.log(v), p.proxy_sd)
        variances.append(v)
        v = next_variance(p, v, stats.norm.ppf(shock_law(p).cdf(z)).clip(-9, 9), rng)
    return weights, np.array(variances)


def drawn(p, steps):
    rng, v, rows = np.random.default_rng(0), p.theta, []
    e = rng.standard_normal(steps)
    for normal, z in zip(e, shock_law(p).ppf(stats.norm.cdf(e)), strict=True):
        rows.append([(p.mu - v / 2) * DT + np.sqrt(v * DT) * z, v * rng.lognormal(0, p.proxy_sd)])
        v = next_variance(p, v, normal, rng)
    return bars(*np.transpose(rows))


@pytest.mark.parametrize("parts", [*EACH, ALL], ids=str)
def test_every_filter_agrees_with_brute_force(parts):
    p, table = params(**parts), bars(RETURNS, PROXIES)
    prices = table if p.proxy_sd else table["close"]
    weights, variances = brute_force(p)
    error = weights.std() / weights.mean() / len(weights) ** 0.5
    expected = pytest.approx(np.log(weights.mean()), abs=4 * error + 0.005)
    last, last_error = weighted_mean(variances[-1], weights)
    near_last = pytest.approx(last, abs=4 * last_error + 0.004 * last)
    assert hc.log_likelihood(prices, p, v0=0.04) == expected
    for options in ({}, {"guided": True}, {"auxiliary": True}):
        run = hc.particle_filter(prices, p, v0=0.04, particles=100_000, seed=1, **options)
        assert (run.log_likelihood, run.variance.iloc[-1]) == (expected, near_last)
    assert hc.Tracker(p, v0=0.04, particles=100_000, seed=1).update(prices).variance == near_last


def test_a_neutral_value_gives_the_base_model():
    prices = hc.simulate(HESTON, steps=300, seed=1).prices
    assert hc.log_likelihood(prices, params(power=0.5)) == pytest.approx(
        hc.log_likelihood(prices, HESTON), abs=1e-3
    )


def test_the_simulator_and_the_forecasts_have_the_shocks_law():
    p = params(power=0.8, stretch=0.6)
    path = hc.simulate(p, steps=20_000, seed=1)
    v = path.variance
    z = (np.diff(np.log(path.prices)) - (p.mu - v / 2) * DT) / np.sqrt(v * DT)
    assert stats.kstest(z, shock_law(p).cdf).pvalue > 1e-4

    def loss(z):
        return -np.expm1((p.mu - 0.02) * DT + np.sqrt(0.04 * DT) * z)

    ahead, edge = (
        hc.Tracker(p, v0=0.04, seed=1).forecast(paths=100_000, scenarios=100_000),
        shock_law(p).ppf(0.01),
    )
    assert ahead.value_at_risk() == pytest.approx(loss(edge), rel=1e-4)
    assert ahead.expected_shortfall() == pytest.approx(
        shock_law(p).expect(loss, ub=edge) / 0.01, rel=1e-3
    )
    assert (
        stats.binomtest(int(np.sum(1 - ahead.scenario_prices > loss(edge))), 100_000, 0.01).pvalue
        > 1e-4
    )


def test_the_whole_product_takes_the_parts(tmp_path):
    truth = params(**ALL)
    table = drawn(truth, 500)
    options = {"priors": {"mu": truth.mu, "kappa": truth.kappa, "rho": truth.rho}, "seed": 1}
    fit = hc.fit(table, model="proxy+sinh_shock+heston+power_noise", **options)
    assert (fit.model, fit.converged) == (MODEL, True)
    summary = fit.summary().dropna()
    for name, row in summary.iterrows():
        assert abs(row["mean"] - getattr(truth, name)) < 4 * row["sd"]
    assert "The proxy errs by" in repr(fit)

    learner = hc.learn(table[:450], model=MODEL, **options)
    for saved in (fit, learner, hc.Tracker(fit)):
        saved.save(tmp_path / "a")
        assert repr(hc.load(tmp_path / "a").forecast(2)) == repr(saved.forecast(2))
    gaps = learner.update(table[450:]).summary()["mean"] - summary["mean"]
    assert (gaps[summary.index].abs() < 0.5 * summary["sd"]).all()
    peak = hc.maximum_likelihood(table, model=MODEL, fixed={**asdict(truth), "proxy_sd": 0.5})
    assert peak.log_likelihood == hc.log_likelihood(table, truth)
    tested = hc.backtest(table, model=MODEL, priors=asdict(truth), start=100, seed=1)
    assert stats.kstest(tested.forecasts["probability_below"], "uniform").pvalue > 1e-4
    assert (
        hc.fit_many({"A": table}, model=MODEL, priors=asdict(truth), threads=1)["A"].params == truth
    )


def test_a_book_and_a_warm_start_read_the_parts_column():
    truth = params(proxy_sd=0.3)
    table, options = drawn(truth, 300), {"model": "heston+proxy", "seed": 1}
    after_split = table.assign(close=table["close"] / 4)
    table.loc[table.index[-5:], "proxy"] *= 2
    fit = hc.fit(table[:-5], **options)
    tracked, ignored = (hc.Tracker(fit, seed=1).update(x[-5:]) for x in (table, table["close"]))
    book = hc.Book({"A": fit}, seed=1).update({"A": table[-5:]})
    near_tracked = pytest.approx(tracked.variance, rel=0.05)
    assert book.volatility["A"] ** 2 == near_tracked
    assert ignored.variance != near_tracked

    assert hc.fit(after_split[:-4], warm_start=fit, **options).info["started_warm"]
    revised = table.assign(proxy=table["proxy"] * 1.01)
    assert not hc.fit(revised, warm_start=fit, **options).info["started_warm"]


def test_a_file_gives_the_parts_column(tmp_path):
    table = drawn(params(proxy_sd=0.3), 40).set_axis(pd.bdate_range("2024-01-01", periods=41))
    table.rename(columns=str.title).to_csv(tmp_path / "a.csv", index_label="Date")
    np.testing.assert_allclose(hc.read_bars(tmp_path / "a.csv")["proxy"], table["proxy"])


def test_the_command_line_takes_them(tmp_path):
    path = str(tmp_path / "a.csv")
    CliRunner().invoke(main, ["simulate", "--steps", "80", "--stretch", "0.5", "--output", path])
    result = CliRunner().invoke(
        main, ["fit", path, "--model", "heston+sinh_shock", "--draws", "20"]
    )
    assert "Shocks are stretched" in result.stdout


def test_what_cannot_take_them_says_so():
    prices = hc.simulate(HESTON, steps=60, seed=1).prices
    for call, words in [
        (lambda: hc.fit(prices, model="heston+sinh_shock", method="gibbs"), "takes no part"),
        (lambda: hc.learn(prices, model="heston+sinh_shock", method="storvik"), "use 'ibis'"),
        (lambda: hc.fit(prices, model="heston+proxy"), "the column 'proxy'"),
        (lambda: hc.fit(prices, model="heston+prox"), "did you mean 'proxy'"),
        (lambda: hc.simulate(params(stretch=0.5), scheme="exact"), "no model with parts"),
        (lambda: hc.particle_filter(prices, params(power=0.6), backend="numpy"), "with parts"),
        (lambda: params(power=2), "power must be between 0.5 and 0.9"),
    ]:
        with pytest.raises(hc.InputError, match=words):
            call()
