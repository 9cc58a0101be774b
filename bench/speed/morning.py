"""A morning run of a large book with one new day, soon after its first run and weeks later."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from bench.publish import publish, table
from bench.speed.book import STEPS, closes

ASSETS, LATER = 500, 45
_FLAGS = "book prices.csv --positions held.csv --state a.book --seed 1"


def _run(folder: Path, prices: pd.DataFrame, flags: str = "") -> list[str]:
    prices.to_csv(folder / "prices.csv")
    command, started = (
        [sys.executable, "-m", "hestoncore", *f"{_FLAGS} {flags}".split()],
        time.time(),
    )
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError("the run failed")
    figures = time.time() - started, usage.ru_utime + usage.ru_stime
    size = (folder / "a.book").stat().st_size / 1e6
    return [*(f"{x:.0f} s" for x in figures), f"{usage.ru_maxrss / 1e6:.2f} GB", f"{size:.0f} MB"]


def main() -> None:
    """Time whole processes."""
    dates = pd.bdate_range("2022-01-03", periods=STEPS, name="date")
    prices = pd.DataFrame(closes(ASSETS), dates).add_prefix("S")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.Series(1000, prices.columns.rename("ticker"), name="amount").to_csv(folder / "held.csv")
        _run(folder, prices[: -LATER - 1], "--model heston+tails --backtest 0 --horizon 1")
        rows = [["The second day", *_run(folder, prices[:-LATER])]]
        _run(folder, prices[:-1], "--horizon 1")
        rows.append([f"{LATER} days later", *_run(folder, prices)])
    publish("performance.md", "morning", table(["", "time", "CPU", "memory", "state"], rows))
