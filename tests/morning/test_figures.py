"""The profit, the limits, the stress tests and the JSON, against sums done by hand."""

import io
import json
import shutil
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from click.testing import CliRunner

import hestoncore as hc
from hestoncore._cli import main
from hestoncore._morning.limits import read_limits
from support import SAMPLES, garch_closes

FIXED = {"mu": 0.05, "kappa": 5, "theta": 0.04, "sigma": 0.5, "rho": -0.7}
QUICK = {"model": "heston", "priors": FIXED, "seed": 1, "threads": 1, "paths": 4000, "base": "USD"}
HELD = """\
asset,quantity,multiplier,kind,currency,strike,expiry,price,implied,desk
sony,1000,1,stock,JPY,,,,,<east>
spy,-3,50,future,USD,,,,,west
JPY,900000,1,cash,JPY,,,,,<east>
spy,-4,100,put,USD,490,2025-02-21,{},VIX,west
"""
LIMITS = """\
measure,by,name,limit
VaR,,,1m
expected shortfall,desk,,10
expected_shortfall,desk,<east>,1e9
exposure,currency,JPY,20000
vega,,,50
"""


@pytest.fixture(scope="module")
def closes():
    found = garch_closes(0.7 * np.eye(4) + 0.3, 520, seed=1)
    levels = {"spy": 500, "sony": 3000, "USDJPY": 150, "VIX": 20}
    found = (found / found.iloc[-1] * list(levels.values())).set_axis(list(levels), axis=1)
    return found.set_axis(pd.bdate_range(end="2025-01-03", periods=len(found), name="date"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory, closes):
    found = tmp_path_factory.mktemp("desk")
    hc.morning(closes[:-1], io.StringIO(HELD.format(9)), state=found / "first", backtest=9, **QUICK)
    return found


def second(folder, closes, held=HELD, **options):
    shutil.copy(folder / "first", folder / "second")
    own = io.StringIO(held.format(11.5))
    return hc.morning(closes, own, state=folder / "second", **QUICK | options)


@pytest.fixture(scope="module")
def today(folder, closes):
    return second(
        folder,
        closes,
        limits=io.StringIO(LIMITS),
        scenario=["crash:spy=-3%,VIX=2%", "spring:2024-03-01:2024-04-02"],
        stress={"sony": -0.02},
        replay=("2024-03-01", "2024-04-02"),
        what_if={"spy": 1},
        actual={closes.index[-2]: -1e6, closes.index[-1]: 5.0},
        chain=hc.demo_chain(),
    )


def test_the_profit_is_split_as_blacks_formula_says(today, closes):
    before, now, parts = closes.iloc[-2], closes.iloc[-1], today.profit.positions
    share = 1000 * (now["sony"] - before["sony"]) / before["USDJPY"]
    whole = 1000 * (closes["sony"] / closes["USDJPY"]).diff().iloc[-1]
    np.testing.assert_allclose(parts.loc["sony"], [whole, share, whole - share, 0, 0, 0], atol=1e-8)
    assert parts.loc["spy", "total"] == pytest.approx(-150 * (now["spy"] - before["spy"]))
    assert parts.loc["JPY", "currency"] == pytest.approx(9e5 * (1 / 150 - 1 / before["USDJPY"]))

    width = ql.blackFormulaImpliedStdDev(ql.Option.Put, 490, before["spy"], 9, 1, 0, 0.05, 1e-12)
    moved, aged = (ql.blackFormula(ql.Option.Put, 490, 500, width * x**0.5) for x in (1, 49 / 50))
    put = parts.loc["spy 2025-02-21 490 put"]
    expected = -400 * np.array([11.5 - 9, moved - 9, aged - moved])
    np.testing.assert_allclose(put[["total", "price", "time"]], expected, rtol=1e-6)
    assert put["volatility"] + put["unexplained"] == pytest.approx(-400 * (11.5 - aged))
    assert today.profit.groups["desk"]["total"].sum() == pytest.approx(today.profit["total"])
    assert today.to_dict()["backtest"]["daily"][-1]["loss"] == pytest.approx(-today.profit.total)


def test_without_a_mark_nothing_is_unexplained(folder, closes, today):
    found = second(folder, closes, HELD.replace("{}", "")).profit
    assert found.parts == pytest.approx(today.profit.parts | {"unexplained": 0})


def test_a_files_own_value_of_a_share_is_a_mark(tmp_path, closes):
    for k, premium in (-2, 1), (-1, 1.01):
        amount = 10 * premium * closes["spy"].iloc[k]
        held = pd.DataFrame([{"asset": "spy", "quantity": 10, "amount": amount}])
        today = hc.morning(closes[: len(closes) + k + 1], held, state=tmp_path / "a", **QUICK)
    assert today.profit.parts["unexplained"] == pytest.approx(50)


def test_limits_are_held_against_the_reports_own_figures(today):
    found, uses = today.to_dict(), today.limits.set_index(["measure", "name"])
    assert list(uses["is_passed"]) == [False, True, False, True, True]
    assert list(uses["value"]) == pytest.approx(
        [
            found["risk"]["1"]["0.99"]["value_at_risk"],
            *(found["groups"]["desk"][k]["alone"] for k in ("west", "<east>")),
            (3e6 + 9e5) / 150,
            found["greeks"]["total"]["vega"],
        ]
    )
    assert str(today).startswith("Limit passed: the expected shortfall of the desk west")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("measure,limit\nrho,5", "measure on line 2"),
        ("measure,limit\nvega,-5", "zero or more"),
        ("measure,limit\nvega,5%", "not a percentage"),
        ("measure,limit,horizon\nvar,5,10", "headings must be"),
        ("measure,name,limit\nvega,west,5", "needs in 'by'"),
        ("measure,by,limit\nvega,trader,5", "must be among"),
    ],
)
def test_a_limit_that_cannot_be_held_is_refused(folder, closes, text, message):
    with pytest.raises(hc.InputError, match=message):
        second(folder, closes, limits=io.StringIO(text))


def test_limits_may_stand_under_a_title():
    found = read_limits(io.StringIO("Desk limits\n\nmeasure,limit\nvega,20000\n"), None)
    assert [(x.measure, x.limit) for x in found] == [("vega", 20_000)]


def test_a_limit_on_no_group_is_named(folder, closes):
    limits = [{"measure": "delta", "by": "desk", "name": "wets", "limit": 5}]
    with pytest.warns(hc.DataWarning, match="no position has the desk 'wets'"):
        second(folder, closes, limits=limits)


def test_stress_tests_are_named_and_split_by_group(today, closes):
    found = today.to_dict()
    crash, spring = found["scenarios"].values()
    assert sum(crash["groups"]["desk"].values()) == pytest.approx(crash["mean"])
    assert spring["mean"] == found["history"]["replay"]["loss"]
    growth = closes.loc["2024-04-02"] / closes.loc["2024-03-01"]
    east = 26_000 - (20_000 * growth["sony"] + 6000) / growth["USDJPY"]
    assert spring["groups"]["desk"]["<east>"] == pytest.approx(east)


def test_the_historical_value_at_risk_is_a_quantile_of_the_last_days(closes):
    today = hc.morning(closes, {"spy": 1e6}, backtest=0, **QUICK)
    for days, risk in today.to_dict()["historical"].items():
        losses = -1e6 * closes["spy"].pct_change()[-int(days) :]
        assert risk["0.99"]["value_at_risk"] == pytest.approx(losses.quantile(0.99), rel=0.05)
    assert days == "500"
    year = today.book.replay(closes.index[-251], horizon=1)
    parts = year.contributions({"spy": 1e6}, measure="value_at_risk")
    assert parts.sum() == pytest.approx(year.value_at_risk({"spy": 1e6}))


def test_the_desks_own_losses_are_tested_too(today):
    past = today.to_dict()["backtest"]
    assert (past["actual"]["days"], past["actual"]["breaches"]["0.99"]) == (2, 1)
    assert [x["actual_loss"] for x in past["daily"][-3:]] == [None, 1e6, -5]


def test_a_chain_marks_the_book_and_the_state_keeps_it(folder, closes):
    bare = HELD.replace("{}", "")
    found = second(folder, closes, bare, chain={"spy": hc.demo_chain()}).to_dict()
    put = found["greeks"]["positions"]["spy 2025-02-21 490 put"]
    market = hc.calibrate(hc.demo_chain(), draws=0).pricer.volatility(490, 49 / 365)
    assert (put["source"], put["volatility"]) == ("market smile", pytest.approx(market, abs=0.01))
    again = hc.morning(closes, io.StringIO(bare), state=folder / "second", **QUICK).to_dict()
    assert again["greeks"] == found["greeks"]
    assert found["ladder"]["loss"][1][3] == pytest.approx(0, abs=1e-3)


def test_the_schema_describes_every_key(today, closes):
    def strict(node):
        return node | {"additionalProperties": False} if "required" in node else node

    text = (Path(__file__).parents[2] / "docs" / "morning.schema.json").read_text()
    schema = json.loads(text, object_hook=strict)
    for found in today, hc.morning(closes, {"spy": 1}, backtest=0, **QUICK):
        jsonschema.validate(found.to_dict(), schema)
        assert json.loads(json.dumps(found.to_dict(), allow_nan=False)) == found.to_dict()


def test_the_page_opens_with_the_limits_and_names_stay_text(today, tmp_path):
    today.report(tmp_path / "risk.html")
    page = (tmp_path / "risk.html").read_text()
    marks = "Limit passed", "one chance in", "The profit since", "The options", "Under stress"
    assert sorted(marks, key=page.index) == list(marks)
    assert "<east>" not in page


def test_the_command_gives_the_same_and_fails_on_a_limit(today, folder, closes, monkeypatch):
    monkeypatch.chdir(folder)
    shutil.copy("first", "third")
    closes.to_csv("prices.csv")
    hc.demo_chain().to_csv("chain.csv", index=False)
    Path("held.csv").write_text(HELD.format(11.5))
    Path("limits.csv").write_text(LIMITS)
    line = (
        "book prices.csv --positions held.csv --base USD --state third --paths 4000 --json "
        "--chain spy=chain.csv --actual -70 --limits limits.csv --fail-on-limit --export book.txt "
        "--export-positions held.txt"
    )
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert (result.exit_code, result.stderr) == (3, "")
    found = json.loads(result.stdout)
    assert found["risk"]["1"]["0.99"] == pytest.approx(
        today.to_dict()["risk"]["1"]["0.99"], rel=1e-4
    )
    assert found["backtest"]["daily"][-1]["actual_loss"] == 70
    assert (
        'put asset "spy" currency "USD" implied "VIX" quantity -400' in Path("held.txt").read_text()
    )
    assert "smiles 1" in Path("book.txt").read_text()


def test_the_sample_state_of_format_4_goes_on(tmp_path):
    shutil.copy(SAMPLES / "format4-morning.book", tmp_path / "a")
    book = hc.load(tmp_path / "a")
    later = (1.01 * book.prices).to_frame(book.date + pd.offsets.BDay()).T
    found = hc.morning(later, {"spy": 1}, state=tmp_path / "a", base="USD", paths=1000)
    assert found.profit.positions.loc["spy", "total"] == pytest.approx(-750)
    row = found.to_dict()["backtest"]["daily"][-1]
    assert row["value_at_risk"]["0.99"] == found.profit.value_at_risk
