"""A tracker that is given dates."""

import copy
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import hestoncore as hc


@pytest.fixture(scope="module")
def later(dated_prices):
    dates = pd.bdate_range(dated_prices.index[-1], periods=9)[1:]
    return pd.Series(dated_prices.iloc[-1] * (1 + 0.01 * np.sin(np.arange(1, 9))), dates)


@pytest.fixture
def tracker(heston_fit):
    return hc.Tracker(heston_fit, draws=2, particles=50, seed=1)


def after(tracker, *batches):
    twin = copy.deepcopy(tracker)
    for batch in batches:
        twin = pickle.loads(pickle.dumps(twin.update(batch)))
    return twin.price, twin.variance


def test_order_and_repeats_do_not_matter(tracker, dated_prices, later):
    expected = after(tracker, later.to_numpy())
    assert after(tracker, later[::-1]) == expected
    assert after(tracker, pd.concat([dated_prices, later]), later, later[:2]) == expected
    assert (
        after(tracker, later[:5], later[2:].rename_axis("Date").reset_index(name="Close"))
        == expected
    )
    assert after(tracker, later.iloc[0], later.iloc[1], later) == expected
    assert after(tracker, later.iloc[0], later[1:].tz_localize("Asia/Tokyo")) == expected
    for date, price in later.items():
        tracker.update(price, date=date).update(price, date=str(date.date()))
    assert (tracker.price, tracker.variance, tracker.date) == (*expected, later.index[-1])


def test_missed_days_pass_unobserved(tracker, later):
    with pytest.warns(hc.DataWarning, match=r"5 step\(s\) have no price"):
        found = after(tracker, later[5:])
    assert found == after(tracker, [np.nan] * 5, later[5:].to_numpy())


def test_a_holiday_is_no_gap():
    prices = hc.demo_prices()["2015":]
    tracker = hc.Tracker(hc.Params(mu=0, kappa=3, theta=0.1, sigma=0.5, rho=0), particles=20)
    assert tracker.update(prices).date == prices.index[-1]


def test_an_adjusted_download_makes_no_false_return(tracker, dated_prices, later):
    with pytest.warns(hc.DataWarning, match="as after an adjustment"):
        price, variance = after(tracker, pd.concat([dated_prices[-1:], later]) / 4)
    assert (4 * price, variance) == pytest.approx(after(tracker, later), rel=1e-3)


def test_hourly_prices_are_not_days(tracker, later):
    with pytest.warns(hc.DataWarning, match="1 hours apart"):
        tracker.update(later.set_axis(pd.date_range(later.index[0], periods=8, freq="h")))


def test_a_misprint_is_named_before_it_is_taken(tracker):
    price = tracker.price
    assert tracker.surprise(price / 100) < -10 < -1 < tracker.surprise(price) < 1
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(hc.DataWarning, match="misprint: -99%"),
    ):
        tracker.update(price / 100)
    assert tracker.price == price
