"""The time and memory of fitting many assets into a folder."""

import resource
import tempfile
import time
from pathlib import Path

import hestoncore as hc
from bench.publish import publish, table

PARAMS = hc.Params(mu=0.05, kappa=4, theta=0.04, sigma=0.4, rho=-0.6)
ASSETS, BATCH = 200, 50


def main() -> None:
    prices = [(f"A{i}", hc.simulate(PARAMS, steps=2520, seed=i).prices) for i in range(ASSETS)]
    seconds, peaks = {2: 0.0, 1: 0.0}, []
    with tempfile.TemporaryDirectory() as folder:
        # One core and two take turns, so that a busy spell hits both. Each call has all the assets
        # so far, and reuses the earlier batches' fits.
        for count in range(BATCH, ASSETS + 1, BATCH):
            for threads in seconds:
                started = time.perf_counter()
                output = Path(folder, str(threads))
                fits = hc.fit_many(dict(prices[:count]), output=output, seed=1, threads=threads)
                seconds[threads] += time.perf_counter() - started
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
        converged = fits.summary()["converged"].sum()
    rows = [
        ("One core", f"{seconds[1]:.0f} s"),
        ("Two cores", f"{seconds[2]:.0f} s, {seconds[1] / seconds[2]:.2f}x as fast"),
        (f"Peak memory after each {BATCH} assets", ", ".join(f"{x:.0f}" for x in peaks) + " MB"),
        ("Converged", f"{converged} of {ASSETS}"),
    ]
    publish("performance.md", "many_assets", table(["measure", "result"], rows))


if __name__ == "__main__":
    main()
