import numpy as np
import pytest
from scipy import stats

import hestoncore as hc
from hestoncore import priors
from hestoncore._model.priors import Axis


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (priors.Normal(1, 2), stats.norm(1, 2)),
        (priors.LogNormal(0.5, 1.5), stats.lognorm(1.5, scale=np.exp(0.5))),
        (priors.Uniform(-1, 2), stats.uniform(-1, 3)),
        (priors.Beta(2, 5), stats.beta(2, 5, -1, 2)),
        (priors.Gamma(2, 3), stats.gamma(2, scale=1 / 3)),
        (priors.InverseGamma(3, 2), stats.invgamma(3, scale=2)),
    ],
)
def test_normal_scores_map_to_the_truncated_prior(prior, law):
    axis, scores = Axis.of("kappa", prior, 0, 4), np.linspace(-4, 4, 17)
    expected = law.ppf(law.cdf(0) + stats.norm.cdf(scores) * (law.cdf(4) - law.cdf(0)))
    np.testing.assert_allclose(axis.value(scores), expected, rtol=1e-8)
    np.testing.assert_allclose(axis.normal_score(expected), scores, atol=1e-7)


def test_defaults_scale_with_the_data(heston_fit):
    s = np.std(heston_fit.log_returns) * np.sqrt(252)
    assert vars(heston_fit.priors["mu"]) == pytest.approx({"mean": 0, "sd": 2 * s})
    assert heston_fit.priors["sigma"].log_mean == pytest.approx(np.log(s * np.sqrt(0.02 * 252)))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"kapa": 3}, "did you mean 'kappa'"),
        ({"jump_rate": 1}, "parameter of the heston model"),
        ({"rho": 1.5}, "rho must lie strictly between"),
        ({"kappa": priors.Uniform(300, 400)}, "almost no mass between 0 and 252"),
        ({"mu": stats.norm()}, "must come from hestoncore.priors"),
        (priors.Conjugate.table1(), "must map parameter names"),
    ],
)
def test_bad_priors_are_named(dated_prices, given, message):
    with pytest.raises(hc.InputError, match=message):
        hc.fit(dated_prices, priors=given)


def test_bad_hyperparameters_are_named():
    with pytest.raises(hc.InputError, match="Normal's sd must be positive"):
        priors.Normal(0, 0)
    with pytest.raises(hc.InputError, match="low must be below"):
        priors.Uniform(1, 1)


@pytest.mark.parametrize("sd", [0.9, 1.2, 1.5, 2.0])
def test_the_farthest_scores_stay_within_the_limits(sd):
    axis = Axis.of("event_scale", priors.LogNormal(1.5, sd), 0.01, 1e4)
    values = axis.value(np.linspace(-30, 30, 601))
    assert values.min() >= 0.01
    assert values.max() <= 1e4
