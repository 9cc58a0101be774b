import numpy as np
import pandas as pd
import pytest

import hestoncore as hc
from hestoncore._market.series import prepare

SESSIONS = pd.DatetimeIndex(
    [
        day + pd.Timedelta(minutes=570 + 5 * bar)
        for day in pd.bdate_range("2024-01-01", periods=9)
        for bar in range(78)
    ]
)


@pytest.mark.parametrize(
    ("index", "per_year"),
    [
        (pd.bdate_range("2020", periods=60), 252),
        (pd.bdate_range("2020", periods=60, freq="C", weekmask="Sun Mon Tue Wed Thu"), 252),
        (pd.bdate_range("2020", periods=60).strftime("%Y-%m-%d"), 252),
        (pd.date_range("2020", periods=60, tz="Europe/Paris"), 365),
        (pd.date_range("2020", periods=60, freq="W"), 52),
        (pd.period_range("2020", periods=60, freq="M"), 12),
        (pd.date_range("2020", periods=600, freq="h"), 365 * 24),
        (SESSIONS, 252 * 78),
        (SESSIONS[60:100], 252 * 78),
        (pd.date_range("2024-01-03 20:00", periods=500, freq="min"), 252 * 1440),
        (pd.bdate_range("2020", periods=600, freq="C", weekmask="1111101"), 310),
        (pd.RangeIndex(60), 252),
    ],
)
def test_dates_give_the_time_step(index, per_year):
    assert prepare(pd.Series(1.0, index), None).dt == pytest.approx(1 / per_year)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ([1, 2, 0, 3], "at position 2 is zero"),
        ([1, np.inf], "at position 1 is infinite"),
        (pd.Series([20, -37], pd.to_datetime(["2020-04-17", "2020-04-20"])), "2020-04-20 is neg"),
        ([1, 2, 3], "too few prices: got 3, and at least 30"),
        ([], "too few prices"),
        (np.ones((40, 2)), "one dimension"),
        (pd.DataFrame({"A": [1], "B": [2]}), "'A'} .or 'B'"),
        (["1", "2"], "real numbers"),
        ([1j, 2j], "real numbers"),
        ("spx.csv", "read_prices"),
        (None, "one dimension"),
        (np.full(50, 3.0), "constant"),
    ],
)
def test_bad_prices_are_named(prices, message):
    with pytest.raises(hc.InputError, match=message):
        hc.fit(prices)
