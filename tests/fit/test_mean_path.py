import numpy as np
import pytest

import hestoncore as hc
from hestoncore._model.conjugate import first_params
from hestoncore.priors import Conjugate
from support import BATES, DT, HESTON, prices_from

PAPER = hc.Params(mu=0.1, kappa=1, theta=0.05, sigma=0.01, rho=-0.5)


def fit(prices, **options):
    with pytest.warns(hc.ConvergenceWarning, match="not a posterior sampler"):
        return hc.fit(prices, method="mean_path", chains=1, seed=1, **options)


@pytest.mark.filterwarnings("ignore:the price moves like a split")
def test_table_1_finds_and_sizes_large_jumps():
    returns = np.diff(np.log(hc.simulate(PAPER, steps=300, dt=0.01, seed=1).prices))
    sizes = np.array([-0.7, -1.1, -0.9])
    returns[[50, 120, 250]] += sizes
    found = fit(
        prices_from(returns), model="bates", dt=0.01, priors=Conjugate.table1(), particles=3000
    )
    assert list(np.flatnonzero(found.jump_probability > 0.99)) == [50, 120, 250]
    np.testing.assert_allclose(found.jump_size[[50, 120, 250]], sizes, atol=0.08)
    # The rate is the jumps expected over the three years, and an ordinary fall may add part of one.
    assert found.params.jump_rate == pytest.approx(found.jump_probability.sum() / 3, rel=0.05)
    assert found.params.jump_mean == pytest.approx(sizes.mean(), abs=0.06)
    assert not found.converged
    assert "not a posterior sampler" in repr(found)


def test_backends_agree_sweep_by_sweep():
    prices = hc.simulate(BATES, steps=200, seed=2).prices
    native, numpy = (fit(prices, model="bates", draws=4, backend=b) for b in ("native", "numpy"))
    for name, draws in native.draws.items():
        np.testing.assert_allclose(draws, numpy.draws[name], rtol=0.01, atol=1e-3)


def test_only_the_first_share_of_sweeps_filters():
    prices = hc.simulate(BATES, steps=200, seed=2).prices
    rates = fit(prices, model="bates", draws=20, filter_share=0.25).draws["jump_rate"][0]
    assert len(set(rates[:5])) == 5
    assert (rates[5:] == rates[4]).all()


def test_priors_from_a_guess_are_centred_on_it():
    priors = Conjugate.from_guess(HESTON, dt=DT)
    implied = Conjugate(drift=priors.drift, variance=priors.variance, leverage=priors.leverage)
    assert vars(first_params(implied, DT)) == pytest.approx(vars(HESTON))


def test_degeneracy_stops_the_run_and_points_to_the_default():
    prices = hc.simulate(HESTON, steps=2520, seed=1).prices
    weak = Conjugate.from_guess(HESTON, dt=DT, confidence=0.1)
    with pytest.raises(hc.FitError, match=r'degenerated at sweep \d+.*method="pmmh"'):
        hc.fit(prices, method="mean_path", priors=weak, draws=1000, particles=300, seed=1)


def test_wrong_kinds_of_prior_are_explained(dated_prices):
    with pytest.raises(hc.InputError, match="from_guess"):
        hc.fit(dated_prices, method="mean_path", priors={"rho": 0})
    heston_only = Conjugate.from_guess(HESTON, dt=DT)
    with pytest.raises(hc.InputError, match="jump_rate"):
        hc.fit(dated_prices, method="mean_path", model="bates", priors=heston_only)
