from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import hestoncore as hc
from support import BATES, DT, HESTON


def test_shocks_follow_the_model():
    p = replace(BATES, mu=0.26, sigma=0.2)
    path = hc.simulate(p, steps=100_000, seed=1)
    v, sd = path.variance, np.sqrt(path.variance * DT)
    price = (np.diff(np.log(path.prices)) - (p.mu - v / 2) * DT - path.jumps) / sd
    variance = (np.diff(v) - p.kappa * (p.theta - v[:-1]) * DT) / (p.sigma * sd[:-1])
    sizes = path.jumps[path.jumps != 0]
    for sample in (price, variance, (sizes - p.jump_mean) / p.jump_sd):
        assert stats.kstest(sample, "norm").pvalue > 1e-4
    assert np.corrcoef(price[:-1], variance)[0, 1] == pytest.approx(p.rho, abs=4 / np.sqrt(1e5))
    assert stats.binomtest(len(sizes), len(v), p.jump_rate * DT).pvalue > 1e-4


@pytest.mark.parametrize("sigma", [0.002, 0.5, 1.5])
@pytest.mark.filterwarnings("ignore:reflection at zero")
def test_the_first_variance_is_stationary(sigma):
    p = replace(HESTON, sigma=sigma)
    first = [hc.simulate(p, steps=1, seed=seed).variance[0] for seed in range(3000)]
    law = stats.gamma(p.feller_ratio, scale=p.theta / p.feller_ratio)
    assert stats.kstest(first, law.cdf).pvalue > 1e-4


def test_start_and_seed():
    path = hc.simulate(HESTON, steps=5, v0=0.09, start=7)
    assert (path.prices[0], path.variance[0]) == pytest.approx((7, 0.09))
    again = hc.simulate(HESTON, steps=5, v0=0.09, start=7, seed=path.seed)
    np.testing.assert_array_equal(again.prices, path.prices)


def test_overflow_is_refused():
    with pytest.raises(hc.InputError, match="floating-point range at step"):
        hc.simulate(replace(HESTON, mu=500), steps=1000)


@pytest.mark.parametrize(
    ("name", "value"),
    [("kappa", 0), ("theta", -1), ("sigma", np.inf), ("rho", 1), ("jump_rate", -1), ("mu", "1")],
)
def test_impossible_parameters_are_named(name, value):
    with pytest.raises(hc.InputError, match=f"^{name} must"):
        replace(HESTON, **{name: value})
