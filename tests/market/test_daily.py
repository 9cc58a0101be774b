import numpy as np
import pandas as pd
import pytest

import hestoncore as hc


def minutes(days, first="09:30", last="16:00"):
    stamps = [pd.date_range(f"{day} {first}", f"{day} {last}", freq="min") for day in days]
    index = stamps[0].append(stamps[1:])
    steps = 1e-3 * np.random.default_rng(0).standard_normal(len(index))
    return pd.Series(100 * np.exp(steps.cumsum()), index)


def test_bars_and_the_variance_within_each_session():
    prices = minutes(["2024-03-07", "2024-03-08", "2024-03-11"]).tz_localize("America/New_York")
    prices["2024-03-08":] *= 1.5
    bars, day = hc.daily_bars(prices[::-1], every="1min"), prices["2024-03-08"]
    assert list(bars.index.day) == [7, 8, 11]
    expected = day.iloc[0], day.max(), day.min(), day.iloc[-1], (np.log(day).diff() ** 2).sum()
    assert tuple(bars.iloc[1]) == pytest.approx(expected)


def test_five_minute_steps_leave_out_most_of_the_noise():
    prices = minutes(pd.bdate_range("2024-01-01", periods=40).date)
    noisy = prices * np.exp(1e-3 * np.random.default_rng(1).standard_normal(len(prices)))
    true = 390e-6
    assert hc.daily_bars(noisy)["rv"].mean() == pytest.approx(1.4 * true, rel=0.12)
    assert hc.daily_bars(noisy, every="1min")["rv"].mean() == pytest.approx(3 * true, rel=0.12)


def test_a_market_that_never_closes_keeps_every_return():
    prices = minutes(pd.date_range("2024-01-01", periods=4).date, "00:00", "23:59")
    bars = hc.daily_bars(prices, every="1min", day_ends="22:00")
    assert bars["close"].iloc[0] == prices["2024-01-01 21:59"]
    whole = (np.log(prices[:"2024-01-04 21:59"]).diff() ** 2).sum()
    assert bars["rv"].sum() == pytest.approx(whole)
    assert bars.iloc[-1][["high", "low", "rv"]].isna().all()


@pytest.mark.parametrize(
    ("prices", "options", "message"),
    [
        (np.arange(1.0, 99), {}, "dates and times"),
        (hc.demo_prices()[:50], {}, "not intraday"),
        (minutes(["2024-01-02"]), {"every": "5"}, "every must be"),
        (minutes(["2024-01-02"]), {"day_ends": "five"}, "day_ends must be"),
    ],
)
def test_a_bad_request_is_named(prices, options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.daily_bars(prices, **options)
