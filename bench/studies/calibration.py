"""Simulation-based calibration of the default method, and of the one in continuous time.

Parameters are drawn from fixed priors, and a series from them. If the fit is right, the truth's
rank among the draws is uniform. The planted error fits with a time step 20% too long.
"""

import math
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import hestoncore as hc
from bench.publish import DOCS, publish, table
from bench.studies import for_each

SERIES, STEPS, DT = 200, 500, 1 / 252
#: Each prior, and the same law in SciPy, which draws the truth.
PRIORS = {
    "mu": (hc.priors.Normal(0.05, 0.1), stats.norm(0.05, 0.1)),
    "kappa": (hc.priors.LogNormal(math.log(6), 0.5), stats.lognorm(0.5, scale=6)),
    "theta": (hc.priors.LogNormal(math.log(0.04), 0.5), stats.lognorm(0.5, scale=0.04)),
    "sigma": (hc.priors.LogNormal(math.log(0.5), 0.4), stats.lognorm(0.4, scale=0.5)),
    "rho": (hc.priors.Beta(3, 7), stats.beta(3, 7, loc=-1, scale=2)),
    "jump_rate": (hc.priors.Gamma(4, 1), stats.gamma(4)),
    "jump_mean": (hc.priors.Normal(-0.03, 0.02), stats.norm(-0.03, 0.02)),
    "jump_sd": (hc.priors.LogNormal(math.log(0.04), 0.4), stats.lognorm(0.4, scale=0.04)),
    "variance_jump_mean": (
        hc.priors.LogNormal(math.log(0.04), 0.5),
        stats.lognorm(0.5, scale=0.04),
    ),
    "jump_slope": (hc.priors.Normal(-0.2, 0.2), stats.norm(-0.2, 0.2)),
}
CASES = {
    "Heston": ("heston", DT, "pmmh"),
    "Bates": ("bates", DT, "pmmh"),
    "SVCJ": ("svcj", DT, "pmmh"),
    "continuous Bates": ("bates", DT, "continuous"),
    "planted error": ("heston", 1.2 * DT, "pmmh"),
}


def ranks(model: str, dt: float, method: str, seed: int) -> tuple[list[float], bool]:
    names = list(PRIORS)[: {"heston": 5, "bates": 8, "svcj": 10}[model]]
    rng = np.random.default_rng([len(names), seed])
    truth = {name: PRIORS[name][1].rvs(random_state=rng) for name in names}
    scheme = "exact" if method == "continuous" else "euler"
    prices = hc.simulate(hc.Params(**truth), steps=STEPS, dt=DT, scheme=scheme, seed=seed).prices
    priors = {name: PRIORS[name][0] for name in names}
    fit = hc.fit(prices, model=model, method=method, dt=dt, priors=priors, seed=seed, threads=1)
    return [float(np.mean(fit.draws[name] < truth[name])) for name in names], fit.converged


def main() -> None:
    figure, panels = plt.subplots(
        len(CASES), len(PRIORS), figsize=(15, 7), sharey=True, layout="constrained"
    )
    rows = []
    band = stats.binom.interval(0.99, SERIES, 0.1)
    for row, (label, case) in zip(panels, CASES.items(), strict=True):
        found, converged = zip(*for_each(partial(ranks, *case), range(SERIES)), strict=True)
        cells = []
        for axes, name, x in zip(row, PRIORS, np.transpose(found), strict=False):
            covered = np.mean((x > 0.05) & (x < 0.95))
            cells.append(f"{covered:.0%}, {stats.kstest(x, 'uniform').pvalue:.2g}")
            axes.axhspan(*band, color="0.88")
            axes.hist(x, bins=10, range=(0, 1), histtype="step", linewidth=1.5)
            axes.set(title=name, xticks=[])
        for axes in row[len(cells) :]:
            axes.set_axis_off()
        row[0].set_ylabel(label)
        rows.append([*cells, *[""] * (len(PRIORS) - len(cells)), f"{sum(converged)} of {SERIES}"])
    figure.savefig(DOCS / "calibration.png", dpi=75)
    lines = zip([*PRIORS, "converged"], *rows, strict=True)
    publish("validation.md", "calibration", table(["", *CASES], lines))


if __name__ == "__main__":
    main()
