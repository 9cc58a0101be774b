"""The pool against GJR, one and ten days ahead, on each file of bars in the folder ``PRICES``."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model
from arch.univariate import SkewStudent
from scipy import optimize, signal

import hestoncore as hc
from bench.publish import publish, table
from bench.studies import for_each
from hestoncore._fit.result import posterior_of
from hestoncore._market.series import prepare
from hestoncore._market.steps import observed
from hestoncore._risk import tracking
from hestoncore._risk.coverage import fz0_losses
from hestoncore._risk.fitted import tracker_at_end

FIRST, EVERY, WINDOW, AHEAD, PATHS = 1260, 756, 2520, 10, 10_000
USUAL, STRONGEST, CLOSES, POOL = "GJR-t", "GJR, skewed t, range", "`heston+cev+tails`", "`auto`"
#: For each day: the log density, the value at risk at 99% and 97.5%, and the shortfall at 97.5%.
Forecasts = tuple[np.ndarray, np.ndarray]


def risks(log_returns: np.ndarray) -> list[np.ndarray]:
    """Read them off equally likely returns, along the last axis."""
    losses = np.sort(-np.expm1(log_returns), axis=-1)[..., ::-1]
    count = losses.shape[-1]
    return [
        losses[..., count // 100],
        losses[..., count // 40],
        losses[..., : count // 40].mean(-1),
    ]


def tail_scores(loss: np.ndarray, forecasts: Sequence[np.ndarray]) -> list[float]:
    """Score the rows of `risks`: minus the FZ0 loss in hundredths, and the breaches in percent."""
    far, near, shortfall = forecasts
    return [-100 * fz0_losses(loss, near, shortfall, 0.975).mean(), 100 * np.mean(loss > far)]


def gjr(y: np.ndarray, squares: np.ndarray | None, known: int) -> Forecasts:
    """Fit the first `known` returns, with squared ranges as a regressor if they are given."""
    scale = y[:known].std()
    z = y / scale
    x = np.zeros(len(z)) if squares is None else squares / squares[:known].mean()

    def variances(p: np.ndarray) -> np.ndarray:
        mean, constant, rise, fall, keep, pull = p[:6]
        news = constant + (rise + fall * (z < mean)) * (z - mean) ** 2 + pull * x
        return signal.lfilter([0, 1], [1, -keep], news, zi=[1.0])[0]

    plain = arch_model(z[:known], o=1, dist="t").fit(disp="off")
    law, p = plain.model.distribution, np.insert(plain.params.to_numpy(), 5, 0)
    if squares is not None:
        law = SkewStudent()
        p = optimize.minimize(
            lambda q: -law.loglikelihood(q[6:], z[:known] - q[0], variances(q)[:known]),
            np.append(p * [1, 1, 0.5, 0.8, 0.93, 1, 1] + [0, 0, 0, 0, 0, 0.08, 0], 0),
            bounds=[(None, None), (1e-5, 1), *[(0, 0.999)] * 4, (2.3, 200), (-0.95, 0.95)],
        ).x
    v, rng = variances(p), np.random.default_rng(0)
    shocks = law.ppf((np.arange(2000) + 0.5) / 2000, p[6:])
    density = law.loglikelihood(p[6:], z[known:] - p[0], v[known:], True) - np.log(scale)
    daily = [density, *risks(scale * (p[0] + np.sqrt(v[known:, None]) * shocks))]
    # Further out, a past day's range over its variance goes with the shock of the same rank.
    ratios = (x / v)[:known][np.argsort((z - p[0])[:known] / np.sqrt(v[:known]))]
    paths = np.repeat(v[known::AHEAD, None], PATHS, axis=1)
    total = np.zeros_like(paths)
    for _ in range(AHEAD):
        ranks = rng.random(PATHS)
        e = np.sqrt(paths) * shocks[(ranks * 2000).astype(int)]
        total += p[0] + e
        keep = p[4] + p[5] * ratios[(ranks * known).astype(int)]
        paths = p[1] + (p[2] + p[3] * (e < 0)) * e**2 + keep * paths
    return np.array(daily), np.array(risks(scale * total))


def ours(fit: hc.Fit, later: pd.DataFrame) -> Forecasts:
    series = prepare(later, fit.dt, optional=("high", "low"))
    tracker = tracker_at_end(posterior_of(fit), tracking.DRAWS, 500, 1)
    record = tracker.track_record(series.prices[1:], series[1:].columns, [0.99, 0.975], True)
    daily = [record["log_density"], *record["value_at_risk"].T, record["expected_shortfall"][:, 1]]
    further = []
    for day in range(0, len(later) - 1, AHEAD):
        ahead = tracker.forecast(AHEAD, PATHS, 0, day, 1)
        near = ahead.risk(0.975, True)
        further.append(
            [
                ahead.risk(0.99, True)["value_at_risk"],
                near["value_at_risk"],
                near["expected_shortfall"],
            ]
        )
        tracker = tracking.after(tracker, series[day + 1 : day + AHEAD + 1])
    return np.array(daily), np.transpose(further)


def scores(file: Path) -> dict[str, list[float]]:
    bars = hc.read_bars(file)
    series = prepare(bars, None, optional=("high", "low"))
    y = series.log_returns
    squares = np.fmax(np.exp(observed(series, ["range"]).measured["range"]), y**2)
    parts: dict[str, list[Forecasts]] = {USUAL: [], STRONGEST: [], CLOSES: [], POOL: []}
    for split in range(FIRST, len(y), EVERY):
        span, known = slice(max(split - WINDOW, 0), split + EVERY), min(split, WINDOW)
        parts[USUAL].append(gjr(y[span], None, known))
        parts[STRONGEST].append(gjr(y[span], squares[span], known))
        fit, later = (
            hc.fit(bars[span.start : split + 1], model="auto", seed=1, threads=1),
            bars[split : span.stop + 1],
        )
        parts[CLOSES].append(ours(fit.members["heston+cev+tails"], later))
        parts[POOL].append(ours(fit, later))
    days = np.array(
        [d for s in range(FIRST, len(y), EVERY) for d in range(s, min(s + EVERY, len(y)), AHEAD)]
    )
    whole = days + AHEAD <= len(y)
    losses = (
        -np.expm1(y[FIRST:]),
        1 - series.prices[days[whole] + AHEAD] / series.prices[days[whole]],
    )
    found = {}
    for name, own in parts.items():
        (density, *daily), further = (np.hstack(x) for x in zip(*own, strict=True))
        found[name] = [1000 * density.mean()]
        for loss, forecasts in zip(losses, (daily, further[:, whole]), strict=True):
            found[name] += tail_scores(loss, forecasts)
    usual = np.multiply(found[USUAL], [1, 1, 0, 1, 0])
    print(
        file.stem, {name: np.round(x - usual, 2).tolist() for name, x in found.items()}, flush=True
    )
    return {name: list(x - usual) for name, x in found.items()}


def main() -> None:
    files = sorted(Path(os.environ["PRICES"]).glob("*.csv"))
    found, rows = for_each(scores, files), []
    for name in found[0]:
        own = np.array([x[name] for x in found])
        cells = [
            f"{x.mean():.2f}%"
            if i in (2, 4)
            else ""
            if name == USUAL
            else f"{x.mean():+.1f} ({(x > 0).sum()})"
            for i, x in enumerate(own.T)
        ]
        rows.append([name, *cells])
    header = "", "log score", "tail score", "breaches", "ten days: tail score", "breaches"
    publish("forecast-studies.md", "garch", table(header, rows))
    gaps = np.array([np.subtract(x[POOL], x[STRONGEST])[[0, 1, 3]] for x in found]).T
    labels = "log score", "tail score", "ten days"
    rows = [[label, *(f"{x:+.1f}" for x in row)] for label, row in zip(labels, gaps, strict=True)]
    publish(
        "forecast-studies.md", "garch_assets", table(["", *(file.stem for file in files)], rows)
    )


if __name__ == "__main__":
    main()
