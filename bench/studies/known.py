"""Forecasts that use earnings dates, implied volatility or the time of day, and what they cost.

``PRICES`` is a folder with ``earnings.csv``, daily bars in ``bars`` and ``stocks``, Cboe's indices
in ``implied``, and five-minute prices in ``intraday`` and ``series``.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from arch.univariate import SkewStudent
from scipy import optimize, signal

import hestoncore as hc
from bench.publish import publish, table
from bench.studies import for_each
from bench.studies.garch import AHEAD, EVERY, FIRST, WINDOW, risks, tail_scores
from hestoncore._fit.result import posterior_of
from hestoncore._market.known.timetable import placed
from hestoncore._market.series import prepare
from hestoncore._market.steps import observed
from hestoncore._risk import tracking
from hestoncore._risk.fitted import tracker_at_end

STOCKS = "aapl", "amzn", "ibm", "intc", "jnj", "msft", "nvda", "wmt"
INDICES = {"aapl": "vxapl", "gld": "gvz", "spy": "vix", "tlt": "vxtlt", "uso": "ovx"}
INTRADAY = {"SPY": "intraday/spy_5min.csv", "EUR/USD": "series/eurusd_5min_2022.csv"}
DAYS, BARS, QUARTER = 5797, 8000, 63
CLOSES = "heston+cev+tails"


def bars_of(name: str) -> pd.DataFrame:
    return hc.read_bars(next(Path(os.environ["PRICES"]).glob(f"[bs]*s/{name}.csv")))[-DAYS:]


def daily_case(part: str, name: str) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    folder, bars = Path(os.environ["PRICES"]), bars_of(name)
    if part == "events":
        listed = pd.read_csv(folder / "earnings.csv", parse_dates=["date"])
        return bars, listed[listed["symbol"] == name.upper()]
    index = hc.read_prices(folder / "implied" / f"{INDICES[name]}.csv")
    return bars.assign(implied=index).ffill().dropna(), None


def peer(y: np.ndarray, inputs: np.ndarray, marks: np.ndarray, known: int) -> np.ndarray:
    """Run GJR with skewed errors. Each of the `inputs` adds to the variance, and `marks` scale it.

    The first input is a squared range, and so is scaled too.
    """
    unit, law = y[:known].std(), SkewStudent()
    z, inputs = y / unit, inputs / np.maximum(inputs[:, :known].mean(axis=1, keepdims=True), 1e-300)

    def variances(p: np.ndarray) -> np.ndarray:
        mean, constant, rise, fall, keep, on_range, on_implied = p[:7]
        scale = np.exp(p[9:] @ marks)
        news = ((rise + fall * (z < mean)) * (z - mean) ** 2 + on_range * inputs[0]) / scale
        return (
            scale
            * signal.lfilter(
                [0, 1], [1, -keep], constant + news + on_implied * inputs[1], zi=[1.0]
            )[0]
        )

    bounds = [(None, None), (1e-5, 1), *[(0, 0.999)] * 5, (2.3, 200), (-0.95, 0.95)]
    ratios = [np.log(np.average(z[:known] ** 2, weights=own[:known])) for own in marks]
    searches = (
        optimize.minimize(
            lambda q: -law.loglikelihood(q[7:9], z[:known] - q[0], variances(q)[:known]) / known,
            [0, 0.03, 0.02, 0.06, keep, 0.9 - keep, 0.02, 6, 0, *ratios],
            bounds=bounds + [(-4, 6)] * len(marks),
            options={"ftol": 1e-12, "maxfun": 50_000},
        )
        for keep in (0.6, 0.85)
    )
    p = min(searches, key=lambda found: found.fun).x
    v, shocks = variances(p)[known:], law.ppf((np.arange(2000) + 0.5) / 2000, p[7:9])
    density = law.loglikelihood(p[7:9], z[known:] - p[0], v, True) - np.log(unit)
    return np.array([density, *risks(unit * (p[0] + np.sqrt(v[:, None]) * shocks))])


def followed(fit: hc.Fit, later: pd.DataFrame, every: int) -> tuple[np.ndarray, np.ndarray]:
    """Forecast each step as `peer` does, and at times ten steps' risk and a quarter's variance."""
    tracker = tracker_at_end(posterior_of(fit), tracking.DRAWS, 500, 1)
    series = prepare(later, fit.dt, optional=("high", "low", "implied"))
    series, steps, further = placed(series, tracker.reader.timetable), [], []
    for first in range(0, len(later), every):
        near = tracker.forecast(AHEAD, 8000, 0, first, 1)
        far, usual = near.risk(0.99, True), near.risk(0.975, True)
        quarter = tracker.forecast(QUARTER, 500, 0, first, 1).tables()["volatility"][-1] ** 2
        further.append(
            [far["value_at_risk"], usual["value_at_risk"], usual["expected_shortfall"], quarter]
        )
        rows = series[first : first + every]
        record = tracker.track_record(rows.prices, rows.columns, [0.99, 0.975], True)
        steps.append(
            [record["log_density"], *record["value_at_risk"].T, record["expected_shortfall"][:, 1]]
        )
        tracker = record["tracker"]
    return np.hstack(steps), np.transpose(further)


def step_scores(y: np.ndarray, rows: np.ndarray, marked: np.ndarray) -> list[float]:
    """Give the log score, the tail score, and the breaches on all steps and on the marked ones."""
    loss = -np.expm1(y)
    on_marked = 100 * np.mean((loss > rows[1])[marked]) if marked.any() else np.nan
    return [1000 * rows[0].mean(), *tail_scores(loss, rows[1:]), on_marked]


def daily(case: tuple[str, str]) -> dict[str, list[float]]:
    bars, events = daily_case(*case)
    series = prepare(bars, None, optional=("high", "low"))
    y, marks = series.log_returns, np.zeros((0, len(bars) - 1))
    squares = np.fmax(np.exp(observed(series, ["range"]).measured["range"]), y**2)
    inputs = np.array([squares, bars["implied"][1:] ** 2 if events is None else 0 * y])
    if events is not None:
        days = events["date"] + pd.to_timedelta(1 * (events["timing"] == "amc"), "D")
        moved = np.isin(np.arange(len(bars)), bars.index.searchsorted(days))
        marks = np.array([moved[1:], np.append(False, moved[1:-1])], float)
    splits, found = range(FIRST, len(y), EVERY), {}
    spans = [slice(max(split - WINDOW, 0), split + EVERY) for split in splits]
    rows = [
        peer(y[s], inputs[:, s], marks[:, s], k - s.start)
        for k, s in zip(splits, spans, strict=True)
    ]
    marked = marks[:1, FIRST:].any(axis=0)
    found["peer"] = [*step_scores(y[FIRST:], np.hstack(rows), marked), np.nan, np.nan]
    starts = np.array([k for s in splits for k in range(s, min(s + EVERY, len(y)), AHEAD // 2)])
    whole = starts + QUARTER <= len(y)
    loss = 1 - series.prices[starts[whole] + AHEAD] / series.prices[starts[whole]]
    squared = 252 * np.convolve(y**2, np.full(QUARTER, 1 / QUARTER), "valid")[starts[whole]]
    for name, own, given in (
        ("without", bars[["high", "low", "close"]], None),
        ("with", bars, events),
    ):
        parts = [
            followed(
                hc.fit(own[s.start : k + 1], model="auto", events=given, seed=1, threads=1),
                own[k + 1 : s.stop + 1],
                AHEAD // 2,
            )
            for k, s in zip(splits, spans, strict=True)
        ]
        steps, further = (np.hstack(x) for x in zip(*parts, strict=True))
        *risk, variance = further[:, whole]
        quarter = -100 * np.mean(squared / variance + np.log(variance))
        found[name] = [*step_scores(y[FIRST:], steps, marked), tail_scores(loss, risk)[0], quarter]
    print(case, {name: np.round(x, 2).tolist() for name, x in found.items()}, flush=True)
    return found


def intraday(name: str) -> dict[str, list[float]]:
    """Score one fit. The peer first divides by each quarter hour's mean absolute return."""
    close = hc.read_prices(Path(os.environ["PRICES"]) / INTRADAY[name])[-2 * BARS - 1 :]
    y, times = np.diff(np.log(close)), pd.DatetimeIndex(close.index)
    opens = np.diff(times) > pd.Timedelta(hours=1)
    slots = np.where(opens, 0, 1 + (60 * times.hour + times.minute)[1:] // 15)
    sizes = pd.Series(np.abs(y[:BARS])).groupby(slots[:BARS]).mean() / np.abs(y[:BARS]).mean()
    roots = sizes.reindex(slots, fill_value=1).to_numpy()
    rows = peer(y / roots, np.array([(y / roots) ** 2, 0 * y]), np.zeros((0, len(y))), BARS)
    rows = np.vstack([rows[0] - np.log(roots[BARS:]), rows[1:] * roots[BARS:]])
    found = {"peer": step_scores(y[BARS:], rows, opens[BARS:])}
    for label, model in (("without", CLOSES), ("with", f"{CLOSES}+seasonal")):
        fit = hc.fit(close[: BARS + 1], model=model, seed=1, threads=1)
        steps = followed(fit, close[BARS + 1 :].to_frame("close"), BARS)[0]
        found[label] = step_scores(y[BARS:], steps, opens[BARS:])
    return found


def daily_tables(part: str, names: list[str], found: list[dict[str, list[float]]]) -> str:
    peers, without, own = (np.array([x[k] for x in found]) for k in ("peer", "without", "with"))
    rows = []
    for label, x in (("GJR, informed", peers), ("`auto` without", without), ("`auto` with", own)):
        scores = [f"{gap:+.1f}" * (x is not peers) for gap in (x - peers).mean(axis=0)[:2]]
        breaches = [f"{share:.2f}%" for share in x.mean(axis=0)[2 : 4 if part == "events" else 3]]
        rows.append([label, *scores, *breaches])
    header = ["", "log score", "tail score", "breaches", "on earnings days"][: len(rows[0])]
    gaps = np.hstack([(own - peers)[:, :2], (own - without)[:, 4:]]).T
    labels = (
        "log score, less GJR's",
        "tail score, less GJR's",
        "ten days, less without",
        "63 days, less without",
    )
    each = [
        [k, *(f"{x:+.1f}" for x in (*row, row.mean()))] for k, row in zip(labels, gaps, strict=True)
    ]
    return f"{table(header, rows)}\n\n{table(['', *names, 'mean'], each)}"


def forecasts() -> None:
    for part, names in (("events", list(STOCKS)), ("implied", list(INDICES))):
        found = for_each(daily, [(part, name) for name in names])
        publish("forecast-studies.md", part, daily_tables(part, names, found))


def time_of_day() -> None:
    rows = []
    for name, found in zip(INTRADAY, for_each(intraday, INTRADAY), strict=True):
        for key, label in (
            ("peer", "GJR, informed"),
            ("without", "without"),
            ("with", "`seasonal`"),
        ):
            gaps = np.subtract(found[key], found["peer"])[:2]
            scores = [f"{gap:+.1f}" * (key != "peer") for gap in gaps]
            rows.append(
                [name * (key == "peer"), label, *scores, *(f"{x:.1f}%" for x in found[key][2:])]
            )
    publish(
        "forecast-studies.md",
        "seasonal",
        table(["", "", "log score", "tail score", "breaches", "after a pause"], rows),
    )


def seconds_with_and_without(case: tuple[str, str, str, int]) -> float:
    part, name, model, seed = case
    if part == "seasonal":
        bars, events = (
            hc.read_bars(Path(os.environ["PRICES"]) / INTRADAY[name])[-WINDOW - 1 :],
            None,
        )
    else:
        bars, events = daily_case(part, name)
    taken = []
    for own, given in ((f"{model}+{part}", events), (model, None)):
        started = time.process_time()
        hc.fit(bars[-WINDOW - 1 :], model=own, events=given, seed=seed, threads=1)
        taken.append(time.process_time() - started)
    return taken[0] / taken[1]


def cost() -> None:
    assets = {"events": STOCKS[::2], "seasonal": INTRADAY, "implied": list(INDICES)[1:]}
    models, rows = ("heston", "bates", CLOSES, f"{CLOSES}+range"), []
    for part, names in assets.items():
        rows.append([f"`{part}`"])
        for model in models:
            own = [x for x in names if "range" not in model or x != "EUR/USD"]
            ratios = for_each(
                seconds_with_and_without, [(part, x, model, s) for x in own for s in (1, 2)]
            )
            rows[-1].append(f"{np.exp(np.log(ratios).mean()):.2f}")
    publish("performance.md", "known_cost", table(["", *(f"`{x}`" for x in models)], rows))


if __name__ == "__main__":
    for study in sys.argv[1:] or ("forecasts", "time_of_day", "cost"):
        {"forecasts": forecasts, "time_of_day": time_of_day, "cost": cost}[study]()
