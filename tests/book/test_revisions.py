"""Prices that come late, wrong or rescaled, assets that come and go, and replays of history."""

import pickle
from copy import copy

import numpy as np
import pandas as pd
import pytest

import hestoncore as hc
from support import SAMPLES, TIED, garch_closes

pytestmark = pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
FIXED = {"mu": 0.05, "kappa": 5, "theta": 0.04, "sigma": 0.5, "rho": -0.7}
KNOWN = 120


@pytest.fixture(scope="module")
def closes():
    return garch_closes(TIED, KNOWN + 60, seed=1)


@pytest.fixture(scope="module")
def fits(closes):
    return dict(hc.fit_many(closes[:KNOWN], priors=FIXED, seed=1, threads=1))


@pytest.fixture(params=["book", "tracker"])
def run(request, fits):
    """Takes tables in turn, through a saved copy each time, and returns a forecast."""

    def taken(*tables):
        is_book = request.param == "book"
        own = hc.Book(fits, seed=1) if is_book else hc.Tracker(fits["B"], particles=64, seed=1)
        for table in tables:
            own = pickle.loads(pickle.dumps(own)).update(table if is_book else table["B"])
        ahead = own.forecast(2, paths=1000)
        return ahead.value_at_risk({"A": 1, "B": -1}) if is_book else ahead.value_at_risk()

    return taken


def spoilt(closes, row, factor):
    table = closes.copy()
    table.iloc[row, 1] *= factor
    return table


@pytest.mark.parametrize("row", [-1, -14])
def test_a_late_price_is_taken_in_silence(run, closes, row):
    assert run(spoilt(closes, row, np.nan), closes[row:]) == run(closes)


@pytest.mark.filterwarnings("ignore:.*split")
@pytest.mark.parametrize(
    ("end", "row", "factor"), [(None, -1, 0.8), (None, -9, 10), (KNOWN, -3, 1.01)]
)
@pytest.mark.parametrize("sent", [1, 50])
def test_a_correction_is_reported_once_and_undoes_the_error(run, closes, end, row, factor, sent):
    closes = closes[:end]
    wrong, right = spoilt(closes, row, factor), closes[: len(closes) + row + 1][-sent:]
    with pytest.warns(hc.DataWarning, match="a correction: the price on .* was") as said:
        assert run(wrong, right, right, closes) == run(closes)
    assert sum("correction" in str(x.message) for x in said) == 1 + (end == KNOWN)


def test_a_correction_too_old_to_replay_says_so_once(run, closes):
    with pytest.warns(hc.DataWarning, match="too old to replay.*fit afresh") as said:
        assert run(closes, *[spoilt(closes, -50, 1.1)] * 2) == run(closes)
    assert len(said) == 1


def test_a_rescaled_history_changes_nothing_even_if_an_old_file_follows(run, closes):
    found = run(closes[:-5], closes[:-3] / 4, closes[:-5], closes[-3:] / 4)
    assert found == pytest.approx(run(closes), rel=1e-6)


def test_an_adjustment_to_whole_cents_is_no_correction(run, closes):
    found = run(closes[:-1].round(2), (closes * 0.993).round(2))
    assert found == pytest.approx(run(closes), rel=0.1)


@pytest.mark.filterwarnings("ignore:.*(have no price|a correction. the price)")
def test_a_mistyped_date_is_withdrawn(run, closes):
    typed = closes.rename({closes.index[-1]: closes.index[-1] + pd.Timedelta(weeks=9)})
    with pytest.warns(hc.DataWarning, match="has another date"):
        assert run(typed, closes) == run(closes)


@pytest.mark.filterwarnings("ignore:.*(have no price|a correction)")
def test_a_mistyped_date_is_put_right_with_the_next_days_prices(run, closes):
    typed = closes[:-1].rename({closes.index[-2]: closes.index[-2] + pd.Timedelta(weeks=4)})
    assert run(typed, closes) == run(closes)


@pytest.mark.filterwarnings("ignore::hestoncore.DataWarning")
def test_two_days_in_pence_are_a_correction_and_no_rescaling(run, closes):
    pence = spoilt(spoilt(closes[:-1], -1, 100), -2, 100)
    assert run(pence, closes[-3:]) == run(closes)


@pytest.mark.parametrize("kind", ["book", "tracker"])
def test_an_event_that_came_before_its_estimate_is_taken_as_if_known(closes, kind):
    dates, prices = list(closes.index[[5, 35, 65, 95, 125, 155]]), closes["B"]
    estimated = [*dates[:4], closes.index[130], dates[5]]
    fit = hc.fit(prices[:KNOWN], events=estimated, priors=FIXED, seed=1)

    def risk(first):
        own = hc.Book({"B": fit}, seed=1) if kind == "book" else hc.Tracker(fit, seed=1)
        given = closes if kind == "book" else prices
        ahead = own.update(given[:first]).schedule(dates).update(given[:130]).forecast(paths=2000)
        return ahead.value_at_risk({"B": 1}) if kind == "book" else ahead.value_at_risk()

    assert risk(127) == risk(KNOWN)


def test_assets_join_and_leave(fits, closes):
    whole = hc.Book(fits, seed=1).update(closes)
    book = hc.Book({k: fits[k] for k in "AB"}, seed=1).update(closes)
    before = book.volatility
    book.add({"C": hc.fit(closes["C"], priors=FIXED)})
    pd.testing.assert_series_equal(book.volatility[:2], before)
    np.testing.assert_allclose(book.correlation, whole.correlation, atol=0.15)
    np.testing.assert_array_equal(book.prices, closes.iloc[-1])
    assert copy(book).remove("A").names == ("B", "C")
    calmer = hc.fit(closes["A"][:100], priors=FIXED | {"theta": 0.001, "sigma": 0.01})
    assert book.add({"A": calmer}).volatility["A"] < before["A"] / 2
    assert (book.names, book.prices["A"]) == (("A", "B", "C"), closes["A"].iloc[-1])
    with pytest.raises(hc.InputError, match="no asset 'Z'"):
        book.remove(["Z"])
    with pytest.raises(hc.InputError, match="saved without the history of 'A', 'B'"):
        hc.load(SAMPLES / "format2.book").add({"C": fits["C"]})


def test_a_replay_has_historys_moves_and_names_its_stand_ins(fits, closes):
    listed = hc.fit(closes["B"][60:KNOWN], priors=FIXED)
    book, held = hc.Book({"A": fits["A"], "B": listed}, seed=1), pd.Series({"A": 5.0, "B": -2.0})
    crash = book.replay(closes.index[70], str(closes.index[90].date()))
    expected = (1 - closes.iloc[90] / closes.iloc[70])[:2] * held
    np.testing.assert_allclose(crash.contributions(held), expected, rtol=1e-12)
    assert (crash.losses(held).item(), crash.stand_ins) == (pytest.approx(expected.sum()), {})
    every = book.replay(horizon=10)
    np.testing.assert_allclose(every.returns["A"], closes["A"][:KNOWN].pct_change(10)[10:])
    assert every.stand_ins == {"B": "A"}
    assert (np.sign(every.returns["B"]) == np.sign(every.returns["A"]))[:50].all()
    with pytest.raises(hc.InputError, match="within the book's prices, which run from 2015"):
        book.replay("2008-09-01", "2008-12-01")


def test_a_long_holiday_beside_a_coin_needs_no_stand_in(closes):
    coin = closes["A"].set_axis(pd.date_range(closes.index[0], periods=len(closes)))
    share = closes["B"][: coin.index[-1]]
    share = share.drop(share.index[50:56])
    fits = {k: hc.fit(x, priors=FIXED) for k, x in {"coin": coin, "share": share}.items()}
    days = hc.Book(fits, seed=1).replay(horizon=1)
    assert days.stand_ins == {}
    assert days.returns["share"][share.index[50]] == pytest.approx(share.pct_change().iloc[50])


def test_a_stale_feed_gets_one_warning_for_all_its_assets(fits, closes):
    book = hc.Book(fits, seed=1)
    repeated = closes[KNOWN - 1 : KNOWN].reindex(closes.index[KNOWN - 1 : KNOWN + 3]).ffill()
    with pytest.warns(hc.DataWarning, match="for 'A', 'B', 'C', the price has stopped") as caught:
        book.update(repeated)
    assert len(caught) == 1
