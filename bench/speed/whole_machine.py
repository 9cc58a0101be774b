"""Measurements of threads, memory and start-up."""

import compileall
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

import hestoncore as hc
from bench.speed.problem import DT, HESTON, PRICES, RETURNS
from bench.speed.stopwatch import race, seconds


def _jobs() -> dict[str | int, partial]:
    run = partial(hc.kernels.particle_filter, params=HESTON, dt=DT, seed=1)
    return {
        "large": partial(run, RETURNS[:300], particles=200_000),
        "fit": partial(hc.fit, PRICES, seed=1),
        **{n: partial(run, RETURNS[: 10**7 // n], particles=n) for n in (128, 1000, 16_384)},
    }


def thread_gains() -> dict[str, float]:
    """Return the time on one thread over the time on two."""
    gains = {}
    for name, job in _jobs().items():
        times = race({threads: partial(job, threads=threads) for threads in (1, 2)}, 7)
        gains[name] = times[1] / times[2]
    return gains


def crowded_gains() -> dict[str, float]:
    """Return the same, from mean times, while another process holds one of two cores."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[:2])
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
        try:
            jobs = {name: job for name, job in _jobs().items() if name in ("large", "fit")}
            times = {
                name: [[seconds(partial(job, threads=n)) for n in (1, 2)] for _ in range(7)]
                for name, job in jobs.items()
            }
        finally:
            other.kill()
            os.sched_setaffinity(0, cores)
    return {name: np.divide(*np.sum(pairs, axis=0)) for name, pairs in times.items()}


def _python(code: str) -> str:
    command = [sys.executable, "-c", code]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def peak_megabytes(statement: str) -> float:
    """Measure a fresh interpreter that runs one statement."""
    status = _python(
        f"from bench.speed.problem import *; {statement}; print(open('/proc/self/status').read())"
    )
    return float(status.split("VmHWM:")[1].split()[0]) / 1024


def import_ratio() -> float:
    """Return the cost of importing hestoncore over that of importing NumPy."""
    # pip compiles what it installs, but not a checkout.
    compileall.compile_dir(Path(hc.__file__).parent, quiet=1)
    times = race({m: partial(_python, f"import {m}") for m in ("sys", "numpy", "hestoncore")}, 15)
    return (times["hestoncore"] - times["sys"]) / (times["numpy"] - times["sys"])
