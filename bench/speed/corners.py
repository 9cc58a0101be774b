"""The slowest kinds of fit, and a sampler of another model of the same prices."""

from __future__ import annotations

import os
import shutil
import subprocess
import warnings
from typing import Any

import numpy as np
import pandas as pd

import hestoncore as hc
from bench.publish import machine, publish, table
from bench.speed import one_core
from bench.speed.fits import HEADER, row
from bench.speed.problem import RETURNS

#: A label, the variable that names a file of prices, how many of its last returns, and the options.
CORNERS: list[tuple[str, str, int, dict[str, Any]]] = [
    ("`heston`, 3,500 days", "DAILY", 3500, {}),
    ("`bates`, 3,500 days", "DAILY", 3500, {"model": "bates"}),
    ("`svcj`, 3,500 days", "DAILY", 3500, {"model": "svcj"}),
    (
        "`bates` in continuous time, 3,500 days",
        "DAILY",
        3500,
        {"model": "bates", "method": "continuous"},
    ),
    (
        "Two factors in continuous time, 1,000 days",
        "DAILY",
        1000,
        {"method": "continuous", "factors": 2},
    ),
    ('`"gibbs"`, 1,500 days', "DAILY", 1500, {"method": "gibbs"}),
    ("`auto`, 10,000 five-minute bars", "FIVE_MINUTE", 10_000, {"model": "auto"}),
    ("`heston`, a month of one-minute bars", "ONE_MINUTE", 45_000, {}),
]
#: Reads returns, and prints the least effective size of stochvol's parameters, and its seconds.
_STOCHVOL = """
y <- scan(file("stdin"), quiet = TRUE); set.seed(1)
time <- system.time(fit <- stochvol::svlsample(
  y - mean(y), draws = 10000, burnin = 1000, keeptime = "last", quiet = TRUE))
sizes <- coda::effectiveSize(stochvol::para(fit)[, c("mu", "phi", "sigma", "rho")])
cat(min(sizes), time[["user.self"]])
"""


def _closes(variable: str) -> pd.Series | None:
    if path := os.environ.get(variable):
        return hc.read_prices(path)
    if variable != "DAILY":
        return None
    prices = np.exp(np.append(0, RETURNS.cumsum()))
    return pd.Series(prices, pd.bdate_range("2010-01-04", periods=len(prices)))


def main() -> None:
    """Leave out the intraday rows unless their files are named."""
    warnings.simplefilter("ignore")
    seeds, rows = int(os.environ.get("SEEDS") or 3), []
    hc.fit(hc.demo_prices()[:100], seed=1)  # Pays for the imports.
    for label, variable, count, options in CORNERS:
        if (closes := _closes(variable)) is not None:
            rows.append(row(label, [closes[-count - 1 :].to_frame("close")], seeds, **options))
    publish("performance.md", "corners", f"{table(HEADER, rows)}\n\n{seeds} seeds, on {machine()}.")


def stochvol() -> None:
    """Leave the table as it is unless R has the package."""
    command = ["Rscript", "-e", "library(stochvol)"]
    if (
        not shutil.which("Rscript")
        or subprocess.run(command, capture_output=True, check=False).returncode
    ):
        print("R with stochvol is not installed")
        return
    printed = subprocess.run(
        ["Rscript", "-e", _STOCHVOL],
        input="\n".join(map(str, RETURNS)),
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    own = one_core.default_fit()
    runs = {
        "hestoncore": (own["ess"], own["seconds"]),
        "stochvol": tuple(map(float, printed.split())),
    }
    rows = [
        (k, f"{ess:.0f}", f"{time:.1f}", f"{ess / time:.3g}") for k, (ess, time) in runs.items()
    ]
    publish(
        "performance.md",
        "stochvol",
        table(["sampler", "worst ESS", "seconds", "ESS a second"], rows),
    )
