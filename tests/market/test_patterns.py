"""A market's usual week and its pattern, on GARCH prices that the package did not simulate."""

import numpy as np
import pandas as pd
import pytest

import hestoncore as hc
from hestoncore._market.known.implied import on_dates
from hestoncore._market.known.pattern import pattern_in
from hestoncore._market.known.timetable import with_own_pattern
from hestoncore._market.series import prepare
from support import garch_closes, prices_from

BAR = pd.Timedelta(minutes=15)
SHAPE = 0.5 + 2 * np.linspace(-1, 0.7, 26) ** 2


def session_prices(days=150, factors=SHAPE, night=12, weekend=20):
    dates = pd.bdate_range("2024-01-08", periods=days) + pd.Timedelta(hours=9.5)
    stamps = pd.DatetimeIndex((dates.to_numpy()[:, None] + BAR.to_numpy() * np.arange(26)).ravel())
    scales = np.tile(factors, (days, 1))
    scales[:, 0] = np.where(dates.day_of_week == 0, weekend, night)
    returns = np.diff(np.log(garch_closes([[1]], len(stamps) - 1, seed=1)["A"]))
    return pd.Series(
        prices_from(0.1 * returns * np.sqrt(scales.ravel()[1:])), stamps
    ), scales.mean()


def pattern_of(prices):
    return pattern_in(with_own_pattern(prepare(prices, None)).timetable)


def test_the_pattern_is_nearer_the_truth_than_the_plain_means():
    prices, mean = session_prices()
    found = pattern_of(prices)
    day = np.array([x for key, x in found.items() if ":" in key])
    sizes = np.abs(np.log(prices).diff()).groupby(prices.index.time).mean().to_numpy()[1:]
    assert np.log(day / SHAPE[1:]).std() < np.log(sizes**2 / SHAPE[1:]).std()
    # A mean absolute return has a relative error of about 0.9 / sqrt(count).
    assert np.log(found["night"] * mean / 12) == pytest.approx(0, abs=4 * 1.8 / 120**0.5)
    assert np.log(found["weekend"] * mean / 20) == pytest.approx(0, abs=4 * 1.8 / 30**0.5)
    assert np.log(day * mean / SHAPE[1:]).mean() == pytest.approx(0, abs=0.25)


def test_a_few_days_of_noise_make_no_pattern():
    prices = garch_closes([[1]], 5 * 1440, seed=2)["A"]
    found = pattern_of(prices.set_axis(pd.date_range("2024", periods=len(prices), freq="min")))
    assert np.log(list(found.values())).std() < 0.25


def test_universal_time_gives_the_pattern_of_the_exchanges_clock():
    prices = session_prices()[0].tz_localize("America/New_York")
    own = list(pattern_of(prices).values())
    for other in (prices.tz_convert("UTC"), prices.tz_convert("Etc/GMT+5").tz_localize(None)):
        assert list(pattern_of(other).values()) == pytest.approx(own, rel=0.02)


def test_a_forecast_knows_the_close_the_weekend_and_a_holiday():
    prices = session_prices(days=30)[0].tz_localize("America/New_York")
    # Left free, kappa can close half the gap to theta in a bar. These keep the expected variance
    # still, to about 0.1% a bar, so that only the pattern tells one step from the next.
    slow = {"kappa": 5, "sigma": 0.1}
    fit = hc.fit(prices[:-28], model="heston+seasonal", priors=slow, seed=1)
    tracker, factors = hc.Tracker(fit, seed=1), fit.params.pattern
    assert not fit.data_warnings

    def variances(horizon):
        volatility = tracker.forecast(horizon, paths=20_000).volatility["mean"]
        return np.diff(volatility**2 * volatility.index, prepend=0)

    before, close, night = variances(3)
    assert night / close == pytest.approx(
        factors["night"] / factors["15:45"] / factors.get("Thu", 1), rel=0.01
    )
    assert close / before == pytest.approx(factors["15:45"] / factors["15:30"], rel=0.01)
    tracker.update(prices[:-26].tz_convert("Asia/Tokyo"))
    ordinary = variances(1)[0]
    tracker.schedule({"date": [prices.index[-1].date()], "kind": "holiday"})
    assert variances(1)[0] / ordinary == pytest.approx(
        factors["weekend"] / factors["night"], rel=0.01
    )
    assert "By the pattern, the horizon has" in str(tracker.forecast())
    assert "A night holds" in str(fit)


@pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
@pytest.mark.parametrize(
    ("frequency", "has_one"), [("B", False), ("D", True), ("h", True), ("W", False)]
)
def test_auto_takes_the_pattern_of_intraday_and_seven_day_prices(frequency, has_one):
    prices = garch_closes([[1]], 200, seed=1)["A"]
    prices.index = pd.date_range("2020", periods=len(prices), freq=frequency)
    fit = hc.fit(prices, model="auto", draws=20, seed=1)
    assert list(fit.members) == ["heston+cev+tails" + "+seasonal" * has_one]


@pytest.mark.parametrize(
    ("frequency", "message"),
    [(None, "needs prices with dates"), ("W", "more than a day"), ("15min", "cover 3 day")],
)
def test_a_pattern_that_cannot_be_had_is_refused(frequency, message):
    prices = garch_closes([[1]], 200, seed=1)["A"].to_numpy()
    dates = frequency and pd.date_range("2020", periods=len(prices), freq=frequency)
    with pytest.raises(hc.InputError, match=message):
        hc.fit(pd.Series(prices, dates), model="heston+seasonal")


def test_a_days_implied_volatility_waits_for_that_days_last_bar():
    daily = pd.Series([15.0, 16, 17], pd.bdate_range("2024-01-08", periods=3))
    stamps = session_prices(days=3)[0].index[:-1]
    found = on_dates(daily, stamps)
    assert dict(zip(np.flatnonzero(found > 0), found[found > 0], strict=True)) == {25: 15, 51: 16}
    np.testing.assert_array_equal(
        on_dates(daily[[True, False, True]], daily.index), [15, np.nan, 17]
    )
