from dataclasses import asdict

import numpy as np
import pytest

import hestoncore as hc
from hestoncore._fit.likelihoods.discrete import GridSurface
from hestoncore._market.screening import fittable
from hestoncore._model.space import discrete_space
from hestoncore._sampler.modes import log_prior, search

TINY_JUMPS = hc.Params(
    mu=0.18, kappa=5, theta=0.029, sigma=0.67, rho=-0.83,
    jump_rate=140, jump_mean=-0.0009, jump_sd=0.0045,
)  # fmt: skip


class Valley(GridSurface):
    """Parts rare jumps from frequent ones, as decades of index prices do."""

    def surrogate(self, points):
        rates = self.space.by_name(points)["jump_rate"]
        depth = 100 * np.exp(-4 * np.log(rates / 35) ** 2)
        return (rows := super().surrogate(points)) - depth[:, None] / rows.shape[1]


def test_the_peak_of_frequent_jumps_is_found_across_a_valley():
    series = fittable(hc.simulate(TINY_JUMPS, steps=8000, seed=0).prices, None)[0]
    fixed = {k: v for k, v in asdict(TINY_JUMPS).items() if "jump" not in k}
    space = discrete_space("bates", fixed, series)
    surface = Valley(series, space, 0)
    best = search(surface.surrogate, np.zeros((1, 3)), np.random.default_rng(0)).modes[0]
    truth = space.points(asdict(TINY_JUMPS))
    assert space.params(best.point).jump_rate > 70
    assert best.log_density > surface.surrogate(truth[None]).sum() + log_prior(truth) - 1


def test_a_fit_whose_search_did_not_settle_has_not_converged(monkeypatch, dated_prices):
    monkeypatch.setattr(
        "hestoncore._fit.likelihoods.surface.search",
        lambda *given: search(*given)._replace(is_settled=False),
    )
    with pytest.warns(hc.ConvergenceWarning, match="kept finding higher peaks"):
        assert not hc.fit(dated_prices[:200], seed=1).converged
