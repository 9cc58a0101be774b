"""Print the CPU seconds of fits on one thread, as JSON. Any version of hestoncore can run this."""

import json
import sys
import time
import warnings

import numpy as np

import hestoncore as hc


def timed(prices: object, **options: object) -> tuple[hc.Fit, float]:
    started = time.process_time()
    fit = hc.fit(prices, threads=1, **options)
    return fit, time.process_time() - started


def main() -> None:
    job = json.load(sys.stdin)
    warnings.simplefilter("ignore")
    prices, options = np.array(job.pop("prices")), job["options"]
    hc.fit(prices[:100], seed=1)  # Pays for the imports.
    fit, seconds = timed(prices, **options)
    result = {"seconds": seconds, "converged": fit.converged}
    if job["warm"]:
        result["warm"] = timed(prices, **options, warm_start=timed(prices[:-1], **options)[0])[1]
    print(json.dumps(result))


if __name__ == "__main__":
    main()
