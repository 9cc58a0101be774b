from dataclasses import asdict

import numpy as np
import pytest
from scipy import signal, stats

import hestoncore as hc
from hestoncore._risk import coverage
from support import HESTON


@pytest.mark.parametrize(
    ("breaches", "zone"), [(0, "green"), (4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")]
)
def test_the_traffic_light_has_basels_zones(breaches, zone):
    chances = np.concatenate([np.zeros(50), np.zeros(breaches), np.full(250 - breaches, 0.5)])
    assert coverage.traffic_light(chances) == zone


def test_the_shortfall_test_has_its_size_and_sees_fat_tails():
    rng = np.random.default_rng(0)
    p = [coverage.shortfall_p(rng.random(4000), 0.975) for _ in range(300)]
    assert stats.kstest(p, "uniform").pvalue > 1e-4
    # The right number of breaches, each too deep.
    chances = rng.random(20_000)
    assert coverage.shortfall_p(np.where(chances < 0.025, chances / 20, chances), 0.975) < 1e-4


def test_the_fz0_loss_is_least_at_the_truth():
    losses, level = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000), 0.975
    truth = np.array([stats.norm.ppf(level), stats.norm.pdf(stats.norm.ppf(level)) / (1 - level)])
    best = coverage.fz0_losses(losses, *truth, level).mean()
    assert best == pytest.approx(np.log(truth[1]), abs=1e-3)
    for factors in ([1.1, 1], [0.9, 1], [1, 1.1], [1, 0.9]):
        assert coverage.fz0_losses(losses, *(truth * factors), level).mean() > best


def test_diebold_mariano_allows_for_serial_correlation():
    noise = signal.lfilter([1, 0.8], [1], np.random.default_rng(0).standard_normal((300, 4000)))
    errors = [coverage.mean_and_error(row)[1] for row in noise]
    assert np.mean(errors) == pytest.approx(1.8 / 4000**0.5, rel=0.05)
    assert stats.kstest([coverage.diebold_mariano_p(row) for row in noise], "uniform").pvalue > 1e-4


def test_backtests_are_ranked_and_tested():
    prices = hc.simulate(HESTON, steps=1500, seed=1).prices
    right = {name: x for name, x in asdict(HESTON).items() if x}
    wrong = right | {"theta": right["theta"] / 4, "sigma": 0.05}
    tests = {
        name: hc.backtest(prices, priors=priors, start=100, refit_every=2000, seed=1)
        for name, priors in (("wrong", wrong), ("right", right))
    }
    table = hc.compare(tests)
    assert list(table.index) == ["right", "wrong"]
    assert table["log_score"]["right"] == pytest.approx(tests["right"].log_score)
    assert table["fz0_difference"]["wrong"] > 0
    assert table["p"]["wrong"] < 0.001
    assert (
        tests["wrong"].summary()["shortfall_p"].max()
        < 1e-4
        < tests["right"].summary()["shortfall_p"].min()
    )
    later = hc.backtest(prices, priors=right, start=1400, seed=1)
    with pytest.raises(hc.InputError, match="different returns"):
        hc.compare([later, tests["right"]])
