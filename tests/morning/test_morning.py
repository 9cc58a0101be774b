"""The book command from day to day."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hestoncore as hc
from hestoncore._base.files import alone_with
from hestoncore._cli import main
from support import SAMPLES, TIED, garch_closes

QUICK = "--model heston --seed 1 --threads 1 --paths 2000 --horizon 1"
CLOSES = garch_closes(TIED, 260, seed=1).rename_axis(index="date")
FIRST = 130


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def invoke(closes, held, flags):
    closes.to_csv("prices.csv")
    pd.Series(held, name="shares").rename_axis("ticker").to_csv("held.csv")
    line = f"book prices.csv --positions held.csv --state a.book {QUICK} {flags}"
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def morning(closes, held, flags=""):
    result = invoke(closes, held, f"--json --backtest 20 {flags}")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_the_change_is_split_into_market_and_trades():
    before = morning(CLOSES[:FIRST], {"A": 100})
    shutil.copy("a.book", "b.book")
    after = morning(CLOSES[: FIRST + 1], {"A": 300})
    shutil.copy("b.book", "a.book")
    untraded = morning(CLOSES[: FIRST + 1], {"A": 100})
    then, now, still = (x["risk"]["1"]["0.99"]["value_at_risk"] for x in (before, after, untraded))
    expected = {"since": before["date"][:10], "before": then, "market": still - then}
    assert after["change"] == pytest.approx(expected | {"trades": now - still, "corrections": 0})
    assert (untraded["change"]["trades"], after["warnings"]) == (0, [])
    loss = after["backtest"]["daily"][-1]["loss"]
    assert loss == pytest.approx(-100 * CLOSES["A"].diff().iloc[FIRST])


def test_old_fits_are_renewed_from_warm_starts_and_the_record_goes_on():
    closes = garch_closes(TIED, 1200, seed=1).rename_axis(index="date")
    first = morning(closes[:1000], {"A": 1, "B": 1})
    later = morning(closes[995:1066], {"A": 1}, "--backtest 200")
    assert later["assets"]["A"]["fitted"] > first["assets"]["A"]["fitted"]
    assert hc.load("a.book.fits/A.fit").info["started_warm"]
    assert later["backtest"]["daily"][:20] == first["backtest"]["daily"]
    assert len(later["backtest"]["daily"]) == 86
    for end in (1100, 1101):
        morning(closes[:end], {"A": 1})
    assert hc.load("a.book").names == ("A",)


def test_a_state_of_format_2_takes_a_new_asset_and_keeps_its_record():
    shutil.copy(SAMPLES / "format2.book", "a.book")
    closes = garch_closes(TIED, 140, seed=1).rename_axis(index="date")[:"2015-06-23"]
    found = morning(closes, {"A": 1, "C": 1})
    assert (set(found["positions"]), len(found["backtest"]["daily"])) == ({"A", "C"}, 13)


@pytest.mark.parametrize("is_first", [True, False])
def test_a_short_history_costs_the_others_nothing(is_first):
    closes = CLOSES[: FIRST + 1].assign(B=CLOSES["B"][FIRST - 9 :])
    if not is_first:
        morning(closes[:-1], {"A": 1})
    found = morning(closes, {"A": 1, "B": 1})
    assert (list(found["positions"]), found["left_out"]) == (["A"], ["B"])
    assert found["backtest"]
    assert any("too few prices" in x for x in found["warnings"])


@pytest.mark.parametrize("back", [3, 60])
def test_a_past_day_leaves_the_state_alone(back):
    morning(CLOSES[:FIRST], {"A": 1})
    saved, day = Path("a.book").read_bytes(), CLOSES.index[FIRST - back].date()
    assert morning(CLOSES, {"A": 1}, f"--to {day}")["assets"]["A"]["price_date"] == str(day)
    assert Path("a.book").read_bytes() == saved


def test_a_price_that_may_be_a_misprint_opens_the_report():
    closes = CLOSES[: FIRST + 1].copy()
    assert "Check the last price" not in invoke(closes[:-1], {"A": 1}, "").stdout
    closes.iloc[-1, 0] *= 0.8
    assert "Check the last price of A" in invoke(closes, {"A": 1}, "").stdout.split("\n\n")[0]


def test_a_second_run_is_refused():
    with alone_with("a.book", Path("a.book.fits")):
        assert "another run is using" in invoke(CLOSES, {"A": 1}, "").stderr


def test_history_and_a_stress_are_valued_and_stale_prices_named():
    closes, held = CLOSES.assign(B=CLOSES["B"][:-1]), pd.Series({"A": 100, "B": -20})
    flags = "--replay 2015-02-02:2015-03-02 --stress A=-3% --backtest 0"
    found, prices = morning(closes, held, flags), closes.ffill()[held.index]
    money, history = held * prices.iloc[-1], found["history"]
    moves = prices.loc["2015-03-02"] / prices.loc["2015-02-02"] - 1
    assert history["replay"]["loss"] == pytest.approx(-moves @ money)
    assert history["worst_ten_days"]["loss"] == pytest.approx(
        (-prices.pct_change(10) @ money).max()
    )
    year = (-prices.pct_change() @ money)[
        history["worst_year"]["start"] : history["worst_year"]["end"]
    ]
    assert history["worst_year"]["loss"] == pytest.approx(year[1:].nlargest(6).mean(), rel=0.05)
    assert found["stress"]["low"] < 0.03 * money["A"] * 0.9 < found["stress"]["high"] * 1.1
    text = " ".join(invoke(closes, held, flags).stdout.split())
    assert f"earlier day for B ({closes.index[-2].date()})" in text
    assert "If A moves by -3.0% in 1 trading day, they lose" in text


def test_a_state_keeps_its_currency():
    morning(CLOSES[:FIRST], {"A": 1}, "--base USD")
    assert "backtest is in USD" in invoke(CLOSES, {"A": 1}, "--base EUR").stderr


@pytest.mark.usefixtures("unshifted_seeds")
def test_the_sample_state_of_format_3_replays_a_correction():
    # The sample was saved from these very prices, whereas CLOSES moves with a shift of the seeds.
    closes = garch_closes(TIED, 260, seed=1).rename_axis(index="date")
    shutil.copy(SAMPLES / "format3-morning.book", "a.book")
    assert hc.load("a.book").prices["A"] == pytest.approx(0.9 * closes["A"].iloc[FIRST])
    found = morning(closes[: FIRST + 2], {"A": 100})
    assert "a correction" in found["warnings"][0]
    losses = [x["loss"] for x in found["backtest"]["daily"][-2:]]
    np.testing.assert_allclose(losses, -100 * closes["A"].diff()[FIRST : FIRST + 2])


def test_the_verdict_heeds_clustered_breaches():
    closes = garch_closes(TIED, 620, seed=1).rename_axis(index="date")
    for day in range(600, 603):
        closes.iloc[day:] *= 1 - 0.04 * 2 ** (day - 600)
    text = " ".join(invoke(closes, {"A": 1}, "--backtest 300").stdout.split())
    assert "with care" in text
    assert "breaches come in clusters" in text


@pytest.mark.parametrize("first", [0, -8])
def test_the_days_beside_a_holiday_are_tested(first):
    closes = CLOSES.copy()
    closes.iloc[-5, 1] = np.nan
    if first:
        morning(closes[:first], {"A": 1, "B": 1})
    found = pd.DataFrame(morning(closes, {"A": 1, "B": 1})["backtest"]["daily"][-6:])
    assert list(found["date"]) == [f"{x:%F}" for x in closes.index[-6:]]
    # A first run's backtest holds the last day's money throughout.
    moves = closes.ffill().diff() if first else closes.ffill().pct_change() * closes.iloc[-1]
    np.testing.assert_allclose(found["loss"], -moves[-6:] @ [1, 1, 0])
