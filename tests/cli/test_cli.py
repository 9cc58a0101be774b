import io
import json
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import hestoncore as hc
from hestoncore._cli import main


def run(*arguments, stdin=None):
    return CliRunner().invoke(main, [str(a) for a in arguments], stdin, catch_exceptions=False)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, dated_prices):
    monkeypatch.chdir(tmp_path)
    dated_prices.to_csv("a.csv")
    return tmp_path


def test_fit_prints_saves_and_reports_what_the_library_finds(folder, heston_fit):
    result = run("fit", "a.csv", "--seed", 1, "--save", "a.fit", "--report", "a.html")
    assert (result.exit_code, result.stderr) == (0, "")
    assert result.stdout.splitlines()[:9] == repr(heston_fit).splitlines()[:9]
    assert "<h1>a.csv</h1>" in (folder / "a.html").read_text()
    assert run("show", "a.fit").stdout == result.stdout
    record = json.loads(run("show", "a.fit", "--json").stdout)
    assert record["parameters"]["rho"]["mean"] == heston_fit.params.rho


def test_a_config_file_holds_any_setting_and_flags_override_it(folder):
    (folder / "run.toml").write_text(
        'from = 2022-01-03\ndraws = 10\nseed = 5\njson = true\ndt = "1/365"\n[priors]\nrho = 0\n'
        'kappa = { distribution = "Gamma", shape = 4, rate = 1 }\n'
    )
    result = run(
        "fit", "-", "--config", "run.toml", "--seed", 6, stdin=(folder / "a.csv").read_text()
    )
    record = json.loads(result.stdout)
    assert (record["first"], record["seed"], record["dt"]) == ("2022-01-03", 6, 1 / 365)
    assert record["priors"]["kappa"] == {"distribution": "Gamma", "shape": 4, "rate": 1}
    assert record["parameters"]["rho"]["r_hat"] is None
    assert result.stderr.startswith("Warning: the draws have not converged")


@pytest.mark.parametrize("dt", ["1/252", "1/365", "1/52", "1/12"])
@pytest.mark.filterwarnings("ignore:reflection at zero")
def test_simulated_prices_read_back_with_their_time_step(dt):
    text = run("simulate", "--steps", 100, "--dt", dt, "--rho", 0.1, "--seed", 1).stdout
    prices, step = hc.read_prices(io.StringIO(text)), 1 / int(dt[2:])
    params = hc.Params(mu=0.05, kappa=4, theta=0.04, sigma=0.5, rho=0.1)
    np.testing.assert_array_equal(prices, hc.simulate(params, steps=100, dt=step, seed=1).prices)
    assert hc.log_likelihood(prices, params) == hc.log_likelihood(prices, params, dt=step)


def test_demo_converges_and_credits_its_data():
    result = run("demo")
    assert "Energy Information Administration" in result.stdout
    assert "3,768 returns" in result.stdout
    assert "Converged" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "text", "words"),
    [
        ("fit x", "date,close\n2020-04-17,18\n2020-04-20,-37", "2020-04-20 is negative"),
        ("fit x", "d,A\x1b[2J,B\n2020-04-17,1,2", r"--columns 'close=A\x1b[2J' (or 'B')"),
        ("fit missing.csv", "", "No such file"),
        ("fit a.csv --from 3/4/2020", "", "must be an ISO date"),
        ("fit a.csv --from 2030", "", "no prices in that period"),
        ("fit missing.csv --save no/a.fit", "", "its folder does not exist"),
        ("fit missing.csv --report .", "", "it is a folder"),
        ("fit a.csv --save ./a.csv", "", "already uses that file"),
        ("fit a.csv --config x", "modle = 'bates'", "did you mean 'model'?"),
        ("fit a.csv --config x", "[priors]\nkapa = 1", "did you mean 'kappa'?"),
        ("fit a.csv --config x", "priors.mu = {distribution='Normal', mean=0, s=1}", "mean 'sd'?"),
        (
            "fit a.csv --config x",
            "priors.mu = {distribution='Normal'}",
            "needs a table of mean, sd",
        ),
        ("fit a.csv --config x", "seed = ", "Invalid value"),
        ("fit a.csv --priors published", "", "no published priors"),
        ("show a.csv", "", "not a file that hestoncore saved"),
        ("simulate --rho 2", "", "rho must lie"),
    ],
)
def test_errors_are_one_line(folder, arguments, text, words):
    (folder / "x").write_text(text)
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (1, "")
    assert words in result.stderr
    assert len(result.stderr.splitlines()) == 1


def test_a_missing_extra_is_found_before_the_fit(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert 'pip install ".[plot]"' in run("fit", "missing.csv", "--report", "a.html").stderr


@pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
def test_the_models_in_continuous_time_are_simulated_fitted_and_forecast():
    factors = "--kappa 5 --kappa 90 --theta .01 --theta .01 --sigma .2 --sigma 1 --rho 0"
    intraday = "--model exp_ou --theta -1.5 --dt 1e-5 --steps 5000"
    for truth, settings, name in (
        (f"{factors} --steps 60", "--method continuous --factors 2", "theta_2"),
        (intraday, "--method fourier --model exp_ou --dt 1e-5 --cutoff 10", "theta"),
    ):
        assert run(*f"simulate {truth} --seed 1 --output b.csv".split()).exit_code == 0
        result = run(*f"fit b.csv {settings} --draws 20 --seed 1 --save b.fit --json".split())
        mean = json.loads(result.stdout)["parameters"][name]["mean"]
        assert mean == pytest.approx(hc.load("b.fit").draws[name].mean())
        ahead = json.loads(run("forecast", "b.fit", "--json").stdout)
        assert 0 < ahead["long"]["0.99"]["value_at_risk"] < 0.1


def test_returns_and_tickers_need_no_python(folder, dated_prices):
    returns = 100 * dated_prices[:99].pct_change()
    returns.to_csv("r.csv")
    assert "pass --returns" in run("fit", "r.csv").stderr
    assert "set --returns to 'percent'" in run("fit", "r.csv", "--returns", "simple").stderr
    assert run("fit", "r.csv", "--returns", "percent", "--draws", 5).exit_code == 0
    table = dated_prices[:99].to_frame("close")
    (folder / "long.csv").write_text(
        table.assign(ticker="A").to_csv() + table.assign(ticker="B").to_csv(header=False)
    )
    assert "'A', 'B'; set --ticker" in run("fit", "long.csv").stderr
    rows = run("fit-many", "long.csv", "--draws", 5, "--threads", 1).stdout.splitlines()
    assert [row[:12] for row in rows[1:]] == ['"A","fitted"', '"B","fitted"']
