import warnings
from dataclasses import replace

import numpy as np
import pytest

import hestoncore as hc
from hestoncore._fit.result import posterior_of
from hestoncore._fit.tables import record
from support import exact_heston

NEAR_ZERO = hc.Params(mu=0.08, kappa=5, theta=0.035, sigma=0.75, rho=-0.75)


def test_a_biased_fit_says_how_far_the_continuous_one_is(tmp_path):
    prices = exact_heston(NEAR_ZERO, 3500, seed=1)
    with pytest.warns(hc.ModelWarning, match='mu.*method="continuous"'):
        fit = hc.fit(prices, seed=1)
    other = hc.fit(prices, method="continuous", seed=1)
    said = record(posterior_of(fit))["shifts_in_continuous_time"]
    assert list(said) == ["mu", "kappa", "theta", "sigma", "rho"]
    # Shifts are measured on the scale on which each prior is standard normal.
    space = posterior_of(fit).space
    here, there = (space.points(x.draws).reshape(-1, len(said)) for x in (fit, other))
    true = (there.mean(axis=0) - here.mean(axis=0)) / here.std(axis=0)
    errors = there.std(axis=0) / here.std(axis=0) / np.sqrt(other.summary()["ess_bulk"][list(said)])
    # What is said is the distance to a peak, which a skewness of 0.5 puts 0.25 from the mean.
    np.testing.assert_array_less(np.abs(list(said.values()) - true), 4 * errors + 0.25)
    fit.report(tmp_path / "a.html")
    for text in (" ".join(repr(fit).split()), (tmp_path / "a.html").read_text()):
        assert f"mu by {said['mu']:+.1f}" in text
    assert "discrete time" not in repr(other)


@pytest.mark.parametrize("model", ["heston", "bates"])
def test_a_fit_far_from_zero_variance_says_nothing(model):
    prices = exact_heston(replace(NEAR_ZERO, kappa=3, sigma=0.12, rho=-0.3), 500, seed=2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = hc.fit(prices, model=model, seed=1)
    assert "discrete time" not in repr(fit)
