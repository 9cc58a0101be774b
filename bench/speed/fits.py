"""Whole fits, in GJR fits of the same prices."""

import os
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

import hestoncore as hc
from bench.publish import machine, publish, table
from bench.speed.stopwatch import race

BARS, THIN_BARS, WARM_DAYS = 5000, 2520, 21
HEADER = "fit", "seconds", "the slowest", "GJR fits", "converged"
#: A label, the options of the fit, and of how many series it takes one.
FITS = [
    ("`heston`", {}, 1),
    ("`bates`", {"model": "bates"}, 1),
    ("`heston+cev+tails`", {"model": "heston+cev+tails"}, 1),
    ("`heston+cev+tails+range`", {"model": "heston+cev+tails+range"}, 1),
    ("`auto`", {"model": "auto"}, 1),
    ("Continuous, every third series", {"method": "continuous"}, 3),
]
SIMULATED = hc.Params(
    mu=0.05, kappa=5, theta=0.04, sigma=2.5, rho=-0.6, gamma=1, tail=0.3,
    range_level=0.3, range_noise=0.4, range_share=1,
)  # fmt: skip


def timed(prices: object, **options: object) -> tuple[hc.Fit, float]:
    started = time.process_time()
    fit = hc.fit(prices, threads=1, **options)
    return fit, time.process_time() - started


def _gjr(prices: pd.Series) -> None:
    from arch import arch_model

    arch_model(100 * np.diff(np.log(prices)), o=1, dist="t").fit(disp="off")


def row(
    label: str, series: list[pd.DataFrame], seeds: int, *, is_warm: bool = False, **options: object
) -> list[str]:
    """Time one kind of fit on each series."""
    runs = []
    for bars in series:
        gjr = race({"": partial(_gjr, bars["close"])}, 3)[""]
        for seed in range(1, seeds + 1):
            earlier = timed(bars[:-WARM_DAYS], seed=seed, **options)[0] if is_warm else None
            fit, seconds = timed(bars, seed=seed, warm_start=earlier, **options)
            runs.append((seconds, seconds / gjr, fit.converged))
    seconds, ratios, converged = np.transpose(runs)
    figures = f"{gmean(seconds):.2f}", f"{seconds.max():.1f}", f"{gmean(ratios):.0f}"
    return [label, *figures, f"{converged.sum():.0f} of {len(runs)}"]


def _bars(variable: str, count: int) -> list[pd.DataFrame]:
    files = sorted(Path(folder).glob("*.csv")) if (folder := os.environ.get(variable)) else []
    return [hc.read_bars(file)[-count:] for file in files]


def main() -> None:
    """Use the files of bars in the folders PRICES and THIN, or else simulated ones."""
    warnings.simplefilter("ignore")
    seeds = int(os.environ.get("SEEDS") or 3)
    series = _bars("PRICES", BARS) or [hc.simulate(SIMULATED, steps=BARS, seed=1).bars]
    hc.fit(series[0][:100], seed=1)  # Pays for the imports.
    rows = [row(label, series[::every], seeds, **options) for label, options, every in FITS]
    rows.append(
        row(f"`auto`, warm after {WARM_DAYS} days", series, seeds, is_warm=True, model="auto")
    )
    if thin := _bars("THIN", THIN_BARS):
        rows.append(row(f"`auto` on {len(thin)} thin stocks", thin, seeds, model="auto"))
    note = f"{len(series)} series and {seeds} seed(s), on {machine()}."
    publish("performance.md", "fits", f"{table(HEADER, rows)}\n\n{note}")
