"""How assets move together, on normal returns whose truth is known."""

import numpy as np
import pandas as pd
import pytest

import hestoncore as hc
from hestoncore._book.copula import correlation

pytestmark = pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
STEADY = {"mu": 0, "kappa": 5, "theta": 0.0252, "sigma": 0.05, "rho": 0}


def book_of(returns, model="heston", seed=1, **options):
    """Each column has a daily standard deviation of about one, and ends on a Friday."""
    closes = np.exp(0.01 * pd.DataFrame(returns).cumsum())
    closes.index = pd.bdate_range(end="2024-05-31", periods=len(closes))
    options = options or {"priors": STEADY}
    return hc.Book(hc.fit_many(closes, model=model, seed=seed, threads=1, **options), seed=seed)


def market(steps, count, seed=0):
    rng = np.random.default_rng(seed)
    return 0.6 * rng.standard_normal((steps, 1)) + 0.8 * rng.standard_normal((steps, count))


def test_a_later_close_shares_its_news_with_the_next_day():
    """Half of each day overlaps, so over h days the correlation is 1 - 0.5 / h."""
    halves = np.random.default_rng(0).standard_normal(3001) / np.sqrt(2)
    book = book_of({k: halves[k : 3000 + k].reshape(-1, 2).sum(axis=1) for k in (0, 1)})
    for horizon in (1, 2, 10):
        found = book.forecast(horizon, paths=20_000).returns.corr().iloc[0, 1]
        assert np.arctanh(found) == pytest.approx(np.arctanh(1 - 0.5 / horizon), abs=0.25)


def test_noise_alone_is_seldom_taken_for_a_lag():
    z = market(1000, 20)
    found = correlation.lagged(z, correlation.long_run(z), np.arange(20))
    assert len(found) < 2


@pytest.mark.parametrize(("steps", "count"), [(40, 45), (100, 100), (250, 500), (2000, 30)])
def test_the_safest_book_is_about_as_risky_as_it_seems(steps, count):
    z = market(steps, count)
    z[np.random.default_rng(1).random(z.shape) < 0.02] = np.nan
    found, truth = correlation.long_run(z), 0.36 + 0.64 * np.eye(count)
    weights = np.linalg.solve(found, np.ones(count))
    # This is 0.8 with a standard deviation of 0.08. Sample correlations give about zero.
    assert 0.5 < np.sqrt(weights @ found @ weights / (weights @ truth @ weights)) < 1.3


def test_a_short_history_borrows_from_the_long_ones_and_leaves_them_alone():
    z = market(2000, 3)
    # In the listing's short life, the second asset happens to move against the first.
    z[-60:, 1] *= -1
    z[:, 2] = 0.8 * z[:, 0] + 0.6 * np.random.default_rng(1).standard_normal(2000)
    z[:-60, 2] = np.nan
    found = correlation.long_run(z)
    np.testing.assert_allclose(found[:2, :2], correlation.long_run(z[:, :2]), atol=1e-12)
    assert found[1, 2] == pytest.approx(0.8 * found[0, 1], abs=4 * 0.6 / np.sqrt(60))
    assert found[1, 2] > correlation.pairwise(z)[0][1, 2] + 0.2


def test_twins_keep_their_spread_among_more_assets_than_dates():
    z = market(60, 100)
    z[:, 70] = z[:, 3] + 0.02 * np.random.default_rng(1).standard_normal(60)
    returns = book_of(z).forecast(paths=20_000).returns
    assert (returns[70] - returns[3]).std() == pytest.approx(2e-4, rel=4 / np.sqrt(120))


@pytest.mark.parametrize("ratio", [1, -2])
def test_a_spread_between_twins_is_not_the_noise_of_their_fits(ratio):
    rng = np.random.default_rng(0)
    a, noise = rng.standard_t(5, 400) * 0.77, 0.02 * rng.standard_normal(400)
    found = []
    for seed in range(3):
        book = book_of({"A": a, "B": ratio * (a + noise)}, "heston+tails", seed, draws=50)
        for _ in range(5):
            move = 0.01 * rng.standard_normal()
            book.update(book.prices * np.exp([move, ratio * move]))
        x = np.log1p(book.forecast(paths=20_000).returns)
        found.append((x["B"] / ratio - x["A"]).std())
    np.testing.assert_allclose(found, 2e-4, rtol=0.35)


def test_a_gap_in_one_twin_leaves_the_pair_close():
    z = market(300, 3)
    z[:, 1] = z[:, 0] + 0.02 * z[:, 2]
    book = book_of(z)
    for _ in range(2):
        book.update(book.prices * [1.04, np.nan, 1])
    assert book.correlation.loc[0, 1] > 0.999


def test_a_wild_stress_moves_only_what_is_tied_to_it_and_warns():
    z = market(500, 3)
    z[:, 2] = np.random.default_rng(1).standard_normal(500)
    book = book_of(z)
    book.stress({0: -0.03}, paths=100)
    with pytest.warns(hc.ModelWarning, match="the move of 0 lies beyond"):
        moves = book.stress({0: -0.4}, paths=5000).returns
    assert moves[1].median() < -0.03
    assert moves[2].abs().quantile(0.99) < 0.15


def test_a_horizon_is_one_span_of_the_calendar():
    days, rng = pd.date_range(end="2024-05-31", periods=500), np.random.default_rng(0)
    closes = pd.DataFrame(np.exp(rng.normal(0, 0.01, (500, 2)).cumsum(axis=0)), days)
    assets = {"coin": closes[0], "share": closes[1][days.day_of_week < 5]}
    book = hc.Book(hc.fit_many(assets, priors=STEADY | {"theta": 0.0365}, threads=1), seed=1)
    for horizon, span in ((1, 3), (10, 14)):
        found = np.log1p(book.forecast(horizon).returns["coin"]).std()
        assert found == pytest.approx(0.01 * np.sqrt(span), rel=0.05)
    past = hc.backtest_book(assets, {"coin": 1, "share": 0}, model="heston", start=485, threads=1)
    coin = assets["coin"][assets["share"].index]
    np.testing.assert_allclose(past.forecasts["loss"], -coin.pct_change()[-11:], atol=1e-7)
