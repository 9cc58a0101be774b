import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import hestoncore as hc
from hestoncore._cli import main
from support import SAMPLES, TIED, garch_closes

QUICK = "--model heston --seed 1 --threads 1 --paths 5000 --backtest 10"


def run(line):
    return CliRunner().invoke(main, f"book {line}".split(), catch_exceptions=False)


@pytest.fixture(autouse=True)
def closes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    closes = garch_closes(TIED, 140, seed=1).rename_axis(index="date", columns="ticker")
    closes.to_csv("wide.csv")
    Path("held.csv").write_text("ticker,amount\nA,1000000\nB,-250000\n")
    return closes


def test_wide_and_long_files_and_folders_give_one_answer(closes):
    closes.stack().rename("close").to_csv("long.csv")
    Path("each").mkdir()
    for name, prices in closes.items():
        prices.to_csv(f"each/{name}.csv")
    wide, long, each = (
        json.loads(run(f"{x} --positions held.csv --json {QUICK}").stdout)
        for x in ("wide.csv", "long.csv", "each")
    )
    assert wide == long == each
    parts = [x["contribution"] for x in wide["positions"].values()]
    assert sum(parts) == pytest.approx(wide["risk"]["1"]["0.975"]["expected_shortfall"])
    assert wide["backtest"]["levels"]["0.99"]["expected"] == pytest.approx(0.1)


def test_the_page_has_every_part_and_names_stay_text(closes):
    closes.rename(columns={"A": "<i>A"}).to_csv("wide.csv")
    Path("held.csv").write_text("ticker,shares\n<i>A,1000\nB,-100\n")
    result = run(f"wide.csv --positions held.csv --report risk.html {QUICK}")
    assert f"{1000 * closes['A'].iloc[-1]:,.0f} long" in result.stdout
    page = Path("risk.html").read_text()
    marks = (
        "one chance in a hundred",
        "The risk<",
        "Who contributes",
        "correlations now",
        "The backtest",
    )
    assert sorted(marks, key=page.index) == list(marks)
    assert "<i>" not in page
    assert "&lt;i&gt;A" in page


def test_a_state_takes_only_the_new_prices(closes, monkeypatch):
    closes[:-3].to_csv("old.csv")
    closes[-3:].to_csv("new.csv")
    run(f"old.csv --positions held.csv --state a.book {QUICK}")
    expected = hc.load("a.book").update(closes).forecast(paths=5000)
    shutil.copy("a.book", "b.book")
    monkeypatch.delattr("hestoncore._morning.fitting.fit_many")
    new, whole, again = (
        json.loads(run(f"{x} --positions held.csv --json --paths 5000").stdout)
        for x in ("new.csv --state a.book", "wide.csv --state b.book", "wide.csv --state b.book")
    )
    assert new == whole
    assert again["risk"] == whole["risk"]
    limit = expected.value_at_risk({"A": 1e6, "B": -2.5e5})
    assert new["risk"]["1"]["0.99"]["value_at_risk"] == limit
    assert new["backtest"]["levels"]["0.99"]["expected"] == pytest.approx(0.13)


def test_the_sample_state_of_format_2_goes_on():
    shutil.copy(SAMPLES / "format2.book", "a.book")
    result = run(
        "wide.csv --positions held.csv --state a.book --paths 5000 --to 2015-06-23 --backtest 50"
    )
    assert "2 positions on 2015-06-23" in result.stdout
    assert "backtest of 13 forecasts" in result.stdout


@pytest.mark.parametrize(
    ("held", "flags", "message"),
    [
        ("Z,1", "", "no prices of 'Z'"),
        ("A,1", "--state a.book --replay 2020", "--replay must be like"),
        ("A,1", "--state a.book --stress Z=-1%", "no prices of 'Z'"),
        ("A,1", "--state a.book --model bates", "--model does not apply"),
        ("A,1", "--state a.fit", "holds a fit, and not a book"),
        ("A,1", "--state wide.csv", "already uses that file"),
        ("A,1", "--horizon 0", "--horizon"),
    ],
)
def test_a_fault_is_one_line_and_leaves_the_state(held, flags, message):
    shutil.copy(SAMPLES / "format2.book", "a.book")
    shutil.copy(SAMPLES / "format1.fit", "a.fit")
    Path("held.csv").write_text(held)
    result = run(f"wide.csv --positions held.csv {flags}")
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert message in result.stderr
    assert Path("a.book").read_bytes() == (SAMPLES / "format2.book").read_bytes()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.usefixtures("unshifted_seeds")
def test_the_fits_run_on_dask():
    from distributed import LocalCluster

    line = f"wide.csv --positions held.csv {QUICK}"
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        remote = run(f"{line} --scheduler {cluster.scheduler_address}").stdout
        assert cluster.scheduler.n_tasks >= 4
    assert remote == run(line).stdout


def amounts(line):
    found = json.loads(run(f"{line} --positions held.csv --json {QUICK}").stdout)
    return {name: x["amount"] for name, x in found["positions"].items()}


def test_shares_are_valued_at_the_raw_close(closes):
    long = closes.stack().rename("Adj Close").to_frame()
    long.assign(Close=2 * long["Adj Close"]).to_csv("long.csv")
    Path("held.csv").write_text("ticker,shares\nA,10\nB,-5\n")
    assert amounts("long.csv") == pytest.approx(dict(2 * closes.iloc[-1][:2] * [10, -5]))


def test_pence_are_not_pounds(closes):
    closes.stack().rename("close").to_frame().assign(currency="GBp").to_csv("long.csv")
    Path("held.csv").write_text("ticker,shares\nA,100\n")
    assert amounts("long.csv") == pytest.approx({"A": closes["A"].iloc[-1]})


def test_returns_value_money_but_no_shares(closes):
    closes.pct_change().dropna().to_csv("returns.csv")
    assert amounts("returns.csv --returns simple") == {"A": 1e6, "B": -2.5e5}
    Path("held.csv").write_text("ticker,shares\nA,10\n")
    result = run("returns.csv --returns simple --positions held.csv")
    assert "cannot be valued from a file of returns" in result.stderr


def test_a_run_names_its_columns_and_its_cash():
    Path("held.csv").write_text("Symbol,Gain,Market Value\nA,7,1000\nUSD,0,500\nTotal,7,1500\n")
    text = " ".join(run(f"wide.csv --positions held.csv {QUICK}").stdout.split())
    assert "'Symbol' for the names, 'Market Value' for the money" in text
    assert "Cash of 500 carries no risk" in text


@pytest.mark.parametrize(
    ("held", "advice", "setting"),
    [
        ("ticker,first,second\nA,7,1500\n", "columns", "amount=second"),
        ('ticker,amount\nA,"1,500"\n', "positions-decimal", "."),
        ("ticker,amount\nA,7\n\nSymbol,Value\nA,1500\n", "positions-table", 2),
        (
            "date,ticker,amount\n01/02/2015,A,7\n02/01/2015,A,1500\n",
            "positions-date-order",
            "mdy",
        ),
    ],
)
def test_advice_works_as_a_flag_and_in_a_file(held, advice, setting):
    Path("held.csv").write_text(held)
    assert f"--{advice}" in run("wide.csv --positions held.csv").stderr
    Path("run.toml").write_text(f"{advice} = {json.dumps(setting)}\n")
    assert amounts(f"wide.csv --{advice} {setting}") == {"A": 1500}
    assert amounts("wide.csv --config run.toml") == {"A": 1500}


@pytest.mark.parametrize(
    ("held", "message"),
    [
        ("ticker,amount,currency\nA,10,USD\nB,5,EUR\n", "--base"),
        ("ticker,amount,currency\nA,10,USD\nB,900,JPY\n", "JPY ('B')"),
    ],
)
def test_several_currencies_need_a_base(held, message):
    Path("held.csv").write_text(held)
    assert message in run("wide.csv --positions held.csv").stderr


def test_a_mixed_book_is_split_by_desk_and_goes_on_from_its_state(closes):
    closes = closes.rename(columns={"C": "USDJPY"}).assign(fund=1.0)
    closes[:-2].to_csv("old.csv")
    closes.to_csv("wide.csv")
    head = "asset,quantity,currency,desk\nB,1000,JPY,<east>\nfund,7,,west\n"
    Path("less.csv").write_text(head)
    Path("held.csv").write_text(f"{head}A     160617P00100000,-2,,west\n")
    line = f"--positions held.csv --base USD --by desk --what-if less.csv --state a.book {QUICK}"
    text = " ".join(run(f"old.csv {line} --report risk.html").stdout.split())
    for words in ("in USD", "'fund' never moves", "taken as European", "what-if: change"):
        assert words in text
    assert "&lt;east&gt;" in Path("risk.html").read_text()
    found = json.loads(run(f"wide.csv {line} --json --backtest 20").stdout)
    desks, last = found["groups"]["desk"], closes.iloc[-1]
    assert desks["<east>"]["amount"] == pytest.approx(1000 * last["B"] / last["USDJPY"])
    whole = found["risk"]["1"]["0.975"]["expected_shortfall"]
    assert sum(x["contribution"] for x in desks.values()) == pytest.approx(whole)
    change = found["what_if"]["1"]["0.975"]["expected_shortfall"]
    assert whole + change == pytest.approx(desks["<east>"]["alone"])
    assert found["backtest"]["levels"]["0.99"]["expected"] == pytest.approx(0.12)
