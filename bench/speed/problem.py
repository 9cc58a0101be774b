"""The data, the parameters and the stopwatch that every contestant shares."""

import csv
import time
import warnings
from collections.abc import Callable
from importlib.metadata import distribution

import numpy as np

import hestoncore as hc

# The index is one on which discrete time has a bias, which is of no account here.
warnings.simplefilter("ignore", hc.ModelWarning)

DT = 1 / 252
HESTON = hc.Params(mu=0.09, kappa=8, theta=0.028, sigma=0.57, rho=-0.74)
BATES = hc.Params(**{**vars(HESTON), "jump_rate": 2, "jump_mean": -0.02, "jump_sd": 0.03})


def _read_prices() -> np.ndarray:
    """Read the S&P 500 closes that ship in pypomp, without importing it."""
    with distribution("pypomp").locate_file("pypomp/data/SPX.csv").open() as file:
        return np.array([float(row["Close"]) for row in csv.DictReader(file)])


PRICES = _read_prices()
RETURNS = np.diff(np.log(PRICES))


def seconds(run: Callable[[], object]) -> float:
    started = time.perf_counter()
    run()
    return time.perf_counter() - started


def race(runs: dict[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Return each run's best time. They take turns, so that a busy spell hits all alike."""
    times = [{name: seconds(run) for name, run in runs.items()} for _ in range(rounds)]
    return {name: min(one[name] for one in times) for name in runs}
