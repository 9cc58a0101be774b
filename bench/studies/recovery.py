"""Recovery of known parameters from twenty years of daily prices."""

from functools import partial

import numpy as np

import hestoncore as hc
from bench.publish import publish, table
from bench.studies import for_each

TRUTH = {"mu": 0.038, "kappa": 3.689, "theta": 0.032, "sigma": 0.446, "rho": -0.745}
SVDNF = {"kappa": 4.81, "sigma": 0.419}


def recover(truth: dict[str, float], model: str, years: int, seed: int) -> tuple[np.ndarray, bool]:
    prices = hc.simulate(hc.Params(**truth), steps=years * 252, seed=seed).prices
    fit = hc.fit(prices, model=model, seed=seed, threads=1)
    return fit.summary()[["mean", "5%", "95%"]].to_numpy(), fit.converged


def study(
    truths: dict[str, float], model: str, years: int, series: int, **peers: dict[str, float]
) -> str:
    found = for_each(partial(recover, truths, model, years), range(series))
    summaries, converged = zip(*found, strict=True)
    rows = []
    for (name, truth), (mean, low, high) in zip(
        truths.items(), np.transpose(summaries, (1, 2, 0)), strict=True
    ):
        average = f"{mean.mean():.4g} ± {mean.std() / series**0.5:.1g}"
        covered = f"{np.mean((low < truth) & (truth < high)):.0%}"
        others = (peer.get(name, "") for peer in peers.values())
        rows.append([name, truth, average, f"{mean.std():.2g}", covered, *others])
    header = ["", "truth", "mean estimate", "spread", "90% interval covers", *peers]
    return f"{table(header, rows)}\n\n{sum(converged)} of {series} fits converged."


if __name__ == "__main__":
    publish("validation.md", "recovery", study(TRUTH, "heston", 20, 100, SVDNF=SVDNF))
