"""A column's role is stated, on the list, or proven, and a time is an instant."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from click.testing import CliRunner

import hestoncore as hc
from hestoncore._cli import main
from hestoncore._market.known.implied import on_dates
from hestoncore._market.panel import Zones, joined
from hestoncore._market.series import prepare

DAYS = pd.bdate_range("2024-01-02", periods=40, name="date")
CLOSE = pd.Series(100 * np.exp(0.01 * np.sin(np.arange(40) ** 2).cumsum()), DAYS, name="close")
ODD = pd.DataFrame(
    {"Loaded": DAYS[-1], "Tag": DAYS, "Px1": CLOSE, "Top": CLOSE + 1, "Close": 1.0, "Who": "A"}
)


def read(text, **options):
    return hc.read_prices(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "form", [lambda x: io.StringIO(x.to_csv(index=False)), pd.DataFrame, pl.from_pandas]
)
def test_any_role_can_be_stated(form):
    both = pd.concat([ODD, ODD.assign(Who="B", Px1=5.0)]).reset_index(drop=True)
    roles = {"date": "Tag", "close": "Px1", "high": "Top", "ticker": "Who"}
    bars = hc.read_bars(form(both), columns=roles, ticker="A")
    assert list(bars.index) == list(DAYS)
    np.testing.assert_allclose(bars[["close", "high"]], np.c_[CLOSE, CLOSE + 1])
    assert "Close" in bars.attrs["ignored"]


def test_the_command_takes_the_mapping_that_a_refusal_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ODD[["Tag", "Px1", "Top"]].to_csv("prices.csv", index=False)
    pd.DataFrame({"from": DAYS[5::9], "to": DAYS[6::9]}).to_csv("events.csv", index=False)
    command = "fit prices.csv --events events.csv --draws 20 --seed 1"
    for flag in ("--columns events.date=from", "--columns close=Px1"):
        assert flag in CliRunner().invoke(main, command).stderr
        command += f" {flag}"
    assert "'Px1'" in CliRunner().invoke(main, command).stdout


def test_a_part_of_a_heading_gives_no_role():
    bars = CLOSE.to_frame().assign(**{"Open Interest": 7.0, "Adj Close Forecast": 9.0})
    with pytest.warns(hc.DataWarning, match="though 'Adj Close Forecast' may be"):
        found = hc.read_bars(io.StringIO(bars.to_csv()))
    assert list(found) == ["close"]
    np.testing.assert_allclose(found["close"], CLOSE)


@pytest.mark.parametrize(
    "table",
    [
        CLOSE,
        CLOSE.reset_index(),
        pd.DataFrame(
            {"t": DAYS.as_unit("ms").asi8, "o": 1, "h": 999, "l": 1, "c": CLOSE.array, "v": 5}
        ),
    ],
)
def test_json_in_the_split_layout(table):
    found = read(table.to_json(orient="split", date_format="iso"))
    assert list(found.index) == list(DAYS)
    np.testing.assert_allclose(found, CLOSE)


def test_rates_are_named_by_their_currencies_and_are_for_one_unit():
    def rows(code, power):
        own = {"BASE_CUR": code, "QUOTE_CUR": "NOK", "UNIT_MULT": power, "OBS_VALUE": CLOSE}
        return pd.DataFrame(own).rename_axis("TIME_PERIOD")

    text = pd.concat([rows("USD", 0), rows("JPY", 2)]).to_csv(sep=";")
    np.testing.assert_allclose(read(text, ticker="USDNOK"), CLOSE)
    np.testing.assert_allclose(read(text, ticker="JPYNOK"), CLOSE / 100)


@pytest.mark.parametrize("heading", ["contract", "front"])
def test_a_roll_is_named(heading):
    table = CLOSE.to_frame().assign(**{heading: np.where(np.arange(40) < 25, "CLH24", "CLJ24")})
    with pytest.warns(hc.DataWarning, match="rolls from 'CLH24' to 'CLJ24' on line 27"):
        read(table.to_csv())


def sessions(zone, start="2024-03-04", hours=("09:30", "16:00")):
    times = pd.date_range(start, "2024-03-30", freq="30min", tz=zone, name="time")
    times = times[times.day_of_week < 5]
    return pd.Series(100 + np.sin(times.as_unit("s").asi8), times, name="close").between_time(
        *hours
    )


@pytest.mark.parametrize("zone", ["America/New_York", "America/Chicago", "UTC"])
def test_files_are_joined_by_the_instant(zone):
    whole = sessions("America/New_York")
    first, second = read(whole.to_csv()), read(whole["2024-03-11":].tz_convert(zone).to_csv())
    assert list(first.index) == list(whole.index.tz_localize(None))
    assets = {"A": prepare(first, None), "B": prepare(second, None)}
    dt = assets["A"].dt
    close = joined(assets, dt, Zones.of(assets, dt).clock).close[-len(second) :]
    np.testing.assert_array_equal(close[:, 0], close[:, 1])
    implied = on_dates(second, first.index, first.attrs["zone"])
    np.testing.assert_array_equal(implied[-len(second) :], second)


def test_times_without_a_zone_beside_others_are_doubted():
    whole = sessions("Europe/Berlin")
    assets = {"A": prepare(whole, None), "B": prepare(whole.tz_localize(None), None)}
    with pytest.warns(hc.DataWarning, match="'B' have no zone"):
        Zones.of(assets, assets["A"].dt)


def test_an_hour_that_comes_twice_keeps_its_zone():
    times = pd.date_range("2024-11-02", "2024-11-04", freq="30min", tz="America/New_York")
    assert list(read(pd.Series(100.0, times, name="close").to_csv()).index) == list(times)


def test_a_session_may_span_midnight():
    local = sessions("Australia/Sydney", hours=("10:00", "16:00"))
    pd.testing.assert_frame_equal(hc.daily_bars(local.tz_convert("UTC")), hc.daily_bars(local))
