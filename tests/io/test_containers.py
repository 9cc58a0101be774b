"""Dates and units, wherever data in memory keeps them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import hestoncore as hc
from hestoncore._market.prices.assets import assets_in
from hestoncore._market.screening import fittable
from support import HESTON

WEEKS = pd.date_range("2019-01-04", periods=60, freq="W-FRI")
PRICES = pd.Series(100 + np.cumsum(np.sin(np.arange(60) ** 2)), WEEKS)
BACK = PRICES[::-1]
TABLE = pd.DataFrame({"Date": BACK.index, "Open": 1.0, "Close": BACK.to_numpy()})
COMPACT = BACK.index.strftime("%Y%m%d")
FORMS = {
    "integers": BACK.set_axis(COMPACT.astype(int)),
    "floats": BACK.set_axis(COMPACT.astype(float)),
    "seconds": BACK.set_axis(BACK.index.as_unit("s").asi8),
    "nanoseconds": BACK.set_axis(BACK.index.as_unit("ns").asi8),
    "day first": BACK.set_axis(BACK.index.strftime("%d.%m.%Y")),
    "categories": BACK.set_axis(pd.CategoricalIndex(BACK.index)),
    "date objects": BACK.set_axis(BACK.index.date),
    "level": pd.concat({"A": BACK}),
    "dictionary": BACK.to_dict(),
    "column": TABLE,
    "integer column": TABLE.assign(Date=COMPACT.astype(int)),
    "parts": pd.DataFrame(
        {k: getattr(BACK.index, k) for k in ("year", "month", "day")} | {"x": BACK.to_numpy()}
    ),
    "yfinance": pd.concat({"X": TABLE.set_index("Date")}, axis=1).swaplevel(axis=1),
    "polars": pl.from_pandas(TABLE).lazy(),
    "arrow": pa.table(TABLE),
    "records": TABLE.to_records(index=False),
    "xarray": xr.DataArray(BACK.to_numpy(), {"when": ("row", BACK.index)}, "row"),
}


@pytest.mark.parametrize("form", FORMS)
def test_dates_are_found_wherever_they_are(form):
    series, _ = fittable(FORMS[form], None)
    assert list(series.index) == list(WEEKS)
    np.testing.assert_array_equal(series.prices, PRICES)
    assert series.dt == 1 / 52


def test_unreadable_dates_and_stacked_tickers_are_refused():
    with pytest.raises(hc.InputError, match="is not a date"):
        hc.fit(TABLE.assign(Date="soon"))
    stacked = pd.DataFrame({"A": PRICES, "B": 2 * PRICES}).stack()
    for given in (stacked, stacked.swaplevel().sort_index(), stacked.reset_index(name="close")):
        with pytest.raises(hc.InputError, match="stack several assets, 'A', 'B'"):
            hc.fit(given)


def test_a_table_splits_into_its_assets():
    wide = pd.DataFrame({"A": BACK, "B": 2 * BACK}).rename_axis("date")
    long = wide.reset_index().melt("date", var_name="ticker", value_name="close")
    fields = pd.concat({"Close": wide, "Volume": 0 * wide}, axis=1)
    for table in (
        wide,
        wide.reset_index(),
        pl.from_pandas(wide.reset_index()),
        long,
        wide.stack(),
        fields,
    ):
        assets = assets_in(table)
        assert list(assets) == ["A", "B"]
        series, _ = fittable(assets["B"], None)
        assert (series.dt, series.prices[-1]) == (1 / 52, 2 * PRICES.iloc[-1])


def test_short_gaps_lengthen_the_step():
    days = pd.date_range("2020", periods=600)
    days = days[np.arange(600) % 10 > 2]
    with pytest.warns(hc.DataWarning, match="many short gaps"):
        series, _ = fittable(pd.Series(hc.simulate(HESTON, steps=419, seed=1).prices, days), None)
    assert series.dt == pytest.approx(1 / 365 / 0.7, rel=0.01)


def test_an_outage_is_left_out():
    prices = hc.simulate(HESTON, steps=2999, dt=1 / 525_600, seed=1).prices
    prices[1000:1400] = prices[999]
    with pytest.warns(hc.DataWarning, match="outage.*400 steps"):
        series, _ = fittable(
            pd.Series(prices, pd.date_range("2021-01-02", periods=3000, freq="min")), None
        )
    assert (len(series.prices), series.dt) == (2600, 1 / 525_600)


def test_absurd_units_are_named(heston_fit):
    with pytest.warns(hc.DataWarning, match="percent=True"):
        percent = hc.prices_from_returns(100 * np.log(PRICES).diff(), log=True)
    calls = {
        "absurd for any market": lambda: fittable(percent, 1 / 252),
        "returns in percent": lambda: hc.particle_filter(percent.to_numpy(), HESTON),
        "they are fractions": lambda: hc.simulate(replace(HESTON, mu=8), steps=5),
        "theta of 0.04": lambda: hc.Tracker(replace(HESTON, theta=20)),
        "the level is 0.975": lambda: heston_fit.forecast().expected_shortfall(0.025),
    }
    for message, call in calls.items():
        with pytest.warns(hc.DataWarning) as caught:
            call()
        assert any(message in str(x.message) for x in caught), message
    again = hc.prices_from_returns(100 * PRICES.pct_change(), percent=True)
    np.testing.assert_allclose(again, 100 * PRICES / PRICES.iloc[0])


def test_the_simulator_reports_what_reflection_adds():
    params = hc.Params(mu=0.05, kappa=1, theta=0.04, sigma=1, rho=-0.7)
    with pytest.warns(hc.ModelWarning, match="reflection") as caught:
        means = [hc.simulate(params, steps=100_000, seed=i).variance.mean() for i in range(10)]
    stated = float(str(caught[0].message).split("about ")[1].split(",")[0])
    assert stated == pytest.approx(np.mean(means), abs=0.01 + 4 * np.std(means) / 3)


@pytest.mark.parametrize(("tick", "is_outage"), [(1e-9, True), (0.4, False)])
def test_a_short_standstill_is_an_outage_unless_a_coarse_tick_explains_it(tick, is_outage, recwarn):
    moves = np.random.default_rng(0).normal(0, 0.4, 3000)
    moves[1000:1022] = 0
    prices = 500 + np.round(moves.cumsum() / tick) * tick
    kept, _ = fittable(prices, 1 / 525_600)
    assert (len(kept.prices) < len(prices)) == is_outage
    assert any("outage" in str(x.message) for x in recwarn) == is_outage
