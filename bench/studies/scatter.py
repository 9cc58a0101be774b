"""Whether the effective sample size is honest: the scatter of posterior means over seeds."""

from functools import partial

import numpy as np

import hestoncore as hc
from bench.publish import publish, table
from bench.studies import for_each

SEEDS = 24


def summary(model: str, seed: int) -> np.ndarray:
    fit = hc.fit(hc.demo_prices()[-1500:], model=model, seed=seed, threads=1)
    return fit.summary()[["mean", "sd", "ess_bulk"]].to_numpy().T


def main() -> None:
    rows = []
    for model in ("heston", "bates", "svcj"):
        mean, sd, ess = np.swapaxes(for_each(partial(summary, model), range(SEEDS)), 0, 1)
        ratios = mean.std(axis=0, ddof=1) / np.sqrt((sd**2 / ess).mean(axis=0))
        rows.append(
            [model, f"{np.sqrt((ratios**2).mean()):.2f}", f"{ratios.max():.2f}", f"{ess.min():.0f}"]
        )
    header = "model", "ratio, over all parameters", "the largest", "least ESS"
    publish("validation.md", "scatter", table(header, rows))


if __name__ == "__main__":
    main()
