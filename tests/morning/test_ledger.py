"""Whatever order things arrive in, the figures are the clean run's."""

import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings, strategies as st

import hestoncore as hc
from support import TIED, garch_closes

pytestmark = pytest.mark.filterwarnings("ignore::hestoncore.DataWarning")
FIRST, MORNINGS = 130, 6
CLOSES = garch_closes(TIED, FIRST + 20, seed=1).assign(USDSAR=3.75)
DATES = CLOSES.index
INDEX = pd.DataFrame({"vix": 20 * np.exp(np.sin(np.arange(len(DATES)) / 9) / 4)}, DATES)
EVENTS = pd.DataFrame({"ticker": "B", "date": DATES[[12, 42, 72, 102, 132]].append(DATES[-1:])})
FIXED = {"mu": 0.05, "kappa": 5, "theta": 0.04, "sigma": 0.5, "rho": -0.7}
QUICK = {"model": "heston", "priors": FIXED, "seed": 1, "threads": 1, "paths": 4000, "horizon": 1}
FAULTS = (
    *("none", "late", "misprint", "repeated", "new rows", "holdings", "event", "index"),
    *("peg", "date", "skipped"),
)


def run(closes, held, state, **options):
    return hc.morning(closes, held, state=state, **QUICK | {"backtest": 5} | options)


def positions(morning, shares=1):
    """From the third morning on, C is held too."""
    put = {"kind": "put", "strike": CLOSES["B"].iloc[FIRST], "expiry": DATES[-1]}
    rows = [
        {"asset": "A", "quantity": 100 * shares},
        {"asset": "B", "quantity": -80, **put},
        {"asset": "SAR", "kind": "cash", "amount": 1000, "currency": "SAR"},
        {"asset": "C", "quantity": 70},
    ]
    return pd.DataFrame(rows[: 3 + (morning >= 3)])


def mornings(faults, split, lag):
    """A splits in two on one morning, and its history is adjusted `lag` mornings later."""
    with tempfile.TemporaryDirectory() as folder:
        for k, fault in enumerate(["none", *faults, "none"]):
            closes, events, index = CLOSES[: FIRST + k].copy(), EVENTS, INDEX.copy()
            held = positions(k, 1 + (k >= split))
            closes.iloc[0 if k >= split + lag else FIRST + split - 1 :, 0] /= 1 + (k >= split)
            if fault in ("late", "misprint", "peg"):
                closes.iloc[-1, 3 if fault == "peg" else 1] *= np.nan if fault == "late" else 0.8
            elif fault == "date":
                closes = closes.rename({closes.index[-1]: closes.index[-1] + pd.Timedelta(weeks=4)})
            elif fault == "event":
                events = events.replace(DATES[132], DATES[137])
            elif fault == "index":
                index.loc[closes.index[-1]] /= 5
            elif fault == "new rows" and k != 3:
                closes = closes[-8:]
            elif fault == "skipped" and k not in (3, split):
                continue
            options = {"base": "USD", "events": events, "implied": index, "backtest": 9 * bool(k)}
            wrong = held.assign(quantity=10 * held["quantity"]) if fault == "holdings" else held
            for own in [wrong, held][fault not in ("holdings", "repeated") :]:
                found = run(closes, own, Path(folder, "a.book"), **options)
    return found.to_dict()


@pytest.fixture(scope="module")
def clean():
    return mornings(["none"] * (MORNINGS - 1), MORNINGS + 1, 0)


@settings(max_examples=3, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(FAULTS), min_size=MORNINGS - 1, max_size=MORNINGS - 1),
    st.integers(1, MORNINGS - 1),
    st.integers(0, 1),
)
@example(["misprint", "event", "event", "date", "index"], 5, 1)
@example(["late", "skipped", "holdings", "new rows", "repeated"], 1, 0)
@example(["peg", "none", "date", "late", "skipped"], 2, 1)
def test_scrambled_mornings_give_the_clean_runs_figures(clean, faults, split, lag):
    found = mornings(faults, split, lag)
    assert (found["left_out"], found["date"]) == ([], clean["date"])
    # A peg that breaks and mends joins the book and leaves it, which gives other random numbers.
    risk = clean["risk"]["1"]["0.975"]
    noise = 6 * risk["expected_shortfall_error"] if "peg" in faults else 1e-3
    shortfall = found["risk"]["1"]["0.975"]["expected_shortfall"]
    assert shortfall == pytest.approx(risk["expected_shortfall"], abs=noise)
    own, expected = (pd.DataFrame(x["backtest"]["daily"]).set_index("date") for x in (found, clean))
    pd.testing.assert_series_equal(own["loss"], expected["loss"], atol=0.05)
    # A forecast that is restated after an asset has joined has other random numbers too.
    limits = [[x["0.95"] for x in table["value_at_risk"]] for table in (own, expected)]
    np.testing.assert_allclose(*limits, rtol=0.2)


def risk_of(today):
    return today.to_dict()["risk"]["1"]["0.99"]["value_at_risk"]


def test_the_backtest_has_the_reported_figure_until_a_correction_restates_it(tmp_path):
    held, wrong = {"A": 1e6, "B": 5e5}, CLOSES[: FIRST + 1].copy()
    wrong.iloc[-1, 0] *= 0.8
    reported, last = {}, {}
    for name, second in {"right": CLOSES[: FIRST + 1], "wrong": wrong}.items():
        run(CLOSES[:FIRST], held, tmp_path / name)
        reported[name] = risk_of(run(second, held, tmp_path / name))
        last[name] = run(CLOSES[: FIRST + 2], held, tmp_path / name, paths=9000).to_dict()
        row = last[name]["backtest"]["daily"][-1]
        assert (row["value_at_risk"]["0.99"], row["restated"]) == (
            reported["right"],
            name == "wrong",
        )
    change = last["wrong"]["change"]
    assert change["before"] == reported["wrong"] > 1.2 * reported["right"]
    assert change["corrections"] == pytest.approx(reported["right"] - reported["wrong"])
    assert change["market"] == pytest.approx(last["right"]["change"]["market"])


@pytest.mark.parametrize("row", [-1, -60])
def test_a_correction_among_a_fits_rows_renews_it(tmp_path, row):
    wrong, options = CLOSES[:FIRST].copy(), {"priors": None, "paths": 50_000, "backtest": 0}
    wrong.iloc[row, 0] *= 100
    run(wrong, {"A": 1}, tmp_path / "a", **options)
    found = run(CLOSES[: FIRST + 1], {"A": 1}, tmp_path / "a", **options)
    assert "its fit is renewed" in found.warnings[0]
    right = run(CLOSES[: FIRST + 1], {"A": 1}, None, **options)
    assert risk_of(found) == pytest.approx(risk_of(right), rel=0.1)


def test_a_peg_that_breaks_is_named_and_its_loss_is_the_currencys(tmp_path):
    closes = CLOSES[: FIRST + 1].copy()
    closes.iloc[-1, 3] = 5
    run(closes[:-1], positions(0), tmp_path / "a", base="USD")
    today = run(closes, positions(0), tmp_path / "a", base="USD")
    assert any("'USDSAR' had never moved" in x for x in today.warnings)
    assert today.profit.parts["currency"] == pytest.approx(1000 / 5 - 1000 / 3.75)
    assert "riskless" not in str(today)


def test_one_bad_price_stops_no_other_asset(tmp_path):
    closes = CLOSES[: FIRST + 1].copy()
    closes.iloc[-1, 1] = -37
    run(closes[:-1], {"A": 1, "B": 1}, tmp_path / "a")
    found = run(closes, {"A": 1, "B": 1}, tmp_path / "a").to_dict()
    assert [found["assets"][k]["is_stale"] for k in "AB"] == [False, True]
    assert "for 'B', today's prices are left out" in found["warnings"][0]


@pytest.mark.parametrize(("last", "words"), [([2], "leaps from"), ([20] * 6, "has stood at 20")])
def test_a_wild_or_stale_index_is_named(tmp_path, last, words):
    index = INDEX[: FIRST + 6].copy()
    index.iloc[-len(last) :, 0] = last
    run(CLOSES[:FIRST], {"B": 1}, tmp_path / "a", implied=index, backtest=0)
    (warning,) = run(CLOSES[: FIRST + 6], {"B": 1}, tmp_path / "a", implied=index).warnings
    assert words in warning


def test_a_question_changes_no_figure_and_leaves_no_trace(tmp_path):
    questions = {"stress": {"C": -0.05}, "what_if": {"A": 1, "B": 1}}
    plain, asked = (
        run(CLOSES[:FIRST], {"A": 1}, tmp_path / name, **own).to_dict()
        for name, own in {"plain": {}, "asked": questions}.items()
    )
    assert abs(asked["stress"]["mean"]) > 0 < asked["what_if"]["1"]["0.99"]["value_at_risk"]
    assert asked | {"stress": None, "what_if": {}} == plain
    assert hc.load(tmp_path / "asked").names == ("A",)
    assert sorted(x.name for x in (tmp_path / "asked.fits").iterdir()) == ["A.fit", "summary.csv"]


def test_days_without_risk_are_listed_and_not_tested(tmp_path):
    cash = pd.DataFrame([{"asset": "cash", "kind": "cash", "amount": 5}])
    for k, held in enumerate([{"A": 1}, {"A": 0}, cash, {"A": 1}, {"A": 1}]):
        past = run(CLOSES[: FIRST + k], held, tmp_path / "a").to_dict()["backtest"]
    assert past["untested"] == [f"{x:%F}" for x in DATES[FIRST + 1 : FIRST + 3]]
    assert (past["levels"]["0.99"]["expected"], past["traffic_light"]) == (
        pytest.approx(0.03),
        None,
    )


def test_the_state_does_not_grow_with_the_days(tmp_path):
    closes, sizes = garch_closes(TIED, 210, seed=1), []
    for end in range(FIRST, 210, 5):
        run(closes[:end], {"A": 1}, tmp_path / "a", paths=1000)
        sizes.append((tmp_path / "a").stat().st_size)
    assert max(sizes[-6:]) < 1.1 * max(sizes[4:10])


def test_a_run_that_is_killed_while_saving_leaves_only_the_old_state(tmp_path):
    run(CLOSES[:FIRST], {"A": 1}, tmp_path / "a")
    before = (tmp_path / "a").read_bytes()
    CLOSES[: FIRST + 1].to_csv(tmp_path / "prices.csv")
    code = (
        "import os, hestoncore as hc; os.fsync = lambda _: os.kill(os.getpid(), 9); "
        "hc.morning('prices.csv', {'A': 1}, state='a', paths=1000)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -signal.SIGKILL
    assert sorted(x.name for x in tmp_path.iterdir()) == ["a", "a.fits", "prices.csv"]
    assert (tmp_path / "a").read_bytes() == before
