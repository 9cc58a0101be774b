"""The Fourier method on the design of Merkle, Saporito and Targino, and on real prices.

The real prices are the files in `REAL`, in the folder that ``PRICES`` names.
"""

import math
import os
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hestoncore as hc
from bench.publish import publish, table
from bench.studies import for_each

PAGE = "continuous-studies.md"
STEPS = 2**19
TABLE_2 = {"mu": 0, "kappa": 5, "theta": 0.02, "sigma": 0.5, "rho": -0.3}
TABLE_3 = {
    "heston": {
        "rho": (-0.289, -0.467, -0.008),
        "sigma": (0.344, 0.103, 0.818),
        "kappa": (1.24, 0.0529, 6.32),
    },
    "exp_ou": {
        "rho": (-0.195, -0.419, 0.0082),
        "sigma": (0.918, 0.167, 4.75),
        "kappa": (9.66, 0.243, 89.2),
        "theta": (0.28, 0.0075, 0.942),
        "mu": (-0.341, -0.97, 0.841),
    },
}
REAL = {"EUR/USD": "eurusd_5min_2022.csv", "BTC/USDT": "btcusdt_1min_2019_09.csv"}
LIKELIHOODS = {"published": {"likelihood": "published", "cutoff": 512}, "corrected": {}}


def draws(truth: hc.Diffusion, v0: float | None, priors: Any, seed: int) -> list[Any]:
    """Return, for each likelihood, each parameter's mean and quantiles."""
    prices = hc.simulate(truth, steps=STEPS, dt=1 / STEPS, v0=v0, seed=seed).prices
    shared = {"model": truth.model, "method": "fourier", "dt": 1 / STEPS, "priors": priors}
    fits = [hc.fit(prices, seed=seed, threads=1, **shared, **own) for own in LIKELIHOODS.values()]
    levels = 0.5, 0.025, 0.975, 0.05, 0.95
    return [{k: [*np.quantile(x, levels), x.mean()] for k, x in f.draws.items()} for f in fits]


def interval(figures: Any) -> str:
    return "{:.3g} ({:.3g} to {:.3g})".format(*figures)


def published() -> None:
    rows = []
    for model, printed in TABLE_3.items():
        truth = hc.Diffusion(model=model, beta=0, **TABLE_2)
        v0 = 0.09 if model == "heston" else math.exp(2 * 0.09)
        found = for_each(partial(draws, truth, v0, "published"), range(20))
        for name, figures in printed.items():
            typical = np.median([[fit[name] for fit in fits] for fits in found], axis=0)
            rows.append([model, name, TABLE_2[name], interval(figures), *map(interval, typical)])
    publish(PAGE, "table3", table(["model", "", "truth", "their Table 3", *LIKELIHOODS], rows))


def leverage() -> None:
    rows = []
    for model, theta, sigma in (
        ("heston", 0.04, 0.5),
        ("exp_ou", -1.6, 1),
        ("inverse_gamma", 0.2, 1),
    ):
        truth = hc.Diffusion(model=model, mu=0, kappa=5, theta=theta, sigma=sigma, rho=-0.6)
        found = for_each(partial(draws, truth, None, None), range(50))
        for name in ("rho", "sigma"):
            value = getattr(truth, name)
            runs = np.array([[fit[name][3:] for fit in fits] for fits in found]).transpose(1, 2, 0)
            cells = (
                f"{mean.mean():.3f}, {np.mean((low < value) & (value < high)):.0%}"
                for low, high, mean in runs
            )
            rows.append([model, name, value, *cells])
    publish(PAGE, "leverage", table(["model", "", "truth", *LIKELIHOODS], rows))


def real() -> None:
    warnings.simplefilter("ignore", hc.DataWarning)
    rows, names = [], ("kappa", "theta", "sigma", "rho")
    for label, file in REAL.items():
        prices = hc.read_prices(Path(os.environ["PRICES"], file))
        for model in ("heston", "exp_ou", "inverse_gamma"):
            fit = hc.fit(prices, model=model, method="fourier", seed=1)
            cells = (
                " ± ".join(f"{float(f'{x:.{n}g}'):,g}" for x, n in ((d.mean(), 3), (d.std(), 2)))
                for d in map(fit.draws.get, names)
            )
            rows.append([label, model, *cells, f"{fit.info['likelihood_weight']:.2g}"])
    publish(PAGE, "real", table(["prices", "model", *names, "weight"], rows))


if __name__ == "__main__":
    for part in (published, leverage, real):
        part()
