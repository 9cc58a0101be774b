import numpy as np
import pytest

import hestoncore as hc
from quantlib_prices import INDEX, JUMPS

FELLER_FAILS = {"v0": 0.04, "kappa": 0.5, "theta": 0.04, "sigma": 1, "rho": -0.9}
CASES = {
    "an index": (INDEX | JUMPS, [0.02, 0.25, 1]),
    "Andersen's hardest": (FELLER_FAILS, [5]),
    "a rising wing": (FELLER_FAILS | {"rho": 0.6, "kappa": 3}, [0.5]),
    "no noise": (INDEX | {"sigma": 0}, [1]),
    "many jumps": (INDEX | {"jump_rate": 60, "jump_mean": 0.01, "jump_sd": 0.02}, [0.3]),
    "two factors, with dates": (
        {
            "v0": (0.05, 0.01),
            "kappa": (60, 0),
            "theta": (0.02, 0),
            "sigma": (3, 0.2),
            "rho": (-1, 0.3),
        }
        | {"events": {0.1: 0.01}, "cash_dividends": {0.15: 3}, "dividend": {0.1: 0, 1: 0.05}},
        [0.05, 0.1, 0.4],
    ),
}


def assert_means(samples, wanted):
    errors = samples.std(axis=0) / np.sqrt(len(samples))
    assert (abs(samples.mean(axis=0) - wanted) <= 4.5 * errors + 1e-6 * abs(wanted)).all()


@pytest.mark.parametrize(("p", "times"), CASES.values(), ids=CASES)
def test_paths_have_the_models_prices_and_variance(p, times):
    pricer, times = hc.Pricer(spot=100, rate=0.03, **p), np.array(times)
    found = pricer.paths(times, 200_000, seed=1)
    assert_means(found.prices, pricer.forward(times))
    for distance in (-1.5, 0, 1):
        strikes = pricer.forward(times) * np.exp(0.15 * distance * np.sqrt(times))
        paid = pricer.discount(times) * np.maximum(strikes - found.prices, 0)
        assert_means(paid, pricer.price(strikes, times, "put"))
    v0, kappa, theta = (np.atleast_1d(p[k])[:, None] for k in ("v0", "kappa", "theta"))
    assert_means(found.variance, (theta + (v0 - theta) * np.exp(-kappa * times)).sum(axis=0))
    assert found.variance.min() >= 0


def test_a_seed_gives_the_same_paths_on_any_threads():
    pricer = hc.Pricer(spot=100, **INDEX, **JUMPS)
    first = pricer.paths([0, 0.1], 5003, threads=1)
    assert first.prices.shape == first.variance.shape == (5003, 2)
    assert (first.prices[:, 0] == 100).all()
    one, two, other = (
        pricer.paths(0.1, 5003, seed=s, threads=n) for s, n in ((1, 1), (1, 2), (2, 1))
    )
    assert np.array_equal(one.prices, two.prices)
    assert not np.array_equal(one.prices, other.prices)
