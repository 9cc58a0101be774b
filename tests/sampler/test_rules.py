"""Each of the sampler's remedies, on the smallest case that needs it."""

import numpy as np
import pytest
from scipy import stats

from hestoncore._sampler.correction import Correction, Sites
from hestoncore._sampler.modes import Mode, log_prior
from hestoncore._sampler.proposal import Mixture, refit
from hestoncore._sampler.sampler import Sampler
from hestoncore._sampler.screen import Screen
from hestoncore._sampler.target import Plain, Surrogate, Target
from hestoncore._sampler.training import Training
from hestoncore._sampler.weights import Weighted, effective_size, normalised
from support import weighted_mean

PEAK = Mode(np.zeros(2), np.eye(2) / 100, 0)
PROPOSAL = Mixture.around([PEAK])


@pytest.fixture(params=range(5))
def seed(request):
    return request.param


def normal(x):
    return stats.norm.logpdf(x, 0, 0.1).sum(axis=1) - log_prior(x)


def sites(x):
    return Sites(x, normal(x)[:, None])


def drawn(seed, likelihood, surrogate=None):
    rng = np.random.default_rng(seed)
    surrogates = [Surrogate(lambda x: surrogate(x)[:, None])] if surrogate else []
    target = Target(likelihood, 1000, rng, surrogates=surrogates)
    screen = Screen(target, PROPOSAL.overall, [PEAK])
    screen.draw(PROPOSAL, 1000, rng)
    return screen, target


def assert_is_normal(sample, mean, sd):
    """Each coordinate's first two moments are right, to within their Monte Carlo errors."""
    z, weights = (sample.points.T - mean) / sd, normalised(sample.log_weights)
    found, errors = weighted_mean(np.vstack([z, z**2 - 1]), weights)
    np.testing.assert_array_less(np.abs(found), 5 * errors)
    np.testing.assert_array_less(errors, 0.15)


def with_spike(height):
    """Raises one point of the first batch, and none of a later one."""
    heights = [height]
    return lambda x: normal(x) + np.eye(1, len(x), normal(x).argmax())[0] * (heights or [0]).pop()


def test_a_candidate_that_only_the_surrogate_favours_is_measured_at_once(seed):
    screen, _ = drawn(seed, Plain(normal), with_spike(9))
    assert screen.predicted_ess() < 5
    screen.check_outsize(PROPOSAL.overall)
    assert screen.predicted_ess() > 500


def test_the_tails_that_move_the_means_are_measured_more_often(seed):
    screen, _ = drawn(seed, Plain(normal), normal)
    screen.measure(200, PROPOSAL.overall)
    own = screen.candidates
    per_weight = own.inclusion / np.exp(own.surrogate - own.log_proposal)
    radii = np.abs(own.points).max(axis=1)
    assert per_weight[(radii > 0.2) & (radii < 0.3)].min() > 2 * per_weight[radii < 0.05].max()


def test_a_far_peak_has_a_correction_of_its_own(seed):
    far = Mode(np.full(2, 3.0), PEAK.covariance, 0, is_peak=True)
    points = np.vstack([np.random.default_rng(seed).normal(0, 0.1, (40, 2)), far.point])
    gaps = np.append(5 * points[:-1, 0], -8)
    found = Correction.none(PEAK, [PEAK, far]).refitted(PEAK, sites(points), gaps, 0)
    np.testing.assert_allclose(found(sites(np.array([[3.1, 2.9], [0.1, 0]]))), [-8, 0.5], atol=0.3)


def test_the_surrogates_runs_explain_what_no_quadratic_can(seed):
    def wavy(x):
        return Sites(x, np.column_stack([normal(x), np.sin(40 * x[:, 0]), np.cos(30 * x[:, 1])]))

    known, fresh = map(wavy, np.random.default_rng(seed).normal(0, 0.1, (2, 80, 2)))
    found = Correction.none(PEAK, [PEAK]).refitted(PEAK, known, known.runs @ [0, 0.8, -0.5], 0)
    assert np.median(np.abs(found(fresh) - fresh.runs @ [0, 0.8, -0.5])) < 0.05


def test_a_correction_lifts_no_far_point_above_what_was_measured(seed):
    known = sites(np.random.default_rng(seed).normal(0, 0.1, (60, 2)))
    found = Correction.none(PEAK, [PEAK]).refitted(PEAK, known, 300 * known.points[:, 0], 0)
    far = sites(np.array([[0.6, 0]]))
    assert far.heights + found(far) < (known.heights + found.gaps).max()


def test_a_doubted_surrogate_is_kept_only_if_its_pilot_can_be_predicted(seed):
    for error, fails in (
        (lambda x: 40 + 9 * x[:, 0], False),
        (lambda x: 9 * np.sin(1e4 * x[:, 0]), True),
    ):
        screen, target = drawn(seed, Plain(lambda x, error=error: normal(x) + error(x)), normal)
        target.surrogates[0] = target.surrogates[0]._replace(is_doubted=True)
        screen.pilot(PROPOSAL, [], np.random.default_rng(seed))
        assert screen.has_failed_pilot() == fails


def test_a_lone_heavy_point_gets_a_component_of_its_own(seed):
    screen, _ = drawn(seed, Plain(normal))
    own, training = screen.candidates, Training(2)
    own.points[0], own.measured[0], own.log_proposal[0] = (3, 3), -12, -16
    training.add(PROPOSAL, own)
    found = training.improved(PROPOSAL, screen.correction)
    assert np.mean(found.draw(np.random.default_rng([seed, 1]), 1000).min(axis=1) > 2.5) > 0.04
    assert found.log_density(own.points[:1])[0] > -2


def test_the_filter_is_prepared_again_where_the_posterior_turns_out_to_be(seed):
    class Watched(Plain):
        def refine(self, points):
            places.append(points[0])

    places, rng = [], np.random.default_rng(seed)
    shifted = Watched(lambda x: normal(x - 0.4) + log_prior(x - 0.4) - log_prior(x))
    sampler = Sampler(Target(shifted, 1000, rng), PROPOSAL, rng, lambda *_: None)
    assert sampler.sample_until(400)
    assert_is_normal(sampler.sample, 0.4, 0.1)
    # It starts 5.7 standard deviations away. The last pilot may lag two behind the proposal's
    # heaviest component, which is itself about one from the peak.
    assert PEAK.distance(places[-1] - 0.4) < (2 + 1) ** 2


def test_a_proposal_follows_a_shape_that_no_ellipse_fits(seed):
    rng, proposal = np.random.default_rng(seed), Mixture.around([Mode(np.zeros(2), np.eye(2), 0)])

    def log_weights(x):
        heights = -(((np.abs(x[:, 0]) - 1) / 0.15) ** 2) / 2 - (x[:, 1] / 0.3) ** 2 / 2
        return heights - proposal.log_density(x)

    for _ in range(5):
        points = proposal.draw(rng, 3000)
        proposal = refit(proposal, points, log_weights(points))
    assert effective_size(log_weights(proposal.draw(rng, 3000))) > 0.6 * 3000


def test_the_measured_points_stand_for_all_the_candidates():
    """However wrong the predictions, and in however many rounds."""
    shares = []
    for seed in range(60):
        screen, _ = drawn(seed, Plain(normal), lambda x: normal(x) + 8 * x[:, 0])
        for runs in (64, 64, 128):
            screen.measure(runs, PROPOSAL.overall)
        own = screen.candidates
        assert own.is_measured.sum() == pytest.approx(256, abs=3)
        every = normal(own.points) + log_prior(own.points) - own.log_proposal
        shares.append(np.exp(own.log_weights()).sum() / np.exp(every).sum())
    assert np.mean(shares) == pytest.approx(1, abs=4 * np.std(shares) / 60**0.5)


def test_what_was_weighed_before_a_retraining_is_kept(seed):
    rng = np.random.default_rng(seed)
    sampler = Sampler(Target(Plain(normal), 1000, rng), PROPOSAL, rng, lambda *_: None)
    sampler.sample_until(200)
    earlier = sampler.sample.points
    sampler._retrain()
    sampler.sample_until(400)
    assert np.isin(earlier[:, 0], sampler.sample.points[:, 0]).all()
    assert_is_normal(sampler.sample, 0, 0.1)


def test_an_earlier_sample_that_missed_most_of_the_mass_counts_for_little():
    points = np.random.default_rng(0).normal(size=(400, 1))
    earlier, later = Weighted.of(points, np.zeros(400)), Weighted.of(points + 9, np.full(400, 5.0))
    joined = earlier.joined(later)
    assert normalised(joined.log_weights)[:400].sum() == pytest.approx(np.exp(-5), rel=0.02)


def test_a_narrow_posterior_is_reached_from_the_prior_without_a_search(seed):
    rng = np.random.default_rng(seed)
    target = Target(Plain(lambda x: -(((x - 1) / 0.01) ** 2).sum(axis=1) / 2), 100, rng)
    prior = Mixture.around([Mode(np.zeros(5), np.eye(5), 0)])
    sampler = Sampler(target, prior, rng, lambda *_: None)
    assert sampler.sample_until(400)
    assert_is_normal(sampler.sample, 1 / (1 + 0.01**2), 0.01)


def test_a_noisy_measurement_far_above_its_prediction_is_believed(seed):
    """But it stands for others like it, so its chance of being measured must not rise."""
    screen, target = drawn(seed, Plain(with_spike(7)), normal)
    target.noise = 0.7
    screen.measure(64, PROPOSAL.overall)
    own, spike = screen.candidates, np.nanargmax(screen.candidates.measured)
    assert own.inclusion[spike] < 0.2
    screen.measure(64, PROPOSAL.overall)
    own = screen.candidates
    assert own.predicted(screen.correction)[spike] == own.measured[spike]
    assert own.inclusion[spike] < 0.4
