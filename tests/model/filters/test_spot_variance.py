import numpy as np
import pandas as pd
import pytest

import hestoncore as hc
from support import HESTON, prices_from

BAR = 1 / 2**16


@pytest.mark.parametrize("h", ["cosine", "square"])
def test_it_matches_the_direct_sum(h):
    """The paper's periodic sum, on the window followed by its mirror image."""
    n, cutoff = 120, 5
    returns = np.random.default_rng(0).choice([-1, 1], n) * np.linspace(0.01, 0.02, n)
    found = hc.spot_variance(prices_from(returns), dt=0.01, h=h, cutoff=cutoff)
    scale = np.abs(returns[50:]).mean() * np.sqrt(np.pi / 2)
    x = np.append(returns, returns[::-1]) / scale
    k = np.arange(-2 * cutoff, 2 * cutoff + 1)[:, None]
    terms = np.exp(-1j * np.pi * k * (np.arange(2 * n) + 0.5) / n) @ (
        np.cos(x) if h == "cosine" else x**2
    )
    waves = (1 - abs(k) / (2 * cutoff)) * np.exp(1j * np.pi * k * found.times / (n * 0.01))
    mean = (terms @ waves).real / (2 * n)
    expected = (-2 * np.log(mean) if h == "cosine" else mean) * scale**2 / 0.01
    np.testing.assert_allclose(found.variance, expected, rtol=1e-9)
    assert list(found.times[[0, -1]]) == pytest.approx([0, 1.2])


def error(found, variance):
    truth = np.interp(found.times, np.arange(len(variance)) * BAR, variance)
    return np.sqrt(np.mean((found.variance - truth) ** 2)) / truth.mean()


def test_the_automatic_cutoff_is_nearly_the_best():
    path = hc.simulate(HESTON, steps=2**16 - 3, dt=BAR, seed=1)
    best = min(
        error(hc.spot_variance(path.prices, dt=BAR, cutoff=2**k), path.variance)
        for k in range(3, 12)
    )
    assert error(hc.spot_variance(path.prices, dt=BAR), path.variance) < min(1.15 * best, 0.15)


def test_the_ends_do_not_leak_and_the_cosine_resists_a_jump():
    variance = np.linspace(0.01, 0.09, 2**16)
    returns = np.random.default_rng(0).normal(0, np.sqrt(variance * BAR))
    returns[30_000] = -0.05
    cosine, square = (
        hc.spot_variance(prices_from(returns), dt=BAR, h=h, cutoff=40) for h in ("cosine", "square")
    )
    # Fejér's weights round off the corners that the ramp makes with its mirror image. The rest is
    # sampling error, of 5% at either end.
    odd = np.arange(1, 81, 2)
    rounding = 0.08 * (0.5 - 4 / np.pi**2 * ((1 - odd / 81) / odd**2).sum())
    ends = [0.01 + rounding, 0.09 - rounding]
    np.testing.assert_allclose(cosine.variance[[0, -1]], ends, rtol=4 * 0.05)
    assert error(cosine, variance) < 0.06 < 0.15 < error(square, variance)


def test_a_closed_market_takes_no_time_and_adds_no_variance():
    bars = pd.date_range("2024-01-01", periods=20 * 1440, freq="min")
    bars = bars[(bars.hour >= 9) & (bars.hour < 16) & (bars.day_of_week < 5)]
    returns = np.random.default_rng(0).normal(0, 0.2 / np.sqrt(252 * 420), len(bars) - 1)
    returns[419::420] = 0.02
    found = hc.spot_variance(pd.Series(prices_from(returns), bars), h="square")
    assert found.variance.mean() == pytest.approx(0.04, rel=4 * np.sqrt(2 / len(bars)))
    assert found.times[-1] == pytest.approx(15 * 419 / (252 * 420))
    assert list(found.dates[[0, -1]]) == list(bars[[0, -1]])


@pytest.mark.filterwarnings("ignore:the prices cover")
def test_noise_is_warned_of_and_bad_input_refused():
    rng = np.random.default_rng(0)
    noisy = prices_from(rng.normal(0, 1e-3, 50_000)) * np.exp(
        rng.normal(0, 0.5**0.5 * 1e-3, 50_001)
    )
    with pytest.warns(hc.DataWarning, match=r"about (4[6-9]|5[0-4])% of the estimate"):
        hc.spot_variance(noisy)
    ticks = pd.to_datetime(np.cumsum(rng.exponential(1, 500) ** 2), unit="s")
    for prices, options, words in [
        (np.ones(200), {}, "constant"),
        (noisy[:50], {}, "too few"),
        (noisy, {"cutoff": 0}, "cutoff"),
        (noisy, {"h": "cos"}, "did you mean 'cosine'"),
        (pd.Series(noisy[:500], ticks + pd.to_timedelta(np.arange(500), "ms")), {}, "even bars"),
    ]:
        with pytest.raises(hc.InputError, match=words):
            hc.spot_variance(prices, **options)
