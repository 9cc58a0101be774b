import json
import pickle
from dataclasses import asdict, replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hestoncore as hc
from hestoncore._cli import main
from support import BATES, DT, HESTON, SAMPLES, log_returns, prices_from

SWARMS = ["uniform", "liu_west", "storvik", "particle_learning"]
quiet = pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")


def assert_agree(learner, fit, within=0.35, evidence=0.4):
    a, b = learner.summary(), fit.summary()
    free = b["sd"] > 0
    assert ((a["mean"] - b["mean"]).abs() < within * b["sd"])[free].all()
    # Theta's tail is so heavy that a few draws rule its standard deviation, but not its interval.
    np.testing.assert_allclose(*((x["95%"] - x["5%"])[free] for x in (a, b)), rtol=within)
    assert learner.log_evidence == pytest.approx(fit.log_evidence, abs=evidence)


def test_the_default_learner_agrees_with_batch_fits(dated_prices, heston_fit):
    learner = hc.learn(dated_prices[:400], priors=heston_fit.priors, seed=1)
    assert_agree(learner, hc.fit(dated_prices[:400], priors=heston_fit.priors, seed=1))
    early = learner.history
    assert_agree(learner.update(dated_prices[400:]), heston_fit)
    pd.testing.assert_frame_equal(learner.history[:399], early, check_freq=False)
    assert list(learner.history.index) == list(dated_prices.index[1:])
    risks = [x.forecast(5).value_at_risk() for x in (learner, heston_fit)]
    assert risks[0] == pytest.approx(risks[1], rel=0.05)


def test_it_survives_a_crash():
    returns = log_returns(HESTON, 600)
    returns[590] = -0.15
    options = {"priors": {"kappa": 6, "rho": -0.5}, "seed": 1}
    learner = hc.learn(prices_from(returns), **options)
    assert_agree(learner, hc.fit(prices_from(returns), **options))
    before, after = learner.history[["sigma", "sigma_sd"]].to_numpy()[[589, 590]]
    earlier, later = (
        hc.fit(prices_from(returns[:n]), **options).draws["sigma"] for n in (590, 591)
    )
    for (mean, sd), draws in ((before, earlier), (after, later)):
        assert mean == pytest.approx(draws.mean(), abs=4 * sd * (1 / 100 + 1 / 400) ** 0.5)
    assert after[0] > before[0]


TIGHT = {
    "mu": hc.priors.Normal(0.05, 0.3),
    "kappa": hc.priors.LogNormal(1.8, 0.1),
    "theta": hc.priors.LogNormal(-3.2, 0.1),
    "sigma": hc.priors.LogNormal(-0.9, 0.15),
    "rho": hc.priors.Normal(-0.5, 0.08),
    "jump_rate": hc.priors.Gamma(6, 1),
    "jump_mean": hc.priors.Normal(-0.03, 0.02),
    "jump_sd": hc.priors.LogNormal(-3.5, 0.2),
}


@pytest.fixture(scope="module")
def short_fit():
    """The conjugate learners ignore what the first variance says, so here it is an ordinary one."""
    prices = hc.simulate(BATES, steps=120, v0=BATES.theta, seed=4).prices
    return hc.fit(prices, model="bates", priors=TIGHT, seed=1)


@pytest.mark.parametrize("method", SWARMS)
def test_with_many_particles_and_few_returns_every_method_is_right(method, short_fit):
    prices = prices_from(short_fit.log_returns)
    learner = hc.learn(prices, model="bates", method=method, priors=TIGHT, particles=8000, seed=1)
    assert_agree(learner, short_fit)


@pytest.mark.parametrize("method", ["storvik", "particle_learning"])
def test_known_states_give_the_regression(method):
    truth = replace(BATES, sigma=0.25)
    path = hc.simulate(truth, steps=8000, seed=1)
    options = {"variance": path.variance, "jumps": path.jumps, "particles": 256, "seed": 1}
    table = hc.learn(path.prices, model="bates", method=method, **options).summary()
    v, sizes = path.variance, path.jumps[path.jumps != 0]
    d = (np.diff(np.log(path.prices)) + v * DT / 2 - path.jumps)[:-1]
    x = np.c_[np.full(7999, DT), -v[:-1] * DT, d] / np.sqrt(v[:-1, None] * DT)
    (_, kappa, psi), squares = np.linalg.lstsq(x, np.diff(v) / np.sqrt(v[:-1] * DT))[:2]
    sigma = np.sqrt(psi**2 + squares[0] / 7999)
    expected = {"kappa": kappa, "sigma": sigma, "rho": psi / sigma, "jump_mean": sizes.mean()}
    expected |= {"jump_sd": sizes.std(), "jump_rate": len(sizes) / 8000 / DT}
    for name, value in expected.items():
        assert table["mean"][name] == pytest.approx(value, abs=0.4 * table["sd"][name])
    error = np.sqrt(np.linalg.inv(x.T @ x)[1, 1] * squares[0] / 7999)
    assert table["sd"]["kappa"] == pytest.approx(error, rel=0.12)


def test_a_known_variance_reveals_the_jumps():
    path = hc.simulate(replace(BATES, jump_mean=-0.1), steps=2000, seed=1)
    learner = hc.learn(path.prices, model="bates", method="storvik", variance=path.variance, seed=1)
    found = learner.history["jump_probability"] > 0.5
    assert np.mean(found != (path.jumps != 0)) < 0.003
    with pytest.raises(hc.InputError, match="variance must be given at every update"):
        learner.update(1.01 * path.prices[-1])


def test_collapsed_particles_give_no_interval(dated_prices):
    with pytest.warns(hc.ConvergenceWarning, match="collapsed"):
        learner = hc.learn(dated_prices, method="uniform", particles=64, seed=1)
    assert learner.summary().iloc[:, 1:].isna().all(axis=None)
    assert list(learner.history["kappa_sd"].isna().iloc[[0, -1]]) == [False, True]
    assert "no interval" in " ".join(repr(learner).split())
    assert len(learner.plot().axes[0].lines) == 2
    plt.close()


@quiet
@pytest.mark.parametrize("method", ["ibis", *SWARMS])
def test_saving_and_threads_change_no_bit(tmp_path, dated_prices, method):
    options = {"method": method, "priors": {"rho": 0}, "particles": 200, "seed": 1}
    straight = hc.learn(dated_prices[:40], threads=1, **options)
    hc.learn(dated_prices[:40], threads=2, **options).save(tmp_path / "a")
    resumed = hc.load(tmp_path / "a")
    for one in (straight, resumed):
        one.update(dated_prices[40:80]).update(101.0)
    pd.testing.assert_frame_equal(
        resumed.history, straight.history, check_exact=True, check_freq=False
    )
    assert resumed.history.index[-1] is pd.NaT
    assert (resumed.history["rho"] == 0).all()


def test_the_sample_of_format_1_opens():
    learner = hc.load(SAMPLES / "format1.learner")
    assert (learner.method, learner.seed, len(learner.history)) == ("ibis", 7, 40)
    assert len(learner.update(100).history) == 41


@quiet
def test_bad_input_changes_nothing(dated_prices):
    learner = hc.learn(dated_prices[:40], method="storvik", particles=32, seed=1)
    before = pickle.dumps(learner)
    for bad, words in [([100, -1], "negative"), (dated_prices[39:42], "not after"), ("x", "real")]:
        with pytest.raises(hc.InputError, match=words):
            learner.update(bad)
    assert pickle.dumps(learner) == before
    for options, words in [
        ({"method": "storvik", "model": "svcj"}, "use 'ibis'"),
        ({"method": "storvik", "priors": {"sigma": 0.3}}, "cannot fix sigma"),
        ({"method": "storvik", "variance": [0.04]}, "one value for each of 39"),
        ({"method": "storvik", "jumps": np.ones(39)}, "without jumps"),
        ({"variance": np.ones(39)}, "known states need"),
        ({"priors": asdict(HESTON)}, "nothing to learn"),
    ]:
        with pytest.raises(hc.InputError, match=words):
            hc.learn(dated_prices[:40], **options)


def test_the_command_resumes_with_the_later_dates(tmp_path, monkeypatch, dated_prices):
    def run(line):
        return CliRunner().invoke(main, line.split(), catch_exceptions=False).stdout

    monkeypatch.chdir(tmp_path)
    dated_prices[:60].to_csv("a.csv")
    (dated_prices[50:70] / 2).to_csv("split.csv")
    assert "after 59 returns" in run("learn a.csv --seed 1 --save a.learner --plot a.png")
    record = json.loads(run("learn split.csv --resume a.learner --json --output h.csv"))
    expected = hc.load("a.learner").update(dated_prices[60:70])
    assert record["log_evidence"] == pytest.approx(expected.log_evidence)
    assert len(pd.read_csv("h.csv")) == 69
    assert "value at risk" in run("forecast a.learner")
    plt.close("all")


def test_a_large_first_return_is_learnt_from():
    returns = np.append(0.15, 0.01 * np.random.default_rng(0).standard_normal(60))
    assert not hc.learn(100 * np.exp(np.cumsum(np.append(0, returns))), seed=1).collapsed
