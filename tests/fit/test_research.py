"""What a researcher takes from a fit: ArviZ's groups, tables of several, priors, and own axes."""

from dataclasses import replace
from itertools import combinations

import arviz_stats
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import hestoncore as hc
from hestoncore._fit.plots.posterior import KINDS
from support import HESTON

PRIORS = {"kappa": hc.priors.Gamma(4, 1), "jump_rate": hc.priors.Gamma(2, 1)}


@pytest.fixture(scope="module")
def nested(dated_prices):
    return {
        x: hc.fit(dated_prices[:300], model=x, priors=PRIORS, seed=1) for x in ("heston", "bates")
    }


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def test_one_dict_of_priors_serves_nested_models(nested, dated_prices):
    assert nested["heston"].priors["kappa"] == nested["bates"].priors["kappa"] == PRIORS["kappa"]
    assert nested["bates"].priors["jump_rate"] == PRIORS["jump_rate"]
    assert "jump_rate" not in nested["heston"].priors
    for wrong in ({"jump_rate": 2.0}, {"jumprate": PRIORS["jump_rate"]}):
        with pytest.raises(hc.InputError, match="a parameter of the heston model"):
            hc.fit(dated_prices, priors=wrong)


@pytest.mark.parametrize("method", ["pmmh", "continuous"])
def test_the_steps_log_likelihoods_sum_to_the_whole(dated_prices, method):
    prices = dated_prices[:200]
    fit = hc.fit(prices, method=method, seed=1)
    each = fit.to_datatree()["log_likelihood"]["log_return"]
    assert each.shape == (*fit.draws["mu"].shape, 199)
    p = replace(HESTON, **{name: float(x[1, 7]) for name, x in fit.draws.items()})
    options = {"method": method} if method == "continuous" else {}
    for count in (50, 199):
        whole = hc.log_likelihood(prices[: count + 1], p, **options)
        assert float(each[1, 7, :count].sum()) == pytest.approx(whole, abs=0.15)


def test_the_tree_has_the_priors_and_the_variance(nested):
    fit = nested["heston"]
    tree, law = fit.to_datatree(log_likelihood=False), stats.gamma(4)
    assert "log_likelihood" not in tree
    np.testing.assert_allclose(tree["log_prior"]["kappa"], law.logpdf(fit.draws["kappa"]))
    assert stats.kstest(tree["prior"]["kappa"][0], law.cdf).pvalue > 1e-5
    np.testing.assert_array_equal(tree["latent"]["variance"], fit.variance)
    np.testing.assert_array_equal(tree["latent"]["variance_quantiles"].T, fit.variance_bands)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter", "ignore:The inplace keyword")
def test_arviz_compares_and_checks_sensitivity(nested):
    trees = {name: fit.to_datatree() for name, fit in nested.items()}
    table = arviz_stats.compare(trees)
    # Leaving one return out differs from the in-sample score by about the parameters' number.
    score = float(trees["heston"]["log_likelihood"]["log_return"].sum("time").mean())
    assert score - 5 < table.loc["heston", "elpd"] < score
    found = arviz_stats.psense(trees["heston"], group="prior")
    assert found["kappa"] > found["mu"]


def test_a_fit_with_no_summed_likelihood_says_so():
    dt = 1 / 252 / 390
    prices = hc.simulate(HESTON, steps=20_000, dt=dt, seed=1).prices
    with pytest.warns(hc.ConvergenceWarning):
        fit = hc.fit(prices, dt=dt, method="fourier", draws=20, seed=1)
    assert "log_likelihood" not in fit.to_datatree()
    with pytest.raises(hc.InputError, match="fourier"):
        fit.to_datatree(log_likelihood=True)


def test_parameters_stand_side_by_side(nested, heston_fit):
    table = hc.compare(nested | {"longer": heston_fit}, by="parameters", interval=0.95)
    assert list(table["bates"]) == ["mean", "sd", "2.5%", "97.5%"]
    draws = nested["bates"].draws["jump_rate"]
    expected = [draws.mean(), draws.std(), *np.quantile(draws, [0.025, 0.975])]
    np.testing.assert_allclose(table.loc["jump_rate", "bates"], expected)
    assert table.loc["jump_rate", "heston"].isna().all()
    with pytest.raises(hc.InputError, match="interval must be a probability"):
        hc.compare(nested, by="parameters", interval=95)


@pytest.mark.parametrize(
    ("prior", "law"),
    [(hc.priors.Beta(2, 5), stats.beta(2, 5, -1, 2)), (hc.priors.Normal(1, 2), stats.norm(1, 2))],
)
def test_a_prior_can_be_sampled(prior, law):
    assert stats.kstest(prior.sample(5000, seed=1), law.cdf).pvalue > 1e-5


@pytest.mark.parametrize("kind", KINDS)
def test_a_picture_takes_the_place_of_the_users_axes(nested, kind):
    figure, (left, right) = plt.subplots(1, 2, figsize=(12, 6))
    assert nested["bates"].plot(kind, ax=right) is figure
    figure.canvas.draw()
    assert plt.get_fignums() == [figure.number]
    assert list(figure.get_size_inches()) == [12, 6]
    assert not left.has_data()
    assert all(x.bbox.x0 >= figure.bbox.width / 2 for x in figure.axes if x is not left)


def test_each_panel_can_have_its_own_axes(nested):
    _, axes = plt.subplots(3)
    nested["heston"].plot(ax=axes[:2])
    assert [x.get_ylabel() for x in axes] == ["price", "volatility, % a year", ""]
    with pytest.raises(hc.InputError, match="has 2 panels"):
        nested["heston"].plot(ax=axes)
    with pytest.raises(hc.InputError, match="ax must be"):
        nested["heston"].forecast(5, paths=1000).plot(ax="left")


def test_the_labels_of_the_pairs_do_not_collide(nested):
    figure = nested["bates"].plot("pairs")
    figure.canvas.draw()
    labels = [
        x for axes in figure.axes if axes.axison for x in (axes.xaxis.label, axes.yaxis.label)
    ]
    boxes = [x.get_window_extent() for x in labels if x.get_text()]
    assert len(boxes) == 14
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
