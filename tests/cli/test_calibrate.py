import io
import json

import pandas as pd
import pytest
from click.testing import CliRunner

import hestoncore as hc
from hestoncore._cli import main
from support import HESTON


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


@pytest.fixture
def chain(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return hc.demo_chain()


def test_one_command_does_it_all(chain, tmp_path):
    chain.drop(columns="date").rename(columns={"bid": "Geld"}).to_csv("chain.csv", index=False)
    dates = pd.bdate_range(end="2025-02-03", periods=200)
    prices = hc.simulate(HESTON, dates=dates, seed=1).bars["close"]
    (500 * prices / prices["2025-01-03"]).to_csv("prices.csv")
    line = "calibrate chain.csv --date 2025-01-03 --columns bid=Geld --draws 20 --seed 1"
    result = run(f"{line} --prices prices.csv --save a.cal --export a.txt --report a.html")
    assert result.exit_code == 0
    # The prices after the chain's date were left out.
    assert "history's" in result.stdout
    assert "later" not in result.stdout
    assert "<h1>chain.csv</h1>" in (tmp_path / "a.html").read_text()
    assert run("show a.cal").stdout == result.stdout
    found, record = hc.load("a.cal"), json.loads(run("show a.cal --json").stdout)
    assert record["parameters"]["rho"]["estimate"] == found.pricer.rho
    [row] = json.loads(run("price a.cal --strike 450 --days 73 --json").stdout)
    assert row["put"] == pytest.approx(found.pricer.price(450, 0.2, "put"))


def test_many_days_give_a_table(chain):
    pd.concat([chain, chain.assign(date=pd.Timestamp("2025-01-06"))]).to_csv(
        "days.csv", index=False
    )
    table = pd.read_csv(io.StringIO(run("calibrate days.csv").stdout), index_col="date")
    assert list(table.index) == ["2025-01-03", "2025-01-06"]
    assert table["v0"].iloc[0] == pytest.approx(hc.calibrate(chain, draws=0).pricer.v0)
    assert "--report does not apply" in run("calibrate days.csv --report a.html").stderr
