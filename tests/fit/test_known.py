"""Events and implied volatility through fits, trackers, learners, backtests, books and files."""

import json
import pickle
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hestoncore as hc
from hestoncore._cli import main
from support import SAMPLES, garch_closes, prices_from

STEPS, FITTED = 900, 800
DAYS = pd.bdate_range("2020-01-01", periods=STEPS + 200)
EARNINGS = DAYS[52::63]
#: The fits end five steps before these.
NEXT = EARNINGS[DAYS[FITTED] < EARNINGS][0]
few_draws = pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")


def stock(seed):
    """GARCH returns, times four on earnings days and times an implied volatility that wanders."""
    rng, dates = np.random.default_rng(seed), DAYS[: STEPS + 1]
    implied = 20 * np.exp(
        np.convolve(rng.normal(size=STEPS + 100), 0.06 * 0.97 ** np.arange(100), "valid")
    )
    returns = np.diff(np.log(garch_closes([[1]], STEPS, seed)["A"]))
    returns = returns * np.where(dates[1:].isin(EARNINGS), 4, 1) * implied[:-1] / 20
    return pd.DataFrame({"close": prices_from(returns), "implied": implied}, dates)


BARS = stock(1)
PAST, LATER = BARS[: FITTED + 4], BARS[FITTED + 4 :]


@pytest.fixture(scope="module")
def fit():
    return hc.fit(PAST, model="auto", events=EARNINGS, seed=1)


@pytest.fixture(scope="module")
def unscheduled():
    return hc.fit(PAST["close"], events=EARNINGS[EARNINGS < NEXT], seed=1)


def risk(source, horizon=1):
    return source.forecast(horizon, paths=20_000, seed=1).value_at_risk()


def test_a_fit_finds_both_and_says_so(fit, tmp_path):
    assert list(fit.members) == ["heston+cev+tails+events+implied"]
    for name, truth in (("event_scale", 16), ("event_after", 1), ("implied_power", 1)):
        assert abs(np.log(fit.draws[name] / truth).mean()) < 4 * np.log(fit.draws[name]).std()
    assert f"Earnings days have {fit.params.event_scale:.0f} times the usual variance" in str(fit)
    assert fit.variance[fit.variance.index.isin(EARNINGS)].median() > 5 * fit.variance.median()
    assert (fit.variance_bands["5%"] < fit.variance).all()
    assert (fit.variance < fit.variance_bands["95%"]).all()
    assert len(fit.plot().axes[0].lines[1].get_xdata()) == (EARNINGS < NEXT).sum()


def test_a_forecast_sees_the_schedule_and_says_why(fit):
    tracker = hc.Tracker(fit, seed=1)
    assert f"holds earnings, on the step to {NEXT.date()}" in " ".join(
        str(tracker.forecast(10)).split()
    )
    assert "holds no earnings" in str(tracker.forecast(2))
    eve = tracker.update(BARS[: NEXT - pd.Timedelta(days=1)])
    assert risk(eve) > 2 * risk(deepcopy(eve).update(BARS[NEXT:][:3]))


def test_a_schedule_that_has_run_out_warns_until_it_is_filled(unscheduled):
    tracker = hc.Tracker(unscheduled, seed=1)
    with pytest.warns(hc.DataWarning, match="has run out"):
        blind = risk(tracker, 10)
    with pytest.warns(hc.DataWarning, match="was due by"):
        deepcopy(tracker).update(LATER)
    assert risk(tracker.schedule([NEXT]), 10) > 1.2 * blind
    with pytest.warns(hc.DataWarning, match="has run out"):
        tracker.forecast(100)
    # The estimate is replaced by the confirmed date, which is beyond the horizon.
    assert risk(tracker.schedule([NEXT + pd.Timedelta(days=14)]), 10) == blind
    with pytest.warns(hc.DataWarning, match="leave out 'vote'"):
        tracker.schedule({"date": [NEXT], "kind": "vote"})


def test_a_holiday_brings_an_event_nearer(fit):
    tracker = hc.Tracker(fit, seed=1).update(BARS[: DAYS[DAYS.get_loc(NEXT) - 2]])
    ordinary = risk(tracker)
    assert (
        risk(tracker.schedule({"date": [DAYS[DAYS.get_loc(NEXT) - 1]], "kind": "holiday"}))
        > 2 * ordinary
    )


def test_a_model_without_events_takes_no_schedule(heston_fit):
    with pytest.raises(hc.InputError, match="the model has no events"):
        hc.Tracker(heston_fit).schedule([NEXT])
    with pytest.raises(hc.InputError, match="needs their dates"):
        hc.fit(PAST, model="heston+events")
    with pytest.raises(hc.InputError, match="'gibbs' takes no part such as 'events'"):
        hc.fit(PAST, method="gibbs", events=EARNINGS)


@few_draws
def test_events_that_miss_the_prices_are_reported():
    with pytest.raises(hc.InputError, match="no event falls among the prices"):
        hc.fit(PAST[:200], events=["2031-01-01"])
    with pytest.warns(hc.DataWarning, match="leaves out 'events', since no event falls"):
        hc.fit(PAST["close"][:200], model="auto", events=["2031-01-01"], draws=20)
    with pytest.warns(hc.DataWarning, match="the events cover only"):
        hc.fit(PAST, events=EARNINGS[9:], draws=20)


def test_any_unit_of_the_implied_volatility_is_read_alike(fit):
    mixed = PAST.assign(implied=PAST["implied"] / np.where(np.arange(len(PAST)) % 3, 100, 1))
    heights = [hc.log_likelihood(x, fit.params, events=EARNINGS) for x in (PAST, mixed)]
    assert heights[0] == pytest.approx(heights[1], abs=1e-3)
    fixed = {k: x for k, x in vars(fit.params).items() if not str(k).startswith("implied")}
    again = hc.fit(mixed, model="auto", events=EARNINGS, priors=fixed, seed=1)
    assert again.params.implied_level == pytest.approx(fit.params.implied_level, rel=1e-5)
    assert fit.params.implied_level == pytest.approx(0.2, abs=0.06)


@few_draws
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x / 252**0.5, "should be an annualised volatility"),
        (lambda x: x.mask((x.index > "2020-06") & (x.index < "2020-07")), "missing for 21 steps"),
        (lambda x: x["2020-06":], "starts at 2020-06-01"),
        (lambda x: x * np.nan, "leaves out 'implied', since the implied volatility has 0"),
    ],
)
def test_a_faulty_implied_volatility_is_reported(change, message):
    with pytest.warns(hc.DataWarning, match=message):
        hc.fit(PAST[:250].assign(implied=change(PAST["implied"])), model="auto", draws=20, seed=1)


def test_a_stale_implied_volatility_warns(fit):
    tracker = hc.Tracker(fit, seed=1).update(LATER["close"][:5])
    tracker.forecast()
    with pytest.warns(hc.DataWarning, match="implied volatility is 6 steps old"):
        tracker.update(LATER["close"][:6]).forecast()


def test_nothing_looks_ahead():
    options = {"model": "heston+seasonal+implied", "events": EARNINGS, "seed": 1}
    options |= {"start": 500, "refit_every": 60}
    cut, bars = 590, BARS[:640]
    changed = bars.copy()
    changed.iloc[cut:] *= np.exp(np.random.default_rng(0).normal(0, 0.03, (len(bars) - cut, 2)))
    one, other = (hc.backtest(x, **options).value_at_risk for x in (bars, changed))
    # The forecast of the first price that changed still comes before it.
    pd.testing.assert_frame_equal(one[: cut - 499], other[: cut - 499], check_exact=True)
    assert (one[cut - 499 :] != other[cut - 499 :]).all(axis=None)
    assert one[0.99][one.index.isin(EARNINGS)].min() > 1.5 * one[0.99].median()


@pytest.mark.parametrize("method", ["pmmh", "continuous"])
def test_any_cut_and_any_save_give_the_same_bits(fit, method, tmp_path):
    if method == "continuous":
        fit = hc.fit(PAST, model="heston+seasonal", events=EARNINGS, method=method, seed=1)
    fit.save(tmp_path / "a.fit")
    loaded = hc.load(tmp_path / "a.fit")
    assert (str(loaded), loaded.params) == (str(fit), pickle.loads(pickle.dumps(fit)).params)
    rows = LATER[:12].copy()
    rows.iloc[[3, 4], 0] = rows.iloc[7, 1] = np.nan
    whole, pieces = hc.Tracker(fit, seed=1).update(rows), hc.Tracker(loaded, seed=1)
    for k in range(len(rows)):
        pieces.update(rows[k : k + 1]).save(tmp_path / "a.tracker")
        pieces = hc.load(tmp_path / "a.tracker")
    assert (pieces.variance, risk(pieces), risk(pieces, 70)) == (
        whole.variance,
        risk(whole),
        risk(whole, 70),
    )


def test_the_saved_samples_open():
    fit, tracker = (
        hc.load(SAMPLES / "format3-known.fit"),
        hc.load(SAMPLES / "format3-known.tracker"),
    )
    assert (fit.params.event_kinds, fit.params.pattern) == (("earnings",), {"Mon": 1.5, "Fri": 0.5})
    for source in (fit, tracker):
        text = " ".join(str(source.forecast(10)).split())
        assert "holds earnings, on the step to 2000-05-02, with 9 times" in text


def test_a_learner_takes_them(tmp_path):
    learner = hc.learn(
        PAST[:300], model="heston+implied", events=EARNINGS[:4], particles=200, seed=1
    )
    learner.schedule(EARNINGS).update(PAST[300:310]).save(tmp_path / "a.learner")
    loaded = hc.load(tmp_path / "a.learner")
    for own in (learner, loaded):
        own.update(PAST[310:367])
    assert loaded.params == learner.params
    assert learner.params.event_scale > 3
    assert "holds earnings" in str(learner.forecast())


@pytest.fixture(scope="module")
def desk():
    assets = {
        "acme": BARS["close"],
        "fund": garch_closes([[1]], STEPS, 5)["A"].set_axis(BARS.index),
    }
    return pd.DataFrame(assets), pd.DataFrame({"symbol": "ACME", "date": EARNINGS})


def test_a_book_gives_each_asset_its_own_events(desk, tmp_path):
    prices, table = desk
    fits = hc.fit_many(prices[: FITTED + 4], events=table[table["date"] < NEXT], seed=1, threads=1)
    assert [x.model for x in fits.values()] == ["heston+events", "heston"]
    book, held = hc.Book(fits, seed=1), {"acme": 100}
    with pytest.warns(hc.DataWarning, match="for 'acme', the schedule of events has run out"):
        book.forecast()
    book.schedule(table).update(prices[: NEXT - pd.Timedelta(days=1)]).save(tmp_path / "a.book")
    eve = hc.load(tmp_path / "a.book").forecast().value_at_risk(held)
    tracker = hc.Tracker(fits["acme"], seed=1).schedule(table).update(prices["acme"][: book.date])
    assert eve == pytest.approx(100 * risk(tracker), rel=0.1)
    assert eve > 2 * book.update(prices[NEXT:][:3]).forecast().value_at_risk(held)
    with pytest.warns(hc.DataWarning, match="the fit of 'fund' had no events"):
        book.schedule({"fund": ["2030-01-01"]})
    with pytest.raises(hc.InputError, match="those of 'OTHER', and the prices"):
        hc.fit_many(prices, events={"other": EARNINGS})


def test_a_books_backtest_knows_the_holiday_before_an_event(desk):
    prices, table = desk
    prices = prices.drop(DAYS[[100, 400, DAYS.get_loc(NEXT) - 1]])[:NEXT]
    found = hc.backtest_book(
        prices, {"acme": 1}, model="heston", events=table, start=FITTED, seed=1
    )
    assert found.value_at_risk[0.99].iloc[-1] > 2 * found.value_at_risk[0.99].iloc[:-1].max()


def test_a_kinds_name_stays_text(tmp_path):
    table = {"date": EARNINGS, "kind": "<b>$\\x\x1b$"}
    fit = hc.fit(PAST["close"], events=table, seed=1)
    fit.report(tmp_path / "a.html")
    assert "<b>" not in (tmp_path / "a.html").read_text()
    assert "\x1b" not in str(fit) + str(fit.forecast(10))


def test_the_command_line_takes_both_files(desk, tmp_path, monkeypatch):
    def run(line):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert (result.exit_code, result.stderr) == (0, "")
        return " ".join(result.stdout.split())

    monkeypatch.chdir(tmp_path)
    prices, table = desk
    prices[: FITTED + 4].to_csv("desk.csv", index_label="date")
    pd.concat([table, table.assign(symbol="XYZ")[:1]]).to_csv("events.csv", index=False)
    BARS["implied"].rename("VIXCLS").to_csv("vix.csv", index_label="observation_date")
    BARS["implied"].rename("acme").to_csv("own.csv", index_label="date")
    files = "--events events.csv --implied vix.csv --seed 1"
    found = json.loads(run(f"fit desk.csv --column acme {files} --json --save acme.fit"))
    assert found["model"] == "heston+events+implied"
    assert found["parameters"]["implied_power"]["5%"] > 0
    assert "holds earnings" in run("forecast acme.fit --horizon 10 --events events.csv")
    assert "Heston+events+implied" in run(
        f"backtest desk.csv --column acme --start 2023-01-02 {files}"
    )
    assert "event_scale" in run(f"fit-many desk.csv {files} --threads 1")
    (tmp_path / "held.csv").write_text("ticker,amount\nacme,1000\nfund,100\n")
    morning = "book desk.csv --positions held.csv --backtest 0 --state a.book --json --threads 1"
    morning += " --events events.csv --implied own.csv --seed 1"
    first = json.loads(run(morning))["risk"]["1"]["0.99"]["value_at_risk"]
    prices[: NEXT - pd.Timedelta(days=1)].to_csv("desk.csv", index_label="date")
    assert json.loads(run(morning))["risk"]["1"]["0.99"]["value_at_risk"] > 2 * first
