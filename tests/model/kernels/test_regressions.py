import numpy as np
import pytest
from scipy import stats

import hestoncore as hc
from hestoncore.kernels import DriftBelief, LeverageBelief, VarianceBelief
from support import DT, HESTON

pytestmark = pytest.mark.parametrize("module", [hc.kernels, hc.reference], ids=["native", "numpy"])

PATH = hc.simulate(HESTON, steps=4001, seed=3)
RATIOS, VARIANCE = (PATH.prices[1:] / PATH.prices[:-1])[:-1], PATH.variance
SD = np.sqrt(VARIANCE[:-1] * DT)
TRUTH = {"dt": DT, "mu": HESTON.mu, "kappa": HESTON.kappa, "theta": HESTON.theta}


def test_drift_is_least_squares_with_the_prior_as_one_more_row(module):
    found = module.update_drift(DriftBelief(1.001, 1e6), RATIOS, VARIANCE, dt=DT)
    x, y = np.append(1 / SD, 1e3), np.append(RATIOS / SD, 1.001e3)
    assert found.mean == pytest.approx(np.linalg.lstsq(x[:, None], y)[0][0], rel=1e-13)
    assert found.precision == pytest.approx(x @ x)


def test_variance_matches_equations_36_to_44(module):
    mean, precision = np.array([1e-3, 0.98]), np.array([[1e5, 20], [20, 300]])
    prior = VarianceBelief(tuple(mean), tuple(map(tuple, precision)), 3, 0.5)
    found = module.update_variance(prior, VARIANCE, dt=DT)
    x, y = np.column_stack([1 / SD, VARIANCE[:-1] / SD]), VARIANCE[1:] / SD
    after = x.T @ x + precision
    centre = np.linalg.inv(after) @ (precision @ mean + x.T @ x @ np.linalg.lstsq(x, y)[0])
    np.testing.assert_allclose(found.precision, after, rtol=1e-11)
    np.testing.assert_allclose(found.mean, centre, rtol=1e-9)
    assert found.shape == 3 + 2000
    squares = y @ y + mean @ precision @ mean - centre @ after @ centre
    assert found.scale == pytest.approx(0.5 + squares / 2, rel=1e-8)


def test_leverage_matches_equations_53_to_57(module):
    found = module.update_leverage(LeverageBelief(-0.2, 10, 2, 0.1), RATIOS, VARIANCE, **TRUTH)
    drift = HESTON.kappa * (HESTON.theta - VARIANCE[:-1]) * DT
    e = np.array([RATIOS - 1 - HESTON.mu * DT, np.diff(VARIANCE) - drift]) / SD
    a = e @ e.T
    scale = 0.1 + (a[1, 1] - a[0, 1] ** 2 / a[0, 0]) / 2
    expected = ((a[0, 1] - 2) / (a[0, 0] + 10), a[0, 0] + 10, 2002, scale)
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_draws_on_the_true_path_cover_the_truth(module):
    rng = np.random.default_rng(0)
    drift = module.update_drift(DriftBelief(1, 0), RATIOS, VARIANCE, dt=DT)
    flat = VarianceBelief((0, 0), ((0, 0), (0, 0)), 0, 0)
    variance = module.update_variance(flat, VARIANCE, dt=DT)
    leverage = module.update_leverage(LeverageBelief(0, 0, 0, 0), RATIOS, VARIANCE, **TRUTH)
    draws = np.array(
        [
            [
                drift.draw(rng, DT),
                *variance.draw_reversion(rng, DT, HESTON.sigma),
                variance.draw_sigma(rng),
                leverage.draw(rng),
            ]
            for _ in range(2000)
        ]
    )
    truth = [HESTON.mu, HESTON.kappa, HESTON.theta, HESTON.sigma, HESTON.rho]
    assert (np.abs(draws.mean(axis=0) - truth) < 4 * draws.std(axis=0)).all()
    sd = HESTON.sigma * np.sqrt(np.linalg.inv(variance.precision)[1, 1]) / DT
    assert stats.kstest(draws[:, 1], stats.norm((1 - variance.mean[1]) / DT, sd).cdf).pvalue > 1e-4
    sigma_squared = stats.invgamma(variance.shape, scale=variance.scale)
    assert stats.kstest(draws[:, 3] ** 2, sigma_squared.cdf).pvalue > 1e-4


def test_bad_paths_are_named(module):
    with pytest.raises(hc.InputError, match="expected 3, but got 2"):
        module.update_drift(DriftBelief(1, 1), [1, 1], [1, 1], dt=DT)
    with pytest.raises(hc.InputError, match=r"variance\[1\]"):
        module.update_drift(DriftBelief(1, 1), [1], [1, 0], dt=DT)
