"""One factor in continuous time, wherever the discrete model can be used."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import hestoncore as hc
from hestoncore import _core
from hestoncore._model.diffusion import native_diffusion
from hestoncore._model.filters.nodes import Quadrature
from support import DT, exact_heston, prices_from

HESTON = hc.Params(mu=0.08, kappa=5, theta=0.035, sigma=0.7, rho=-0.75)
BATES = replace(HESTON, jump_rate=8, jump_mean=-0.03, jump_sd=0.03)
BOTH = pytest.mark.parametrize("p", [HESTON, BATES], ids=["heston", "bates"])
SAMPLES = Path(__file__).parents[1] / "samples"


def transform(p, u, v0, years):
    """The characteristic function of a log return, from a known variance."""
    pull, source = p.kappa - 1j * p.rho * p.sigma * u, -(1j * u + u**2) / 2
    root = np.sqrt(pull**2 - 2 * p.sigma**2 * source)
    ratio, decay = (pull - root) / (pull + root), np.exp(-root * years)
    slope = (pull - root) * (1 - decay) / (1 - ratio * decay)
    level = (pull - root) * years - 2 * np.log((1 - ratio * decay) / (1 - ratio))
    jumps = p.jump_rate * (np.exp(1j * u * p.jump_mean - (u * p.jump_sd) ** 2 / 2) - 1)
    variance = (p.kappa * p.theta * level + v0 * slope) / p.sigma**2
    return np.exp((1j * u * p.mu + jumps) * years + variance)


def density(p, y, v0, years=DT):
    u = np.linspace(0, 2500, 5001)
    waves = transform(p, u, v0, years) * np.exp(-1j * np.outer(y, u))
    return np.trapezoid(waves.real, u) / np.pi


def tracker_at(p, v0=None, price=100.0):
    return hc.Tracker(p, method="continuous", v0=v0, seed=1).update(price)


@pytest.fixture(scope="module")
def prices():
    return exact_heston(BATES, 700, seed=1)


@pytest.fixture(scope="module")
def fitted(prices):
    return hc.fit(prices[:-1], model="bates", method="continuous", seed=1)


@BOTH
@pytest.mark.parametrize("v0", [0.02, 0.8])
def test_the_likelihood_from_a_known_variance_is_the_transforms(p, v0):
    for y in np.sqrt(v0 * DT) * np.array([-3, 0.2, 2.5]):
        found = hc.log_likelihood(prices_from([y]), p, v0=v0, method="continuous")
        assert found == pytest.approx(np.log(density(p, [y], v0)[0]), abs=0.02)


@BOTH
@pytest.mark.parametrize("side", ["long", "short"])
def test_the_risk_at_one_step_is_the_transforms(p, side):
    sign, y = (1 if side == "long" else -1), np.linspace(-0.35, 0.25, 1501)
    heights = density(p, y, 0.04)
    risk = tracker_at(p, 0.04).forecast().risk([0.95, 0.999], side=side)
    assert not risk["value_at_risk_error"].any()
    for level, row in risk.iterrows():
        losses = -sign * np.expm1(y)
        excess = np.trapezoid(np.maximum(losses - row["value_at_risk"], 0) * heights, y)
        below = np.cumsum(heights) - heights / 2
        chance = np.interp(np.log1p(-sign * row["value_at_risk"]), y, below / heights.sum())
        assert min(chance, 1 - chance) == pytest.approx(1 - level, rel=0.04)
        expected = row["value_at_risk"] + excess / (1 - level)
        assert row["expected_shortfall"] == pytest.approx(expected, rel=0.005)


@BOTH
def test_a_price_after_a_gap_is_one_long_step(p):
    gap = tracker_at(p, 0.04).update([None, None, 95.0])
    once = hc.Tracker(p, method="continuous", v0=0.04, dt=3 * DT).update([100.0, 95.0])
    assert gap.variance == pytest.approx(once.variance, rel=0.02)
    assert gap.jump_probability == pytest.approx(once.jump_probability, abs=0.02)
    waiting = tracker_at(p, 0.2).update([None] * 50)
    assert waiting.variance == pytest.approx(
        p.theta + (0.2 - p.theta) * np.exp(-p.kappa * 49.5 * DT), rel=0.002
    )


def test_the_trackers_forecasts_are_calibrated_on_foreign_paths(prices):
    tracker, scores = tracker_at(BATES, price=prices[0]), []
    for price in prices[1:]:
        scores.append(tracker.surprise(price))
        tracker.update(price)
    assert stats.kstest(scores, "norm").pvalue > 1e-4


def test_a_misprint_is_taken_with_a_warning():
    tracker = tracker_at(HESTON)
    with pytest.warns(hc.DataWarning):
        tracker.update(10_000.0)
    assert HESTON.theta < tracker.variance < np.inf


def test_a_bates_fit_recovers_the_parameters_and_the_jumps(fitted, prices):
    assert fitted.converged
    for name, row in fitted.summary().iterrows():
        assert abs(row["mean"] - getattr(BATES, name)) < 4.5 * row["sd"]
    expected = fitted.params.jump_rate * DT * len(fitted.variance)
    assert fitted.jump_probability.sum() == pytest.approx(expected, abs=2 * expected**0.5)
    worst = fitted.log_returns.argmin()
    assert fitted.log_returns[worst] < fitted.jump_size[worst] < 0


def test_a_fit_is_tracked_saved_and_exported(fitted, prices, tmp_path):
    tracker = hc.Tracker(fitted, seed=fitted.seed)
    assert tracker.forecast().risk().equals(fitted.forecast().risk())
    assert tracker.variance == pytest.approx(fitted.variance[-1], rel=0.2)
    simulated = np.log(
        tracker.forecast(paths=200_000, scenarios=200_000).scenario_prices / tracker.price
    )
    passed = np.mean(simulated < np.log1p(-tracker.forecast().value_at_risk(0.99)))
    assert passed == pytest.approx(0.01, abs=4 * (0.01 / 200_000) ** 0.5)

    tracker.update(None).save(tmp_path / "a")
    fitted.save(tmp_path / "b")
    tracker.export(tmp_path / "c")
    assert (tmp_path / "c").read_text().count("\ncontinuous 1\n") == 1
    assert hc.load(tmp_path / "b").forecast().risk().equals(fitted.forecast().risk())
    copies = hc.load(tmp_path / "a"), pickle.loads(pickle.dumps(tracker)), tracker
    assert len({x.update(prices[-1]).variance for x in copies}) == 1


def test_the_samples_of_format_2_open():
    fit, tracker = (hc.load(SAMPLES / f"format2.{kind}") for kind in ("fit", "tracker"))
    assert (fit.model, fit.method) == ("bates", "continuous")
    assert fit.jump_probability.any()
    again = hc.Tracker(fit, draws=2).update([None, 99.0])
    assert tracker.update(99.0).variance == pytest.approx(again.variance, rel=1e-3)


def test_a_warm_start_reuses_the_draws(fitted, prices):
    options = {"model": "bates", "method": "continuous", "seed": 2}
    warm, cold = hc.fit(prices, warm_start=fitted, **options), hc.fit(prices, **options)
    assert warm.converged
    assert warm.info["started_warm"]
    gaps = (warm.summary()["mean"] - cold.summary()["mean"]) / cold.summary()["sd"]
    assert (gaps.abs() < 4.5 * (2 / 400) ** 0.5).all()
    error = np.hypot(warm.log_evidence_error, cold.log_evidence_error)
    assert warm.log_evidence == pytest.approx(cold.log_evidence, abs=4 * error + 0.15)
    with pytest.raises(hc.InputError, match="in discrete time"):
        hc.fit(prices, model="bates", warm_start=fitted)


def test_maximum_likelihood_finds_a_peak_near_the_truth():
    prices = exact_heston(HESTON, 3000, seed=2)
    found = hc.maximum_likelihood(prices, method="continuous")
    assert found.converged
    at_truth = hc.log_likelihood(prices, HESTON, method="continuous")
    assert 0 < 2 * (found.log_likelihood - at_truth) < stats.chi2.isf(1e-5, 5)
    for name, error in found.standard_errors.items():
        moved = replace(found.params, **{name: getattr(found.params, name) + error / 2})
        assert hc.log_likelihood(prices, moved, method="continuous") < found.log_likelihood


def test_a_backtest_scores_what_the_likelihood_does(prices):
    options = {"model": "bates", "method": "continuous", "seed": 1}
    fixed = {name: value for name, value in vars(BATES).items() if value}
    result = hc.backtest(prices, start=400, refit_every=200, priors=fixed, **options)
    whole, past = (hc.log_likelihood(x, BATES, method="continuous") for x in (prices, prices[:400]))
    assert result.forecasts["log_density"].sum() == pytest.approx(whole - past, abs=0.3)
    assert "in continuous time" in repr(result)


def test_many_assets_are_fitted(prices):
    fits = hc.fit_many(
        {"a": prices[:200], "b": prices[200:400]}, method="continuous", seed=1, threads=1
    )
    assert [fit.method for fit in fits.values()] == ["continuous"] * 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tracker_at(replace(BATES, variance_jump_mean=0.01)), "no jumps in the variance"),
        (lambda: tracker_at(replace(BATES, jump_rate=1e5)), "jump_rate must be at most"),
        (lambda: tracker_at(replace(HESTON, sigma=1e-3), v0=1), "too far from theta"),
        (lambda: hc.Tracker(HESTON, method="exact"), "method must be one of"),
        (lambda: hc.backtest(np.arange(1, 500.0), method="gibbs"), "method must be one of"),
        (lambda: hc.maximum_likelihood([1, 2], model="svcj", method="continuous"), "cannot fit"),
    ],
)
def test_a_bad_request_is_named(call, message):
    with pytest.raises(hc.InputError, match=message):
        call()


@BOTH
def test_tabulated_moves_give_the_likelihood_of_computed_ones(p):
    """Each step is computed in a series too short for a table, or at too great a depth."""
    returns = np.diff(np.log(hc.simulate(p, steps=1500, seed=2).prices))
    model, settings = native_diffusion(p, DT), Quadrature(1, 14).settings()
    whole = model.log_densities(_core.Observations(returns, {}), settings, 1500, 1)[0]
    first = model.log_densities(_core.Observations(returns[:7], {}), settings, 7, 1)[0]
    assert 0 < np.abs(whole[:7] - first).max() < 0.01
    deep = Quadrature(1, 41).settings()
    computed = model.log_densities(_core.Observations(returns, {}), deep, 1500, 1)[0]
    assert np.abs(whole - computed).mean() < 0.002
    assert whole.sum() == pytest.approx(computed.sum(), abs=0.12)
