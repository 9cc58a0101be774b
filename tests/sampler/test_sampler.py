"""The sampler on targets whose answers are known."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal, special, stats

from hestoncore._fit.estimators.running import run
from hestoncore._sampler.convergence import Diagnosis
from hestoncore._sampler.modes import Mode, log_prior, search
from hestoncore._sampler.proposal import Mixture, refit
from hestoncore._sampler.resampling import as_chains
from hestoncore._sampler.sampler import Sampler
from hestoncore._sampler.target import Likelihood, Plain, Surrogate, Target
from hestoncore._sampler.weights import Weighted, tail_index, tail_limit

SPACE = SimpleNamespace(
    priors={},
    by_name=lambda points: {str(i): points[..., i] for i in range(points.shape[-1])},
    varying=lambda draws: draws,
)
REQUEST = SimpleNamespace(chains=4, draws=None, series=SimpleNamespace(prices=range(100)))
SCORES = special.ndtri((np.arange(60) + 0.5) / 60)


class Noisy(Likelihood):
    def __init__(self, log_posterior, noise):
        self.log_posterior, self.noise, self.is_noisy = log_posterior, noise, noise > 0

    def __call__(self, x, particles, seed):
        sd = self.noise * (32 / particles) ** 0.7
        luck = np.random.default_rng(seed).normal(-(sd**2) / 2, sd, len(x))
        return self.log_posterior(x) - log_prior(x) + luck

    def cost(self, particles):
        return particles / 4


def sampled(target, modes, rng):
    return run(Sampler(target, Mixture.around(modes), rng, lambda *_: None, modes), REQUEST, SPACE)


def sample(log_posterior, size, seed, noise=0.7, error=lambda x: 0, screened=True):
    """The posterior is normalised, so its log evidence is zero."""
    rng = np.random.default_rng(seed)
    # Runs whose scores scatter, as a real series' do, and sum to nothing.
    wobble = np.array([np.random.default_rng(i).permutation(SCORES) for i in range(size)])

    def surrogate(x):
        return ((log_posterior(x) - log_prior(x) + error(x)) / 60)[:, None] + x @ wobble

    modes = search(surrogate, np.zeros((1, size)), rng).modes
    surrogates = [Surrogate(surrogate)] if screened else []
    return sampled(
        Target(Noisy(log_posterior, noise), 2500, rng, surrogates=surrogates), modes, rng
    )


def banana(x):
    bend = 0.4 * (x[:, 0] ** 2 - 0.25)
    return (
        stats.norm.logpdf(x[:, 0], 0, 0.5)
        + stats.norm.logpdf(x[:, 1], bend, 0.08)
        + stats.norm.logpdf(x[:, 2], 1, 0.15)
    )


def two_peaks(x):
    near, far = (stats.norm.logpdf(x, centre, 0.15).sum(axis=1) for centre in ([0, 0.5], [3, -1]))
    return np.logaddexp(math.log(0.7) + near, math.log(0.3) + far)


@pytest.mark.parametrize(("noise", "screened"), [(0.7, True), (0.7, False), (0, True)])
def test_means_scatter_as_the_effective_size_says(noise, screened):
    """The surrogate is tilted by over a standard deviation, which must not show."""
    errors, stated, evidence = [], [], []
    for seed in range(12):
        found = sample(
            banana,
            3,
            seed,
            noise,
            error=lambda x: 8 * x[:, 2] + np.sin(4 * x[:, 0]) / 2,
            screened=screened,
        )
        diagnosis = found.diagnose(found.draws)
        assert diagnosis.converged
        assert not found.doubts
        errors.append([x.mean() for x in found.draws.values()] - np.array([0, 0, 1]))
        stated.append(list(diagnosis.error.values()))
        evidence.append(found.evidence[0] / found.evidence[1])
    # A skewed coordinate's stated error rises and falls with its mean, so the seeds' are pooled.
    for scores in (errors / np.sqrt(np.mean(np.square(stated), axis=0)), evidence):
        assert stats.chi2.sf(np.square(scores).sum(), np.size(scores)) > 1e-4


@pytest.mark.parametrize("misranked", [0, -6, 6])
def test_two_peaks_get_their_shares(misranked):
    found = sample(two_peaks, 2, 1, error=lambda x: misranked * (x[:, 0] > 1.5))
    assert np.mean(found.draws["0"] > 1.5) == pytest.approx(0.3, abs=4 * (0.21 / 400) ** 0.5)
    assert found.evidence[0] == pytest.approx(0, abs=4 * found.evidence[1])


def normal(x):
    return stats.norm.logpdf(x, 0.5, 0.1).sum(axis=1)


def test_a_surrogate_that_is_nearly_right_stands_in_for_the_filter():
    found = sample(normal, 4, 0, 0, lambda x: 10 * x[:, 0] + 0.1 * np.sin(300 * x[:, 1]))
    assert found.info["filter_runs"] < 200 < 400 <= found.info["importance_ess"]
    assert found.draws["0"].mean() == pytest.approx(0.5, abs=4 * 0.1 / 20)


def test_one_whose_error_no_regression_can_follow_does_not():
    """It knows nothing of stripes that hold most of the mass."""

    def stripes(x):
        return 3.0 * (np.sin(300 * x[:, 0]) > 0.5)

    found = sample(lambda x: normal(x) + stripes(x), 2, 0, 0, lambda x: -stripes(x))
    assert found.info["filter_runs"] > 400
    hidden = np.mean(np.sin(300 * found.draws["0"]) > 0.5)
    share = math.exp(3) / (2 + math.exp(3))
    assert hidden == pytest.approx(share, abs=4 * (share * (1 - share) / 400) ** 0.5)


def test_a_useless_surrogate_gives_way_to_the_next():
    rng = np.random.default_rng(0)
    rough = lambda x: normal(x) + 3 * np.sin(1e4 * x[:, 0])  # noqa: E731
    surrogates = [
        Surrogate(lambda x: (normal(x) - log_prior(x))[:, None]),
        Surrogate(lambda x: (rough(x) - log_prior(x))[:, None], 2),
    ]
    target = Target(Noisy(rough, 0), 2500, rng, surrogates=surrogates)
    found = sampled(target, [Mode(np.full(3, 0.5), np.eye(3) / 100, 0)], rng)
    assert target.surrogates == surrogates[1:]
    assert found.diagnose(found.draws).converged
    assert found.info["filter_runs"] < 1000


def test_a_false_peak_in_the_surrogates_tail_is_measured_and_costs_nothing():
    found = sample(normal, 2, 0, 0, lambda x: 7.0 * (np.abs(x[:, 0] - 0.8) < 0.01))
    assert np.mean(found.draws["0"] > 0.78) < 0.02
    assert found.diagnose(found.draws).converged


def test_a_tail_that_cannot_be_tamed_is_reported():
    def spiky(x):
        # Spikes too many and too narrow for any proposal, whose heights have no mean.
        return stats.norm.logpdf(x, 0, 0.2).sum(axis=1) - 0.98 * np.log(
            np.abs(np.sin(1e5 * x[:, 0]))
        )

    rng = np.random.default_rng(0)
    target = Target(Plain(lambda x: spiky(x) - log_prior(x)), 4 * 10**5, rng)
    found = sampled(
        target, search(lambda x: -12 * x**2 + np.zeros(9), np.zeros((1, 1)), rng).modes, rng
    )
    assert found.doubts or not found.diagnose(found.draws).converged
    assert found.cause


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_the_tail_index_of_pareto_weights(shape):
    weights = stats.genpareto.rvs(shape, size=40_000, random_state=np.random.default_rng(0))
    assert tail_index(np.log(weights)) == pytest.approx(shape, abs=4 * (1 + shape) / 600**0.5)


def weighted_normal(rng, count, width=1.0, centre=0.0):
    """A standard normal target, from a normal proposal."""
    points = rng.normal(centre, width, (count, 1))
    log_weights = stats.norm.logpdf(points) - stats.norm.logpdf(points, centre, width)
    return Weighted.of(points, log_weights[:, 0])


def test_the_chains_share_no_point_and_scatter_as_independent_ones():
    """So R-hat has the law that chance gives it: (R-hat² - 1) ESS is near a chi-squared."""
    rng, scores, r_hats = np.random.default_rng(0), [], []
    for _ in range(100):
        chains = as_chains(weighted_normal(rng, 600, 1.6), 4, 400, rng)[..., 0]
        assert sum(len(np.unique(x)) for x in chains) == len(np.unique(chains))
        found = Diagnosis.of_copies({"x": chains})
        scores.append(chains.mean(axis=1).var(ddof=1) / (4 * found.error["x"] ** 2))
        r_hats.append(found.r_hat["x"])
    assert np.mean(scores) == pytest.approx(1, abs=4 * (2 / 3 / 100) ** 0.5)
    assert max(r_hats) > 1.01


def test_the_error_of_copies_is_the_scatter_of_their_means():
    rng = np.random.default_rng(0)
    runs = [as_chains(weighted_normal(rng, 800, 1.5, 0.8), 4, 400, rng)[..., 0] for _ in range(300)]
    found = [Diagnosis.of_copies({"x": x}) for x in runs]
    near_scatter = pytest.approx(np.std([x.mean() for x in runs]), rel=4 / 600**0.5)
    assert np.mean([x.error["x"] for x in found]) == near_scatter
    assert np.mean([x.ess["x"] ** -0.5 for x in found]) == near_scatter


@pytest.mark.parametrize(("width", "centre"), [(0.25, 0), (1, 3.5)])
def test_a_bad_proposal_fails_every_check(width, centre):
    rng, failures = np.random.default_rng(0), []
    for _ in range(20):
        sample = weighted_normal(rng, 2000, width, centre)
        found = Diagnosis.of_copies({"x": as_chains(sample, 4, 400, rng)[..., 0]})
        failures.append([not sample.has_light_tail, not found.converged, found.r_hat["x"] > 1.01])
    assert np.any(np.array(failures)[:, :2], axis=1).mean() > 0.9
    assert (np.mean(failures, axis=0) > 0.5).all()


def test_one_point_with_nearly_all_the_weight_is_worth_about_one():
    rng = np.random.default_rng(0)
    sample = Weighted.of(rng.normal(size=(500, 1)), np.append(9.0, np.zeros(499)))
    assert Diagnosis.of_copies({"x": as_chains(sample, 4, 400, rng)[..., 0]}).least_ess < 3


def test_the_tail_limit_rises_with_the_sample():
    assert [tail_limit(n) for n in (100, 1000, 10**6)] == pytest.approx([0.5, 2 / 3, 0.7])


@pytest.mark.parametrize("memory", [-0.3, 0, 0.9])
def test_the_diagnosis_agrees_with_arviz(memory):
    noise = np.random.default_rng(0).standard_t(3, (4, 501))
    chains = signal.lfilter([1], [1, -memory], noise).round(1) + 0.1 * np.eye(4, 1)
    own = Diagnosis.of({"x": chains})
    assert own.ess["x"] == pytest.approx(array_stats.ess(chains), rel=0.02)
    assert own.r_hat["x"] == pytest.approx(array_stats.rhat(chains), abs=1e-3)
    assert own.error["x"] == pytest.approx(array_stats.mcse(chains), rel=0.02)


def test_a_proposal_stays_while_no_point_has_weight():
    proposal = Mixture.around([Mode(np.zeros(3), np.eye(3), 0)])
    points = np.random.default_rng(1).standard_normal((50, 3))
    assert refit(proposal, points, np.full(50, -np.inf)) is proposal


def test_a_search_that_keeps_finding_higher_peaks_says_so(monkeypatch):
    def rising(*_):
        heights.append(10.0 * len(heights))
        return [Mode(np.full(2, x), np.eye(2) / 100, heights[-1] - x, True) for x in (0, 1, 2)]

    heights = []
    monkeypatch.setattr("hestoncore._sampler.modes._round", rising)
    assert not search(None, np.zeros((1, 2)), np.random.default_rng(0)).is_settled
