import pickle
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import hestoncore as hc
from support import HESTON, SAMPLES, TIED, garch_closes

pytestmark = pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
HELD = {"A": 1e6, "B": -3e5, "C": 2e5}
KNOWN = 300


@pytest.fixture(scope="module")
def closes():
    return garch_closes(TIED, KNOWN + 9, seed=1)


@pytest.fixture(scope="module")
def fits(closes):
    kinds = {"A": {"model": "bates"}, "B": {"model": "heston+tails"}, "C": {"method": "continuous"}}
    return {k: hc.fit(closes[k][:KNOWN], seed=1, **x) for k, x in kinds.items()}


@pytest.fixture(scope="module")
def joined(fits):
    return hc.Book(fits, seed=1)


@pytest.fixture
def book(joined):
    return copy(joined)


def assert_same(a, b):
    pd.testing.assert_frame_equal(
        *(x.forecast(paths=200).returns for x in (a, b)), check_exact=True
    )


def test_known_dependence_is_recovered():
    steps = 1500
    found = {}
    for degrees in (4, 1000):
        closes = garch_closes(TIED, steps, seed=2, degrees=degrees)
        fits = hc.fit_many(closes, model="heston+tails", draws=50, seed=1, threads=1)
        found[degrees] = hc.Book(fits, seed=1)
        # Spurious dynamics add a running average's error to the whole sample's.
        error = (1 - TIED**2) / np.sqrt(steps) * 2
        assert (np.abs(found[degrees].correlation - TIED) <= 4 * error + 1e-9).all(axis=None)
    assert found[4].degrees < 8 < 12 < found[1000].degrees


def test_the_correlation_follows_a_change():
    tables = np.array([[[1, x], [x, 1]] for x in np.repeat([0.8, -0.3, 0.8, -0.3, 0.8], 250)])
    closes = garch_closes(tables, len(tables), seed=3)
    book = hc.Book(hc.fit_many(closes[:1001], draws=50, seed=1, threads=1), seed=1)
    before = book.correlation.loc["A", "B"]
    assert before < 0.25 < 0.55 < book.update(closes).correlation.loc["A", "B"]


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("name", "ABC")
def test_a_book_of_one_asset_is_its_tracker(fits, closes, name, horizon):
    book = hc.Book({name: fits[name]}, seed=1).update(closes[[name]])
    own = hc.Tracker(fits[name], seed=1).update(closes[name]).forecast(horizon)
    for amount, side in ((1, "long"), (-1, "short")):
        ours, theirs = book.forecast(horizon).risk({name: amount}), own.risk(side=side)
        for measure in ("value_at_risk", "expected_shortfall"):
            error = np.hypot(ours[f"{measure}_error"], theirs[f"{measure}_error"])
            assert (np.abs(ours[measure] - theirs[measure]) < 5 * error).all()


def test_the_figures_are_those_of_the_scenarios(book):
    ahead = book.forecast(3, paths=20_000)
    parts = -ahead.returns * pd.Series(HELD)
    losses = parts.sum(axis=1)
    np.testing.assert_allclose(ahead.losses(HELD), losses, atol=1e-6)
    assert ahead.value_at_risk(HELD) == pytest.approx(losses.quantile(0.99), rel=0.005)
    worst = parts.loc[losses.nlargest(500).index].mean()
    np.testing.assert_allclose(ahead.contributions(HELD, 0.975), worst, atol=0.005 * worst.sum())
    for measure in ("value_at_risk", "expected_shortfall"):
        whole = getattr(ahead, measure)(HELD, 0.975)
        assert ahead.contributions(HELD, 0.975, measure=measure).sum() == pytest.approx(whole)


@pytest.mark.parametrize("horizon", [1, 4])
def test_the_errors_are_the_scatter_over_seeds(book, horizon):
    runs = [book.forecast(horizon, paths=8000, seed=s).risk(HELD, [0.975]) for s in range(60)]
    runs = pd.concat(runs)
    for measure in ("value_at_risk", "expected_shortfall"):
        assert 0.6 < runs[measure].std() / runs[f"{measure}_error"].mean() < 1.4


def test_extremes_come_together_as_in_students_law(book):
    ranks = book.forecast(paths=400_000).returns.rank(pct=True)
    law = stats.multivariate_t(shape=book.correlation.iloc[:2, :2], df=book.degrees, seed=1)
    expected = (law.rvs(1_000_000) < stats.t.ppf(0.01, book.degrees)).all(axis=1).mean()
    found = (ranks[["A", "B"]] < 0.01).all(axis=1).mean()
    assert abs(found - expected) < 5 * np.sqrt(expected * (1 / 4e5 + 1 / 1e6))


def test_a_stress_is_the_scenarios_that_have_its_move(book):
    every, given = book.forecast(paths=2_000_000).returns, book.stress({"A": -0.02}).returns
    near = every[(every["A"] + 0.02).abs() < 0.0002]
    np.testing.assert_allclose(given["A"], -0.02, rtol=1e-6)
    for name in "BC":
        assert stats.ks_2samp(near[name], given[name]).pvalue > 1e-5
    with pytest.warns(hc.ModelWarning, match="beyond what the model"):
        crashes = [book.stress({"A": x}).returns["B"].median() for x in (-0.1, -0.4, -0.9)]
    assert 0 > crashes[0] > crashes[1] > crashes[2] > -1


def test_threads_change_no_bit(fits, closes):
    books = [hc.Book(fits, seed=1, threads=n).update(closes, threads=n) for n in (1, 3)]
    one, three = (
        x.forecast(2, paths=9001, threads=n).returns for x, n in zip(books, (1, 3), strict=True)
    )
    pd.testing.assert_frame_equal(one, three, check_exact=True)


def long_form(closes):
    return closes.rename_axis(index="date", columns="ticker").stack().rename("close")


@pytest.mark.parametrize(
    "form",
    [
        lambda new: [row for _, row in new.iterrows()],
        lambda new: new.to_dict("records"),
        lambda new: new.rename_axis("date").reset_index().to_dict("records"),
        lambda new: list(new.to_numpy()),
        lambda new: [new.to_numpy()],
        lambda new: [new[:4], new[2:], new],
        lambda new: [new[::-1][["C", "A", "B"]].assign(other=-1)],
        lambda new: [dict(new.items())],
        lambda new: [long_form(new)],
        lambda new: [long_form(new).reset_index()],
        lambda new: [pl.from_pandas(long_form(new).reset_index())],
        lambda new: [pl.from_pandas(new.rename_axis("date").reset_index())],
        lambda new: [row.to_frame("close") for _, row in new.iterrows()],
        lambda new: [pd.concat({"Close": new, "Volume": 0 * new}, axis=1)],
        lambda new: [new.tz_localize("Asia/Tokyo")],
    ],
)
def test_every_form_of_the_prices_gives_the_same_book(book, closes, form):
    expected = copy(book).update(closes)
    for prices in form(closes[KNOWN:]):
        book.update(prices)
    assert_same(book, expected)
    np.testing.assert_array_equal(book.prices, closes.iloc[-1])


def test_bars_reach_a_pool():
    ranged = replace(HESTON, range_level=0.5, range_noise=0.4, range_share=1)
    bars = hc.simulate(ranged, steps=100, seed=1).bars[["close", "high", "low"]]
    fits = {"A": hc.fit(bars, model="auto", draws=50, seed=1)}
    row = pd.DataFrame(bars["close"].iloc[-1], ["A"], bars.columns)
    calm, wild = (
        hc.Book(fits, seed=1).update(row * [1, 1 + x, 1 - x]).volatility["A"] for x in (0.001, 0.04)
    )
    assert wild > calm


def test_histories_may_differ_in_length_holidays_and_weekends(closes):
    coin = closes["B"].asfreq("D").interpolate()
    coin *= np.exp(
        np.random.default_rng(1).normal(0, 0.005, len(coin)) * (coin.index.day_of_week > 4)
    )
    assets = {
        "late": closes["A"][100:],
        "coin": coin,
        "holidays": closes["C"].drop(closes.index[::20]),
    }
    last = closes.index[KNOWN]
    book = hc.Book({k: hc.fit(x[:last], draws=50, seed=1) for k, x in assets.items()}, seed=1)
    assert book.correlation.loc["late", "coin"] > 0.3 > -0.05 > book.correlation.iloc[0, 2]
    table = pd.DataFrame(assets)
    friday = table[last:].index[table[last:].index.day_of_week == 4][0]
    before = book.update(table[:friday]).volatility
    after = book.update(table[: friday + pd.Timedelta(days=2)]).volatility
    assert list(before == after) == [True, False, True]


def test_gaps_and_adjustments_are_reported(book, closes):
    with pytest.warns(hc.DataWarning, match="leave out 'C'"):
        book.update(closes[["A", "B"]])
    with pytest.warns(hc.DataWarning, match=r"stopped for 'C' \(10 missed\)"):
        book.forecast(paths=100)
    halved = pd.concat([closes[-1:], closes[-1:].shift(1, "B")]) * [0.5, 1, 1]
    before = book.volatility["A"]
    with pytest.warns(hc.DataWarning, match="for 'A', .* as after an adjustment"):
        book.update(halved)
    assert book.volatility["A"] < 1.2 * before
    with pytest.warns(hc.DataWarning, match="for 'B'"):
        book.update(book.prices * [1, 0.1, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda book: book.update({"A": 100, "B": -1, "C": 100}), "for 'B'"),
        (lambda book: book.update({"A": 100, "B": "soon", "C": 100}), "prices"),
        (lambda book: book.update([100, 100]), "each of the 3 assets"),
        (lambda book: book.update({"X": 100}), "none of the book's assets"),
        (lambda book: book.forecast(0), "horizon"),
        (lambda book: book.forecast(paths=200).value_at_risk(HELD), "paths"),
        (lambda book: book.forecast().value_at_risk({"a": 1}), "no asset 'a'; did you mean 'A'"),
        (lambda book: book.forecast().value_at_risk({"A": np.nan}), "position of 'A'"),
        (lambda book: book.forecast().value_at_risk([1, 2, 3]), "must map names"),
        (lambda book: book.forecast().value_at_risk(HELD, 99), "level"),
        (lambda book: book.stress({"A": -10}), "above -1"),
        (lambda book: book.stress({"Z": -0.1}), "no asset 'Z'"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(book, joined, call, message):
    with pytest.raises(hc.InputError, match=message):
        call(book)
    assert_same(book, joined)


def test_what_cannot_join_is_named(fits, closes):
    failed = hc.fit_many(closes[:60].assign(B=-1.0), draws=20, threads=1)
    for given, message in [
        (failed, "no fit of 'B'"),
        (fits | {"D": None}, "no fit of 'D'"),
        (list(fits.values()), "mapping"),
        ({}, "no assets"),
        (fits | {"W": hc.fit(closes["A"][::5], draws=20)}, "one time step.*'W'"),
        (fits | {"N": hc.fit(closes["A"].to_numpy(), draws=20)}, "'N' has no dates"),
        (fits | {"L": hc.fit(closes["A"][:50].shift(900, "B"), draws=20)}, "'L' shares fewer"),
    ]:
        with pytest.raises(hc.InputError, match=message):
            hc.Book(given)


def test_a_saved_book_continues_with_the_same_bits(book, closes, tmp_path):
    book.update(closes[: KNOWN + 3].assign(B=closes["B"][: KNOWN + 1])).save(tmp_path / "a")
    for other in (hc.load(tmp_path / "a"), pickle.loads(pickle.dumps(book))):
        assert (other.names, other.date, repr(other)) == (book.names, book.date, repr(book))
        assert_same(other.update(closes), copy(book).update(closes))


def test_the_sample_of_format_2_opens():
    book = hc.load(SAMPLES / "format2.book")
    assert (book.names, book.date) == (("A", "B"), pd.Timestamp("2015-06-18"))
    assert 0.4 < book.correlation.loc["A", "B"] < 0.9
    risk = book.update(book.prices, date="2015-06-19").forecast().value_at_risk({"A": 100})
    assert 1 < risk < 5


def test_skfolio_takes_the_scenarios_as_they_are(book):
    from skfolio import Portfolio

    ahead = book.forecast(paths=4000)
    theirs = Portfolio(ahead.returns, np.array(list(HELD.values())), cvar_beta=0.975).cvar
    assert theirs == pytest.approx(ahead.expected_shortfall(HELD, 0.975), rel=0.005)
