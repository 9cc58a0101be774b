"""One step multiplies a price by at most ten, and a figure that depends on that says so."""

import re
import warnings
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy import integrate, stats

import hestoncore as hc
from support import DT, prices_from

pytestmark = pytest.mark.filterwarnings("ignore::hestoncore.DataWarning")
SD = 0.6
WILD = hc.Params(mu=0, kappa=5, theta=SD**2 / DT, sigma=1e-6, rho=0)
FAT = replace(WILD, tail=0.9, skew=0.3)
JUMPY = replace(WILD, theta=0.04, jump_rate=10, jump_mean=0.5, jump_sd=1.5)


def chance_above(params, x):
    sd = (params.theta * DT) ** 0.5
    if params.tail:
        shape = -params.skew / params.tail, 1 / params.tail
        mean, width = stats.johnsonsu.mean(*shape), stats.johnsonsu.std(*shape)
        return stats.johnsonsu.sf(mean + width * (x / sd + sd / 2), *shape)
    chance, x = params.jump_rate * DT, x + sd**2 / 2
    with_jump = stats.norm.sf(x, params.jump_mean, np.hypot(sd, params.jump_sd))
    return (1 - chance) * stats.norm.sf(x, 0, sd) + chance * with_jump


def shortfall(params, at_risk, tail=0.025):
    """The mean of a bounded loss is the integral of its chance of being passed."""
    excess = integrate.quad(lambda loss: chance_above(params, np.log1p(loss)), at_risk, 9)[0]
    return at_risk + excess / tail


@pytest.mark.parametrize("params", [WILD, FAT, JUMPY], ids=["normal", "tails", "jumps"])
def test_trackers_paths_and_books_share_the_bound(params):
    ahead = hc.Tracker(params, seed=1).forecast(paths=400_000, scenarios=400_000)
    at_risk, _, found, _ = ahead.risk([0.975], side="short").iloc[0]
    assert chance_above(params, np.log1p(at_risk)) == pytest.approx(0.025, rel=1e-3)
    assert found == pytest.approx(shortfall(params, at_risk), rel=1e-3)

    gains = ahead.scenario_prices[:, 0] - 1
    excess = np.maximum(gains - at_risk, 0) / 0.025
    assert gains.max() == pytest.approx(9, rel=1e-5)
    assert at_risk + excess.mean() == pytest.approx(found, abs=4 * stats.sem(excess))

    model = "bates" if params.jump_rate else "heston+tails" if params.tail else "heston"
    prices = prices_from(np.random.default_rng(0).normal(0, 0.01, 60))
    fit = hc.fit(prices, model=model, priors=asdict(params))
    scenarios = hc.Book({"A": fit}, seed=1).forecast(paths=400_000)
    *_, in_book, error = scenarios.risk({"A": -1}, [0.975]).iloc[0]
    assert scenarios.returns["A"].max() == 9
    assert in_book == pytest.approx(found, abs=4 * error + 0.01 * found)


def test_the_stated_share_is_that_of_the_gains_at_the_bound():
    ahead = hc.Tracker(FAT, seed=1).forecast()
    with pytest.warns(hc.ModelWarning, match=r"bound of \+900% in one step") as said:
        found = ahead.expected_shortfall(0.975, side="short")
    share = 9 * chance_above(FAT, np.log(10)) / 0.025 / found
    assert float(re.search(r"(\d+)% of", str(said[0].message))[1]) == round(100 * share)
    assert "For a short position, up to" in repr(ahead)


def test_only_a_figure_that_depends_on_it_says_so():
    ahead = hc.Tracker(FAT, seed=1).forecast()
    usual = hc.Tracker(replace(FAT, theta=0.1, tail=0.5), seed=1).forecast(250)
    with warnings.catch_warnings(action="error"):
        assert ahead.value_at_risk(side="short") > ahead.expected_shortfall()
        assert "bound" not in repr(usual)
    with pytest.warns(hc.ModelWarning, match="may set the value at risk"):
        assert ahead.value_at_risk(0.9999, side="short") == pytest.approx(9)


def test_it_holds_in_continuous_time():
    ahead = hc.Tracker(replace(JUMPY, sigma=0.1), method="continuous", seed=1).forecast(
        paths=200_000, scenarios=200_000
    )
    at_risk, _, found, _ = ahead.risk([0.975], side="short").iloc[0]
    excess = np.maximum(ahead.scenario_prices[:, 0] - 1 - at_risk, 0) / 0.025
    assert at_risk + excess.mean() == pytest.approx(found, abs=4 * stats.sem(excess) + 0.02 * found)


def test_longer_horizons_books_and_backtests_say_so():
    prices = prices_from(np.random.default_rng(0).normal(0, 0.01, 80))
    options = {"model": "heston+tails", "priors": asdict(FAT), "seed": 1}
    fit = hc.fit(prices, **options)
    with pytest.warns(hc.ModelWarning, match="bound"):
        alone = fit.forecast(5).expected_shortfall(0.975, side="short")
    with pytest.warns(hc.ModelWarning, match="bound"):
        in_book = hc.Book({"A": fit}, seed=1).forecast(5).expected_shortfall({"A": -1}, 0.975)
    assert in_book == pytest.approx(alone, rel=0.25)
    with pytest.warns(hc.ModelWarning, match="in some forecasts"):
        assert "bound" in repr(hc.backtest(prices, side="short", start=70, **options))


@pytest.mark.parametrize("scheme", ["euler", "exact"])
def test_a_simulation_holds_its_gains_and_says_so(scheme):
    with pytest.warns(hc.ModelWarning, match="the gain was held"):
        path = hc.simulate(replace(JUMPY, jump_mean=0), steps=5000, scheme=scheme, seed=1)
    assert (path.prices[1:] / path.prices[:-1]).max() == pytest.approx(10)
