from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import hestoncore as hc
from support import BATES, DT, HESTON, brute_force, log_returns, prices_from, weighted_mean

SHORT = np.array([0.004, -0.012, 0.0003, -0.06, 0.02, -0.008])
CASES = {
    "heston": (HESTON, None),
    "bates": (BATES, None),
    "v0": (BATES, 0.01),
    "feller violated": (replace(HESTON, sigma=1.5), None),
    "positive rho": (replace(BATES, rho=0.9), None),
}


@pytest.mark.parametrize(("params", "v0"), CASES.values(), ids=CASES)
def test_grid_and_particles_match_brute_force(params, v0):
    weights, variances, jumps = brute_force(SHORT, params, v0=v0)
    error = weights.std() / weights.mean() / np.sqrt(len(weights))
    expected = pytest.approx(np.log(weights.mean()), abs=4 * error + 0.005)
    prices = prices_from(SHORT)
    assert hc.log_likelihood(prices, params, v0=v0) == expected
    last, last_error = weighted_mean(np.array([variances[-1], jumps[-1] != 0]), weights)
    for guided in (False, True):
        run = hc.particle_filter(prices, params, v0=v0, particles=400_000, guided=guided, seed=1)
        assert run.log_likelihood == expected
        found = np.array([run.variance[-1], run.jump_probability[-1]])
        assert (np.abs(found - last) <= 4 * last_error + 0.005 * last + 1e-20).all()


@pytest.mark.parametrize("sigma", [1e-4, 1e-12])
def test_constant_variance_has_a_closed_form(sigma):
    p, returns = replace(BATES, sigma=sigma), log_returns(BATES, 300)
    drift, chance = (p.mu - p.theta / 2) * DT, p.jump_rate * DT
    calm = (1 - chance) * stats.norm.pdf(returns, drift, np.sqrt(p.theta * DT))
    jump = chance * stats.norm.pdf(
        returns, drift + p.jump_mean, np.sqrt(p.theta * DT + p.jump_sd**2)
    )
    expected = pytest.approx(np.log(calm + jump).sum(), abs=0.01)
    assert hc.log_likelihood(prices_from(returns), p) == expected
    for guided in (False, True):
        run = hc.particle_filter(prices_from(returns), p, guided=guided, seed=1)
        assert run.log_likelihood == expected
        np.testing.assert_allclose(run.jump_probability, jump / (calm + jump), atol=2e-3)


@pytest.mark.parametrize("params", [HESTON, BATES], ids=["heston", "bates"])
def test_guiding_is_unbiased_and_survives_a_crash(params):
    returns = log_returns(HESTON, 300)
    returns[200] = -0.23
    prices = prices_from(returns)
    exact = hc.log_likelihood(prices, params)

    def errors(guided):
        options = {"particles": 128, "guided": guided, "resampler": "systematic"}
        runs = [hc.particle_filter(prices, params, seed=s, **options) for s in range(40)]
        return np.array([run.log_likelihood for run in runs]) - exact

    ratios = np.exp(errors(True))
    assert 0 < ratios.std() < 0.25
    assert ratios.mean() == pytest.approx(1, abs=4 * ratios.std() / np.sqrt(40) + 0.01)
    assert errors(False).std() > 2 * ratios.std()


@pytest.mark.parametrize("guided", [False, True])
def test_filtered_series_never_see_the_future(guided):
    returns = log_returns(BATES, 200)
    changed = np.concatenate([returns[:150], 2 * returns[150:]])
    a, b = (
        hc.particle_filter(prices_from(r), BATES, guided=guided, seed=1) for r in (returns, changed)
    )
    np.testing.assert_allclose(a.variance[:150], b.variance[:150], rtol=1e-5)
    assert b.variance[-1] > 1.2 * a.variance[-1]


def test_dates_are_kept_and_the_seed_is_recorded(dated_prices):
    run = hc.particle_filter(dated_prices, HESTON)
    assert run.variance.index.equals(dated_prices.index[1:])
    again = hc.particle_filter(dated_prices.to_numpy(), HESTON, seed=run.seed)
    np.testing.assert_array_equal(again.variance, run.variance)


def test_an_unreachable_return_is_flagged_and_not_passed_off_as_exact():
    returns = np.append(log_returns(HESTON, 50) / 20, -3.0)
    quiet = replace(HESTON, theta=1e-4, sigma=0.01)
    with pytest.warns(hc.ConvergenceWarning, match="position 51 is too extreme"):
        assert np.isfinite(hc.log_likelihood(prices_from(returns), quiet))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resampler": "systemic"}, "did you mean 'systematic'"),
        ({"particles": 1}, "particles must be between 2"),
        ({"particles": 10.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"dt": 1}, "kappa must be below 1 / dt"),
        ({"v0": 0}, "v0 must be positive"),
        ({"guided": True, "backend": "numpy"}, "no NumPy twin"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.particle_filter([1, 1.01, 1.02], HESTON, **options)


@pytest.mark.parametrize(("below", "auxiliary"), [(0, False), (0.5, False), (1, True), (0.5, True)])
def test_weighted_filters_are_unbiased(below, auxiliary):
    prices = hc.simulate(BATES, steps=60, seed=1).prices
    options = {"resample_below": below, "auxiliary": auxiliary, "resampler": "systematic"}
    runs = [hc.particle_filter(prices, BATES, particles=50, seed=s, **options) for s in range(1000)]
    ratios = np.exp(
        [run.log_likelihood for run in runs] - np.float64(hc.log_likelihood(prices, BATES))
    )
    assert ratios.mean() == pytest.approx(1, abs=4 * ratios.std() / 1000**0.5 + 0.005)


def test_without_resampling_the_weights_degenerate():
    prices = hc.simulate(HESTON, steps=3000, seed=1).prices
    never, sometimes = (
        hc.particle_filter(prices, HESTON, resample_below=x, seed=1).ess for x in (0, 0.5)
    )
    assert never[0] == sometimes[0] > 300
    assert np.median(never[-1000:]) < 5 < 500 < np.median(sometimes)


def test_a_filtered_jump_has_the_size_that_brute_force_gives():
    returns = np.array([0.01, -0.09])
    weights, _, jumps = brute_force(returns, BATES)
    size, error = weighted_mean(jumps[1], weights * (jumps[1] != 0))
    run = hc.particle_filter(prices_from(returns), BATES, particles=20_000, seed=1)
    assert run.jump_size[1] == pytest.approx(size, abs=4 * error + 1e-5)


def test_a_jump_rate_below_single_precision_gives_the_heston_filter():
    prices = hc.simulate(HESTON, steps=50, seed=1).prices
    faint = hc.Params(**{**vars(BATES), "jump_rate": 1e-300})
    a, b = (hc.particle_filter(prices, p, seed=1) for p in (faint, HESTON))
    assert a.log_likelihood == pytest.approx(b.log_likelihood, abs=1e-3)
