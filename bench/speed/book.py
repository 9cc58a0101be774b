"""A large book's scenarios beside NumPy's normal numbers, and their memory."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import hestoncore as hc
from bench.publish import publish, table

ASSETS, PATHS, STEPS = (125, 250, 500), 100_000, 750
#: Nearly fixed parameters make hundreds of fits quick, and cost a book as much as any others.
PRIORS = {"kappa": 5, "sigma": 2.5, "rho": -0.5, "gamma": 1, "tail": 0.3, "skew": -0.2, "mu": 0.05}
_PEAK = """
import resource, sys, hestoncore as hc
book = hc.load(sys.argv[1])
ahead, held = book.forecast(10), dict.fromkeys(book.names, 1)
ahead.risk(held), ahead.contributions(held)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def closes(count: int) -> dict[int, np.ndarray]:
    """Simulate assets that share a market and ten sectors."""
    rng = np.random.default_rng(1)
    market, sectors, own = (rng.standard_t(8, (n, STEPS)) for n in (1, 10, count))
    returns = 0.008 * (market + 0.6 * sectors[np.arange(count) % 10] + own)
    return dict(enumerate(100 * np.exp(returns.cumsum(axis=1))))


def seconds(work: Callable[[], object]) -> float:
    """Take the best of three runs."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _take_a_day(book: hc.Book) -> None:
    book.update(1.001 * book.prices.to_numpy(), threads=1)


def peak_memory(book: hc.Book) -> float:
    """Measure in gigabytes a whole process that loads a book, and gives its ten-day risk."""
    with tempfile.TemporaryDirectory() as folder:
        book.save(path := Path(folder) / "book")
        # A shell in between starts the process with none of this one's memory on its account.
        command = ["sh", "-c", '"$@"; :', "sh", sys.executable, "-c", _PEAK, os.fspath(path)]
        kilobytes = int(subprocess.run(command, capture_output=True, check=True).stdout)
    return kilobytes / 1e6


def main() -> None:
    """Time books of several sizes on one thread."""
    fits = hc.fit_many(closes(max(ASSETS)), model="heston+cev+tails", priors=PRIORS, seed=1)
    rows = []
    for count in ASSETS:
        book = hc.Book({k: fits[k] for k in range(count)}, seed=1)
        normals = seconds(partial(np.random.default_rng(1).standard_normal, (PATHS, count)))
        day, ten = (seconds(partial(book.forecast, h, paths=PATHS, threads=1)) for h in (1, 10))
        memory = peak_memory(book)
        update = seconds(partial(_take_a_day, book))
        figures = f"{day:.2f} s", f"{day / normals:.1f}", f"{ten:.1f} s", f"{memory:.2f} GB"
        rows.append((str(count), f"{1000 * update:.0f} ms", *figures))
    head = "assets", "update", "one day", "times NumPy's normals", "ten days", "memory at ten days"
    publish("performance.md", "book", table(list(head), rows))
