"""Rows give the same result however they arrive, and unchanged closes do no silent harm."""

import pickle
import re
import warnings
from copy import deepcopy
from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings, strategies as st

import hestoncore as hc
from hestoncore.priors import Normal
from support import HESTON, SAMPLES, prices_from

TRUTH = replace(
    HESTON,
    **{"gamma": 1.0, "sigma": 2.5, "tail": 0.3, "skew": -0.3},
    **{"range_level": 1, "range_noise": 0.4, "range_share": 1},
    **{"realized_level": 0, "realized_noise": 0.5, "realized_share": 0.2},
)
KNOWN = {name: x for name, x in asdict(TRUTH).items() if x is not None and "jump" not in name}
PLAIN = {name: x for name, x in asdict(HESTON).items() if x}
FITTED, NEW = 200, 30
BARS = hc.simulate(TRUTH, steps=FITTED + NEW - 1, seed=1).bars
BARS.index = pd.bdate_range("2020-01-01", periods=len(BARS))
FAULTS = ["none"] * 3 + ["unadjusted"] * 3 + ["gap", "absent", "filled", "flat", "same", "blank"]

UNSHRUNK = settings(phases=[Phase.generate])
faults = st.lists(st.sampled_from(FAULTS), min_size=NEW, max_size=NEW)
cuts = st.sets(st.integers(1, NEW - 1), min_size=1)
quiet = pytest.mark.filterwarnings("ignore::hestoncore.DataWarning")


def spoilt(kinds):
    rows = BARS[FITTED - 1 :].copy()
    for k, kind in enumerate(kinds, 1):
        day, last = rows.index[k], rows.iloc[k - 1]
        if kind == "unadjusted":
            rows.loc[day, ["high", "low"]] *= 1.012
        elif kind == "filled":
            rows.loc[day] = last
        elif kind == "flat":
            rows.loc[day, ["close", "high", "low"]] = last["close"]
        elif kind == "same":
            rows.loc[day, ["close", "high", "low"]] *= last["close"] / rows.loc[day, "close"]
        elif kind != "none":
            rows.loc[day, rows.columns if kind != "blank" else ["high", "low", "rv"]] = np.nan
    return rows[1:][np.array(kinds) != "absent"]


def in_pieces(start, rows, places, feed=lambda x, rows: x.update(rows)):
    state = deepcopy(start)
    for first, last in pairwise([0, *sorted(x for x in places if x < len(rows)), len(rows)]):
        state = pickle.loads(pickle.dumps(feed(state, rows[first:last])))
    return state


def exported(item, folder):
    item.export(folder / "text")
    return (folder / "text").read_text()


@pytest.fixture(scope="module")
def pool():
    return hc.fit(BARS[:FITTED], model="auto", priors=KNOWN, seed=1)


@pytest.fixture(scope="module")
def plain():
    return hc.fit(BARS[:FITTED], priors=PLAIN, seed=1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("steps")


@quiet
@settings(UNSHRUNK, max_examples=25)
@given(faults, cuts, st.booleans())
def test_a_tracker_has_the_same_bits_however_rows_are_cut(pool, folder, kinds, places, dated):
    start, rows = hc.Tracker(pool, draws=8, particles=32, seed=1), spoilt(kinds)
    rows = rows if dated else rows.reset_index(drop=True)
    whole, cut = (in_pieces(start, rows, x) for x in ((), places))
    assert exported(cut, folder) == exported(whole, folder)


@quiet
@settings(UNSHRUNK, max_examples=8)
@given(faults, faults, cuts)
def test_so_has_a_book(pool, plain, folder, first, second, places):
    start = hc.Book({"A": pool, "B": plain}, seed=1)
    rows = pd.concat({"A": spoilt(first), "B": spoilt(second)}, axis=1, sort=True)
    whole, cut = (
        in_pieces(start, rows, x, lambda book, own: book.update({k: own[k] for k in "AB"}))
        for x in ((), places)
    )
    assert exported(cut, folder) == exported(whole, folder)


@pytest.fixture(scope="module", params=["ibis", "storvik"])
def learner(request):
    if request.param == "storvik":
        return hc.learn(BARS[:FITTED], method="storvik", seed=1)
    priors = {name: KNOWN[name] for name in (*PLAIN, "range_noise", "range_share")}
    return hc.learn(BARS[:FITTED], model="heston+range", priors=priors, particles=200, seed=1)


@quiet
@pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
@settings(UNSHRUNK, max_examples=5)
@given(faults, cuts)
def test_so_has_a_learner(learner, kinds, places):
    whole, cut = (in_pieces(learner, spoilt(kinds), x) for x in ((), places))
    pd.testing.assert_frame_equal(cut.history, whole.history, check_exact=True)


@quiet
@settings(UNSHRUNK, max_examples=10)
@given(st.lists(st.sampled_from(FAULTS[:6] + FAULTS[8:]), min_size=NEW, max_size=NEW))
def test_a_fit_a_tracker_and_a_backtest_see_the_same_steps(kinds):
    """With known parameters, fitting the rows is the same as tracking them."""
    rows, options = pd.concat([BARS[:FITTED], spoilt(kinds)]), {"priors": KNOWN, "seed": 1}
    early, late = (hc.fit(x, model="auto", **options) for x in (rows[:FITTED], rows[:-1]))
    for name, member in late.members.items():
        tracked, fitted = (
            hc.Tracker(x, particles=64, seed=1) for x in (early.members[name], member)
        )
        assert tracked.update(rows[:-1]).forecast().risk().equals(fitted.forecast().risk())
    tested = hc.backtest(rows, model="auto", start=FITTED, **options)
    ahead = hc.Tracker(early, seed=1).update(rows[:-1]).forecast()
    assert tested.value_at_risk[0.99].iloc[-1] == ahead.value_at_risk(0.99)


def test_highs_and_lows_on_another_scale_stay_out_until_they_mend():
    """Four of the latest twenty miss their close, so those that contain it are skipped too."""
    ranged = replace(HESTON, range_level=1, range_noise=0.4, range_share=1)
    rows = BARS[:40].copy()
    rows.loc[rows.index[5:9], ["high", "low"]] *= 2
    blank = rows.copy()
    blank.loc[rows.index[5:25], ["high", "low"]] = np.nan
    found = [hc.Tracker(ranged, seed=1).update(x).variance for x in (rows, blank)]
    assert found[0] == found[1]
    assert hc.log_likelihood(rows, ranged) == hc.log_likelihood(blank, ranged)


def test_a_book_knows_an_undated_row_by_its_prices_and_not_their_sum(plain):
    last, days = BARS["close"].iloc[FITTED - 1], BARS.index[FITTED:]
    book = hc.Book({"A": plain, "B": plain}, seed=1).update({"A": last + 1, "B": last + 2})
    again = deepcopy(book).update({"A": last + 1, "B": last + 2}, date=days[0])
    assert again.volatility.equals(book.volatility)
    other = book.update({"A": last + 2, "B": last + 1}, date=days[1])
    assert list(other.prices) == [last + 2, last + 1]


def filled(how, days=8):
    """The fitted rows, and then days that repeat the last."""
    rows = BARS[: FITTED + days].copy()
    rows.iloc[FITTED:] = rows.iloc[FITTED - 1]
    if how == "flat":
        rows.loc[rows.index[FITTED:], ["high", "low"]] = rows["close"].iloc[-1]
    return rows[["close"]] if how == "closes" else rows


@pytest.mark.parametrize("how", ["bars", "flat", "closes"])
def test_filled_in_days_leave_the_pool_as_it_was(how):
    rows = filled(how)
    priors = {k: x for k, x in KNOWN.items() if how != "closes" or "_" not in k}
    before = hc.fit(rows[:FITTED], model="auto", priors=priors, seed=1)
    with pytest.warns(hc.DataWarning, match="has stopped: it is unchanged for 8 steps.*left out"):
        fit = hc.fit(rows, model="auto", priors=priors, seed=1)
    with pytest.warns(hc.DataWarning, match="has stopped"):
        tracker = hc.Tracker(before, seed=1).update(rows)
    risks = {x.forecast().value_at_risk() for x in (before, fit, tracker)}
    assert (len(risks), fit.weights) == (1, before.weights)
    assert fit.variance.index.equals(rows.index[1:])
    assert (fit.variance[-8:] == before.variance.iloc[-1]).all()
    assert list(fit.residuals) == [*before.residuals, *[0] * 8]
    assert fit.checks().residuals.equals(before.checks().residuals)


@quiet
def test_a_pool_with_unchanged_closes_is_reported_and_saved(tmp_path):
    rows = pd.concat([BARS[:FITTED], spoilt(["same", "filled", "none"] * 10)])
    fit = hc.fit(rows, model="auto", priors=KNOWN, seed=1)
    fit.report(tmp_path / "a.html")
    fit.save(tmp_path / "a")
    assert "with an unchanged close are left out" in (tmp_path / "a.html").read_text()
    assert hc.load(tmp_path / "a").to_frame().equals(fit.to_frame())
    assert np.isfinite(fit.to_frame()).all(axis=None)


def test_a_wide_bar_counts_though_its_close_is_unchanged(pool):
    close = BARS["close"].iloc[FITTED - 1]
    calm, wild = (
        hc.Tracker(pool, seed=1).update({"close": close, "high": close * x, "low": close / x})
        for x in (1.002, 1.05)
    )
    assert wild.variance > calm.variance
    assert hc.Tracker(pool, seed=1).update(close).variance == hc.Tracker(pool, seed=1).variance


def test_a_named_model_still_reads_a_zero_return():
    prices = filled("closes")["close"].to_numpy()
    with pytest.warns(hc.DataWarning, match="variance near zero"):
        fit = hc.fit(prices, priors=PLAIN)
    assert fit.log_evidence == hc.log_likelihood(prices, HESTON)
    assert fit.variance[-1] < fit.variance[-9]


def stopping(prices):
    fitted = {"priors": PLAIN, "seed": 1}
    early = prices[:FITTED]

    def one_by_one(item):
        for price in prices[FITTED:]:
            item = pickle.loads(pickle.dumps(item.update(price)))

    return {
        "continuous": lambda: hc.fit(prices, method="continuous", **fitted),
        "batch": lambda: hc.Tracker(HESTON, particles=16).update(prices),
        "tracker": lambda: one_by_one(hc.Tracker(hc.fit(early, **fitted), particles=16)),
        "learner": lambda: one_by_one(hc.learn(early, priors=PLAIN | {"mu": Normal(0, 1)}, seed=1)),
        "book": lambda: hc.Book({"A": hc.fit(early, **fitted)}).update(prices.to_frame("A")),
        "backtest": lambda: hc.backtest(prices, start=FITTED, **fitted),
    }


@pytest.mark.parametrize("way", stopping(BARS["close"]))
@pytest.mark.parametrize("resumes", [False, True])
def test_a_price_that_stops_is_reported_wherever_it_arrives(way, resumes):
    prices = BARS["close"].copy() if resumes else BARS["close"][: FITTED + 5].copy()
    prices.iloc[FITTED : FITTED + 5] = prices.iloc[FITTED - 1]
    with pytest.warns(hc.DataWarning) as said:
        stopping(prices)[way]()
    assert any(re.search("stopped.*unchanged for", str(x.message)) for x in said)


def test_a_book_goes_on_warning_of_a_stopped_price(plain):
    with pytest.warns(hc.DataWarning):
        book = hc.Book({"A": plain}, seed=1).update({"A": filled("closes")})
    with pytest.warns(hc.DataWarning, match="'A', the price has stopped"):
        book.forecast(paths=1000)


def test_a_run_that_chance_explains_is_no_stop():
    """Every fifth return is zero, so three on end are bound to come, and twelve are not."""

    def is_reported(length):
        returns = np.random.default_rng(0).normal(0, 0.01, 1000) * (np.arange(1000) % 5 > 0)
        returns[500 : 500 + length] = 0
        with warnings.catch_warnings(record=True, action="always") as said:
            hc.Tracker(HESTON, particles=16).update(prices_from(returns))
        return any("stopped" in str(x.message) for x in said)

    assert (is_reported(3), is_reported(12)) == (False, True)


def test_evidence_does_not_compare_across_the_rule():
    prices = BARS["close"][:FITTED].copy()
    prices.iloc[50] = prices.iloc[49]
    priors = {name: x for name, x in KNOWN.items() if "_" not in name}
    fits = [hc.fit(prices, model=x, priors=priors) for x in ("auto", "heston+cev+tails")]
    with pytest.raises(hc.InputError, match="different observations"):
        hc.compare(fits)
    assert hc.compare(fits, by="score")["difference"].abs().max() < 0.01


def test_the_samples_of_format_3_open():
    fit, tracker, book = (hc.load(SAMPLES / f"format3.{x}") for x in ("fit", "tracker", "book"))
    assert (fit.model, len(fit.variance), int((fit.residuals == 0).sum())) == ("auto", 79, 2)
    before = tracker.variance, book.volatility["A"]
    with pytest.warns(hc.DataWarning, match="unchanged for 3 steps"):
        assert tracker.update(tracker.price).variance == before[0]
    with pytest.warns(hc.DataWarning, match="unchanged for 3 steps"):
        assert book.update(book.prices).volatility["A"] == before[1]


def test_the_sample_of_a_learner_in_format_3_goes_on():
    learner = hc.load(SAMPLES / "format3.learner")
    assert len(learner.update(100.0).history) == 40


def test_a_pool_from_format_2_is_tracked_without_unchanged_closes():
    tracker = hc.Tracker(hc.load(SAMPLES / "format2-auto.fit"), particles=16)
    before = tracker.variance
    assert tracker.update(tracker.price).variance == before
