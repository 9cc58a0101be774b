"""The designs of Frühwirth-Schnatter and Sögner: all, or the parts named as arguments.

The part "marks" needs ``dem_per_usd_1998_1999.csv`` in the folder that ``PRICES`` names.
"""

import os
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hestoncore as hc
from bench.publish import publish, table
from bench.studies import for_each

PAGE = "continuous-studies.md"
DESIGNS: dict[str, dict[str, Any]] = {
    "M1": {"kappa": 50, "theta": 0.01, "sigma": 0.25},
    "M2": {"kappa": 100, "theta": 0.01, "sigma": 0.25},
    "M3": {"kappa": 100, "theta": 0.01, "sigma": 1},
    "M4": {"kappa": 200, "theta": 0.01, "sigma": 1},
    "two factors": {"kappa": (50, 150), "theta": (0.006, 0.007), "sigma": (0.5, 1)},
}
FIXED = {"mu": 0, "beta": 0, "rho": 0}
FAST = {"mu": 0, "kappa": 200, "theta": 0.012, "sigma": 2, "rho": -0.5}
TABLE_2 = {
    1: {"kappa": "99.8 ± 29", "theta": "0.0110 ± 0.0008", "sigma": "0.060 ± 0.011"},
    2: {
        **{"kappa_1": "65.0 ± 39", "theta_1": "0.0062 ± 0.008", "sigma_1": "0.0072 ± 0.022"},
        **{"kappa_2": "226 ± 28", "theta_2": "0.0037 ± 0.004", "sigma_2": "0.088 ± 0.060"},
    },
}


def fit_design(design: str, seed: int, **options: Any) -> hc.Fit:
    truth = hc.Diffusion(mu=0, beta=0, **DESIGNS[design])
    prices = hc.simulate(truth, steps=500, seed=seed).prices
    options |= {"factors": np.size(truth.kappa), "priors": FIXED}
    return hc.fit(prices, method="continuous", seed=seed, threads=1, **options)


def intervals(design: str, seed: int) -> tuple[Any, bool]:
    fit = fit_design(design, seed)
    return fit.summary(), fit.converged


def covers_a_drawn_truth(seed: int) -> list[bool]:
    priors = {
        "kappa": hc.priors.LogNormal(np.log(100), 1),
        "theta": hc.priors.LogNormal(np.log(0.01), 0.5),
        "sigma": hc.priors.LogNormal(np.log(0.7), 1),
    }
    rng = np.random.default_rng([seed, 1])
    truth = {name: rng.lognormal(p.log_mean, p.log_sd) for name, p in priors.items()}
    prices = hc.simulate(hc.Diffusion(mu=0, beta=0, **truth), steps=500, seed=seed).prices
    fit = hc.fit(prices, method="continuous", priors=priors | FIXED, seed=seed, threads=1)
    return [*(0.05 < np.mean(fit.draws[k] < x) < 0.95 for k, x in truth.items()), fit.converged]


def coverage() -> None:
    rows = []
    for design, truth in DESIGNS.items():
        found, converged = zip(*for_each(partial(intervals, design), range(50)), strict=True)
        for i, values in enumerate(np.column_stack(list(truth.values()))):
            suffix, cells = f"_{i + 1}" * (design == "two factors"), []
            for name, value in zip(truth, values, strict=True):
                low, high = np.array([s.loc[name + suffix, ["5%", "95%"]] for s in found]).T
                cells.append(
                    f"{value:g}: {np.mean((low < value) & (value < high)):.0%} "
                    f"({np.median(low):.3g} to {np.median(high):.3g})"
                )
            rows.append([design + suffix.replace("_", ", "), *cells, sum(converged)])
    *shares, done = np.mean(for_each(covers_a_drawn_truth, range(200)), axis=0)
    rows.append(["drawn", *(f"{share:.0%}" for share in shares), round(200 * done)])
    publish(PAGE, "coverage", table(["design", "kappa", "theta", "sigma", "converged"], rows))


def timed(case: tuple[str, float | None]) -> tuple[dict[str, Any], Any, float]:
    started = time.process_time()
    fit = fit_design(case[0], 0, nu=case[1], draws=2000 if case[1] is None else 10_000)
    seconds = time.process_time() - started
    ess = fit.summary()["ess_bulk"].dropna()
    return {name: np.ravel(fit.draws[name]) for name in ess.index}, ess, seconds


def updates() -> None:
    weights, rows = (None, 0, 0.5, 0.9, 1), []
    for design in list(DESIGNS)[:4]:
        runs = for_each(timed, [(design, nu) for nu in weights])
        (usual, usual_ess, _), gaps = runs[0], []
        # Bulk ESS gives the error of a mean rank, and not of kappa's heavy-tailed mean.
        for own, ess, _ in runs[1:]:
            for name, draws in usual.items():
                rank = np.searchsorted(np.sort(draws), own[name]).mean() / len(draws)
                gaps.append(abs(rank - 0.5) / np.sqrt((1 / ess[name] + 1 / usual_ess[name]) / 12))
        rates = (f"{ess.min() / seconds:.3g} ({ess.min():.0f})" for _, ess, seconds in runs)
        rows.append([design, *rates, f"{max(gaps):.1f}"])
    header = ["", "default", *(f"nu = {nu}" for nu in weights[1:]), "largest gap"]
    publish(PAGE, "updates", table(header, rows))


def both_methods(seed: int) -> list[Any]:
    prices = hc.simulate(hc.Params(**FAST), steps=5040, scheme="exact", seed=seed).prices
    fits = (hc.fit(prices, method=m, seed=seed, threads=1) for m in ("continuous", "pmmh"))
    return [fit.summary()[["mean", "5%", "95%"]].to_numpy() for fit in fits]


def bias() -> None:
    found, rows = np.array(for_each(both_methods, range(20))), []
    for i, (name, truth) in enumerate(FAST.items()):
        cells = [
            f"{mean.mean():.3g} ± {mean.std() / len(mean) ** 0.5:.1g}, "
            f"{np.mean((low < truth) & (truth < high)):.0%}"
            for mean, low, high in found[:, :, i].transpose(1, 2, 0)
        ]
        rows.append([name, truth, *cells])
    publish(PAGE, "bias", table(["", "truth", '`"continuous"`', '`"pmmh"`'], rows))


def marks() -> None:
    prices, rows = hc.read_prices(Path(os.environ["PRICES"], "dem_per_usd_1998_1999.csv")), []
    for factors, published in TABLE_2.items():
        options = {"method": "continuous", "factors": factors, "seed": 1}
        fits = [hc.fit(prices, priors=priors, **options) for priors in ("published", None)]
        for name, figure in published.items():
            cells = (f"{f.draws[name].mean():.3g} ± {f.draws[name].std():.3g}" for f in fits)
            rows.append([name, figure, *cells])
        rows.append(["log evidence", "", *(f"{f.log_evidence:.1f}" for f in fits)])
        rows.append(["seconds", "", *(f"{f.seconds:.1f}, converged: {f.converged}" for f in fits)])
    publish(PAGE, "marks", table(["", "their Table 2", "their priors", "default priors"], rows))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (coverage, updates, bias, marks)}
    for name in sys.argv[1:] or parts:
        parts[name]()
