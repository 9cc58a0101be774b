"""Reading prices beside pandas, and the memory that a large file takes."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import hestoncore as hc
from bench.publish import publish, table
from bench.speed.stopwatch import race
from hestoncore._io.tables.bars import BAR_COLUMNS
from hestoncore._market.prices.assets import assets_at
from hestoncore._market.prices.price_file import Reading

ASSETS, DAYS, MINUTES = 1000, 5000, 500_000
CSV, PARQUET = "minutes.csv", "long.parquet"


def write(folder: Path) -> None:
    """Make one asset's minutes, and many assets' daily bars in the order of their dates."""
    rng = np.random.default_rng(1)
    minutes = pd.date_range("2020", periods=MINUTES, freq="min", name="date")
    prices = 100 * np.exp(rng.normal(0, 3e-4, MINUTES).cumsum())
    pd.Series(prices.round(4), minutes, name="close").to_csv(folder / CSV)
    close = 100 * np.exp(rng.normal(0, 0.01, (DAYS, ASSETS)).cumsum(axis=0)).ravel()
    bars = {
        "date": pd.bdate_range("2005", periods=DAYS).repeat(ASSETS),
        "ticker": np.tile([f"T{k:04}" for k in range(ASSETS)], DAYS),
        "open": close * 1.001,
        "high": close * 1.01,
        "low": close * 0.99,
        "close": close,
        "volume": rng.integers(1, 10**7, len(close)),
    }
    pd.DataFrame(bars).to_parquet(folder / PARQUET, index=False)


def contests(folder: Path) -> dict[str, dict[str, Callable[[], object]]]:
    """Pair each way to read with pandas'. `fit-many` and `book` read each asset in turn."""
    csv, long = folder / CSV, folder / PARQUET

    def every_asset(*columns: str) -> list[int]:
        return [len(x) for x in assets_at(str(long), Reading(), columns).values()]

    def pivoted() -> pd.DataFrame:
        return pd.read_parquet(long).pivot(index="date", columns="ticker", values="close")

    dated = {"index_col": 0, "parse_dates": True, "date_format": "ISO8601"}
    return {
        f"CSV, {MINUTES:,} closes": {
            "own": lambda: hc.read_prices(csv),
            "pandas": lambda: pd.read_csv(csv, **dated),
        },
        "Parquet, one asset": {
            "own": lambda: hc.read_bars(long, ticker="T0007"),
            "pandas": pivoted,
        },
        "Parquet, every asset's closes": {"own": every_asset, "pandas": pivoted},
        "Parquet, every asset's bars": {
            "own": lambda: every_asset(*BAR_COLUMNS),
            "pandas": pivoted,
        },
    }


def peak_megabytes(folder: str, name: str, reader: str) -> float:
    """Measure a fresh interpreter that reads once."""
    code = (
        f"from bench.speed.reading import *; contests(Path({folder!r}))[{name!r}][{reader!r}](); "
        "print(open('/proc/self/status').read())"
    )
    status = subprocess.check_output([sys.executable, "-c", code], text=True)
    return float(status.split("VmHWM:")[1].split()[0]) / 1024


def main() -> None:
    """Race the readers. Both may use every core."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder))
        for name, runs in contests(Path(folder)).items():
            times = race(runs)
            peaks = (f"{peak_megabytes(folder, name, reader):.0f}" for reader in runs)
            rows.append(
                (name, f"{times['own']:.2f}", f"{times['own'] / times['pandas']:.2f}x", *peaks)
            )
    heads = ["file", "seconds", "time over pandas'", "peak MB", "pandas' MB"]
    publish("performance.md", "reading", table(heads, rows))
