"""Recovery of known parameters from twenty years of daily prices."""

import numpy as np

import hestoncore as hc
from bench.publish import publish, table
from bench.studies import for_each

TRUTH = {"mu": 0.038, "kappa": 3.689, "theta": 0.032, "sigma": 0.446, "rho": -0.745}
SVDNF = {"kappa": 4.81, "sigma": 0.419}
SERIES = 100


def recover(seed: int) -> tuple[np.ndarray, bool]:
    prices = hc.simulate(hc.Params(**TRUTH), steps=20 * 252, seed=seed).prices
    fit = hc.fit(prices, seed=seed, threads=1)
    return fit.summary()[["mean", "5%", "95%"]].to_numpy(), fit.converged


def main() -> None:
    summaries, converged = zip(*for_each(recover, range(SERIES)), strict=True)
    rows = []
    for (name, truth), (mean, low, high) in zip(
        TRUTH.items(), np.transpose(summaries, (1, 2, 0)), strict=True
    ):
        average = f"{mean.mean():.4g} ± {mean.std() / SERIES**0.5:.1g}"
        covered = f"{np.mean((low < truth) & (truth < high)):.0%}"
        rows.append([name, truth, average, f"{mean.std():.2g}", covered, SVDNF.get(name, "")])
    header = ["", "truth", "mean estimate", "spread", "90% interval covers", "SVDNF"]
    text = f"{table(header, rows)}\n\n{sum(converged)} of {SERIES} fits converged."
    publish("validation.md", "recovery", text)


if __name__ == "__main__":
    main()
